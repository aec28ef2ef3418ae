"""Curved grids and meshes: the positions of their cells, and where the values lie on them."""
