"""Velocity fields, from the file to the trajectory.

`sources` opens the files, in the terms of CF and UGRID. `components`, `coordinates`, `levels` and `dimensions`
work out how the velocity lies in each, `series` puts the slices in order, and `scales` joins the units.
The outcome is a `field.Field`, whose grid is `straight`, or made of `cells` (a curved grid or a mesh).
Each of those two folders has its interpolation, through which `advection` moves particles.
"""
