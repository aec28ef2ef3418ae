"""Finds coherent vortices in tracks on a surface. The clusterer `vortices` is its only user."""
