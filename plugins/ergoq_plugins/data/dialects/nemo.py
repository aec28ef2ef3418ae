"""NEMO: a curved C grid, with a file for each component, and perhaps the grid in mesh_mask.nc."""

import numpy as np
import xarray as xr

from ergoq_plugins.data.dialects import edits

_U, _V = "vozocrtx uo uoce", "vomecrty vo voce"


def recognises(contents: xr.Dataset) -> bool:
    return bool({"nav_lon", "glamt", "vozocrtx", "vomecrty", "vovecrtz"} & set(contents.variables))


def translate(contents: xr.Dataset) -> xr.Dataset:
    edits.describe_along_grid(contents, _U, _V)
    edits.describe(contents, "vovecrtz wo", standard_name="upward_sea_water_velocity")
    points = [
        point for point, names in zip("uv", (_U, _V), strict=True) if set(names.split()) & set(contents)
    ]
    if len(points) == 1 and {f"glam{points[0]}", f"gphi{points[0]}"} <= set(contents.variables):
        longitude, latitude = (contents.variables[stem + points[0]] for stem in ("glam", "gphi"))
        contents = contents.assign_coords(nav_lon=longitude, nav_lat=latitude)
    edits.describe_positions(contents, "nav_lon", "nav_lat")
    if "nav_lon" in contents.variables:
        contents = contents.drop_vars(["glamt", "gphit"], errors="ignore")
    contents.attrs["corner_coordinates"] = "glamf gphif"
    # One name for the levels of all the components lets one be selected.
    for name in ("depthu", "depthv", "depthw"):
        if name in contents.dims and "depth" not in contents.variables:
            contents = contents.rename({name: "depth"})
    return _without_unused_nodes(contents)


def _without_unused_nodes(contents: xr.Dataset) -> xr.Dataset:
    """Where a processor had only land, NEMO writes 0 or −1 for both the longitude and the latitude."""
    if not {"nav_lon", "nav_lat"} <= set(contents.variables):
        return contents
    longitude, latitude = contents.variables["nav_lon"], contents.variables["nav_lat"]
    if longitude.dims != latitude.dims:
        return contents
    values = longitude.values, latitude.values
    unused = np.zeros(longitude.shape, bool)
    for mark in (0, -1):
        marked = (values[0] == mark) & (values[1] == mark)
        unused |= marked & (marked.sum() > 2)
    return contents.assign_coords(
        nav_lon=longitude.copy(data=np.where(unused, np.nan, values[0])),
        nav_lat=latitude.copy(data=np.where(unused, np.nan, values[1])),
    )
