"""Velocity fields, from the file to the trajectory.

`sources` opens the files, in the terms of CF and UGRID. `components`, `coordinates`, `levels` and `dimensions`
work out how the velocity lies in each, `series` puts the slices in order, and `scales` joins the units.
The outcome is a `field.Field`, whose grid is `straight`, or made of `cells` (a curved grid or a mesh).
`interpolation` gives its velocity anywhere, with which `advection` moves particles.
"""
