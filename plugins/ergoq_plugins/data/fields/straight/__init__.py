"""Grids with straight axes, interpolated by splines."""
