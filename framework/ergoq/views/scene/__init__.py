"""Pictures rendered with pyvista, and the window."""
