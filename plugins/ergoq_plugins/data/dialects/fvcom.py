"""FVCOM: triangles with the velocity in their cells, on layers that follow the terrain from the surface down."""

import numpy as np
import xarray as xr

from ergoq_plugins.data.dialects import edits


def recognises(contents: xr.Dataset) -> bool:
    return "nv" in contents.variables and {"nele", "node"} <= set(contents.dims)


def translate(contents: xr.Dataset) -> xr.Dataset:
    # A run in metres writes longitudes of zero.
    is_spherical = "lon" in contents.variables and np.ptp(contents["lon"].values) > 0
    edits.describe_positions(contents, "lon", "lat")
    edits.describe(contents, "x y", units="m")
    contents.attrs["slips_along_coasts"] = 1
    edits.describe(contents, "nv", start_index=1)
    if "wet_cells" in contents.variables:
        edits.describe(contents, "u v ua va", water_mask="wet_cells")
    described = [
        name for name, each in contents.variables.items() if each.attrs.get("cf_role") == "mesh_topology"
    ]
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "lon lat" if is_spherical else "x y",
        "face_node_connectivity": "nv",
        "face_dimension": "nele",
    }
    contents = contents.drop_vars(described).assign(mesh_topology=((), 0, topology))
    if "siglay" in contents.variables and contents["siglay"].ndim == 2:
        layers = contents.variables["siglay"].mean("node").values
        attributes = {"standard_name": "ocean_sigma_coordinate", "positive": "up"}
        contents = contents.drop_vars("siglay").assign_coords(siglay=("siglay", layers, attributes))
    # The numeric times are in single precision, which can be minutes out.
    return edits.with_times_from_text(edits.number_levels(contents, "siglay", surface_first=True), "Times")
