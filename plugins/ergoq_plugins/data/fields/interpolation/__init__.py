"""From a field's slices to its velocity anywhere. `interpolator` is the contract, and there are two kinds.

- `straight` turns a slice into `rates` and fits `splines`, for `spline_kernel`; `stopping` finds land.
- `cells` turns it into `fluxes` or vectors at points, for `cell_kernel`, which finds cells through `bins`.
"""
