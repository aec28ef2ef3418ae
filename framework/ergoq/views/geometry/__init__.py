"""What to show, as arrays and pyvista datasets. Nothing here draws."""
