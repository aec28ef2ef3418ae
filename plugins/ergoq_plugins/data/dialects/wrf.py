"""WRF: a curved C grid with all its sides, winds along the grid, and dates as text."""

import xarray as xr

from ergoq_plugins.data.dialects import edits


def recognises(contents: xr.Dataset) -> bool:
    return {"south_north", "west_east"} <= set(contents.dims)


def translate(contents: xr.Dataset) -> xr.Dataset:
    edits.describe_positions(contents, "XLONG XLONG_U XLONG_V", "XLAT XLAT_U XLAT_V")
    edits.describe_along_grid(contents, "U U10", "V V10", "{}_wind")
    contents = edits.with_times_from_text(contents, "Times")
    for name, across, dimension in (("U", 1, "west_east_stag"), ("V", 0, "south_north_stag")):
        if dimension in contents.dims:
            contents = edits.with_side_positions(contents, ("XLONG", "XLAT"), name, across)
    return edits.number_levels(contents, "bottom_top", surface_first=True)
