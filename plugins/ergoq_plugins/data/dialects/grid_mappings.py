"""CF's `grid_mapping`: the map or the rotated globe that a grid lies on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.conventions.names import attribute, role_of


def reference_system(contents: xr.Dataset, component: Mapping[Any, Any], place: str) -> Any:
    """The `pyproj.CRS` that a component's attributes name, or the file's only one; None if there is none."""
    mappings = _mappings(contents)
    named = str(attribute(component, "grid_mapping", default="")).replace(":", " ").split()
    name = next(
        (each for each in named if each in mappings), next(iter(mappings)) if len(mappings) == 1 else None
    )
    if name is None:
        return None
    import pyproj

    attributes = mappings[name]
    text = attribute(attributes, "proj4_string", "proj4", "proj4text", "proj_params", "epsg_code")
    has_figure = {"crs_wkt", "spatial_ref", "earth_radius", "semi_major_axis"} & set(attributes)
    try:
        # CF's terms alone may leave the Earth's figure open, where PROJ's text has it.
        if (
            text is not None
            and not (has_figure and "grid_mapping_name" in attributes)
            and "ob_tran" not in str(text)
        ):
            return pyproj.CRS(text)
        return pyproj.CRS.from_cf(attributes)
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{place}: cannot read the grid_mapping {name} ({error}). Correct its attributes, "
            "or name the longitudes and latitudes as system.axes."
        ) from None


def with_true_positions(contents: xr.Dataset, place: str) -> xr.Dataset:
    """With the longitudes and latitudes of a grid about a rotated pole, if the file has only the rotated ones."""
    rotated = [
        name
        for name, attributes in _mappings(contents).items()
        if attributes.get("grid_mapping_name") == "rotated_latitude_longitude"
    ]
    axes = {
        part: [
            each
            for name, each in contents.variables.items()
            if each.ndim == 1
            and (each.attrs.get("standard_name") == f"grid_{part}" or f"r{part[:3]}" == name)
        ]
        for part in ("longitude", "latitude")
    }
    has_true = any(
        each.ndim > 1 and role_of(name, each.attrs)[0] == "longitude"
        for name, each in contents.variables.items()
    )
    if has_true or not (axes["longitude"] and axes["latitude"]):
        return contents
    if not rotated:
        raise InputError(
            f"{place}: the grid has a rotated pole, but no grid_mapping says where. Add that variable."
        )
    import pyproj

    reference = reference_system(contents, {"grid_mapping": rotated[0]}, place)
    transform = pyproj.Transformer.from_crs(reference, reference.source_crs, always_xy=True).transform
    added = {}
    for x in axes["longitude"]:
        for y in axes["latitude"]:
            longitude, latitude = transform(*np.meshgrid(x.values.astype(float), y.values.astype(float)))
            dimensions = y.dims[0], x.dims[0]
            added[f"lon of {x.dims[0]} and {y.dims[0]}"] = dimensions, longitude, {"units": "degrees_east"}
            added[f"lat of {x.dims[0]} and {y.dims[0]}"] = dimensions, latitude, {"units": "degrees_north"}
    return contents.assign_coords(added)


def _mappings(contents: xr.Dataset) -> dict[str, dict[Any, Any]]:
    keys = {"grid_mapping_name", "crs_wkt", "spatial_ref", "proj4_string", "proj4"}
    return {
        str(name): dict(each.attrs) for name, each in contents.variables.items() if keys & set(each.attrs)
    }
