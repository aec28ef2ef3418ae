"""Curved grids and meshes, interpolated cell by cell."""
