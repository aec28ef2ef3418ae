"""Grids with straight axes, and the maps that they may lie on."""
