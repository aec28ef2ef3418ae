"""POP: a curved B grid, with the velocity at the corners of the cells, in centimetres a second."""

import xarray as xr

from ergoq_plugins.data.dialects import edits


def recognises(contents: xr.Dataset) -> bool:
    is_on_u_grid = any("u-grid l" in str(each.attrs.get("long_name")) for each in contents.variables.values())
    return is_on_u_grid or "ULAT" in contents.variables


def translate(contents: xr.Dataset) -> xr.Dataset:
    contents.attrs["arakawa"] = "B"
    edits.describe_positions(contents, "ULON ULONG", "ULAT")
    # Older files call these zonal and meridional, but they lie along the grid.
    edits.describe_along_grid(contents, "UVEL", "VVEL")
    if "ULAT" in contents.variables and {"UVEL", "VVEL"} & set(contents.variables):
        contents = contents.drop_vars(["TLON", "TLONG", "TLAT"], errors="ignore")
    return edits.number_levels(contents, "k", surface_first=True)
