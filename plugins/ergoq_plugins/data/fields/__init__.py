"""Velocity fields on grids, from the file to the trajectory.

`components`, `lattice`, `dimensions` and `scales` work out what a file means, and `field` joins the files into a
series of slices. `splines` and `kernel` interpolate them, and `advection` moves particles until `coast`
stops them.
"""
