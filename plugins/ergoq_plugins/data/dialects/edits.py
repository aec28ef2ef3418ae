"""The changes that several dialects make."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import role_of
from ergoq_plugins.data.dialects.midpoints import midpoints


def describe(contents: xr.Dataset, names: str, **attributes: Any) -> None:
    """Give those of the variables `names` that exist the attributes that they lack."""
    for name in names.split():
        if name in contents.variables:
            variable = contents.variables[name]
            lacking = {
                key: value for key, value in attributes.items() if not str(variable.attrs.get(key, ""))
            }
            variable.attrs = variable.attrs | lacking


def describe_positions(contents: xr.Dataset, longitudes: str, latitudes: str) -> None:
    """Mark variables as degrees east and north."""
    describe(contents, longitudes, standard_name="longitude", units="degrees_east")
    describe(contents, latitudes, standard_name="latitude", units="degrees_north")


def describe_along_grid(
    contents: xr.Dataset, first: str, second: str, pattern: str = "sea_water_{}_velocity"
) -> None:
    """Mark variables as components along the grid."""
    describe(contents, first, standard_name=pattern.format("x"))
    describe(contents, second, standard_name=pattern.format("y"))


def number_levels(contents: xr.Dataset, dimension: str, *, surface_first: bool) -> xr.Dataset:
    """With numbers from 0 for levels that have no values, and attributes that tell which is the surface."""
    if dimension not in contents.dims or dimension in contents.variables:
        return contents
    attributes = {"standard_name": "model_level_number", "positive": "up" if surface_first else "down"}
    return contents.assign_coords({dimension: (dimension, np.arange(contents.sizes[dimension]), attributes)})


def with_times_from_text(contents: xr.Dataset, name: str) -> xr.Dataset:
    """With dates such as 2008-10-26_12:00:00 as the only times, if all can be read."""
    text = contents.variables.get(name)
    if text is None or text.ndim != 1 or text.dtype.kind not in "SUO":
        return contents
    try:
        dates = np.char.replace(np.char.strip(text.values.astype(str)), "_", "T").astype("datetime64[ms]")
    except ValueError:
        return contents
    others = [key for key, each in contents.variables.items() if " since " in str(each.attrs.get("units"))]
    seconds = (dates - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    attributes = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    return contents.drop_vars([name, *others]).assign_coords(time=(text.dims, seconds, attributes))


def with_side_positions(
    contents: xr.Dataset,
    centres: tuple[str, str],
    component: str,
    across: int,
    *,
    starts_before: bool = False,
) -> xr.Dataset:
    """With positions for a component on the sides of cells, made from those of the `centres` if it has none.

    `across` is 1 for a component that crosses the last dimension, and 0 for the one before it.
    The sides may be one more than the centres, one fewer, or as many: then `starts_before` says which they are.
    """
    if component not in contents.variables or not set(centres) <= set(contents.variables):
        return contents
    x, y = (contents.variables[name] for name in centres)
    dimensions: tuple[Hashable, ...] = contents.variables[component].dims[-2:]
    if x.ndim < 2 or len(dimensions) < 2:
        return contents
    extra = contents.sizes[dimensions[across]] - x.shape[across - 2]
    has_own = any(
        each.dims[-2:] == dimensions and role_of(name, each.attrs)[0] == role_of(centres[0], x.attrs)[0]
        for name, each in contents.variables.items()
    )
    if has_own or abs(extra) > 1:
        return contents
    first, last = (x[(end,) * (x.ndim - 2)].values for end in (0, -1))
    if not np.array_equal(first, last, equal_nan=True):
        raise InputError(
            f"system.path: {centres[0]} changes, so the grid moves. Resample it onto a fixed one."
        )
    values: list[Floats] = [each[(0,) * (each.ndim - 2)].values.astype(float) for each in (x, y)]
    is_geographic = role_of(centres[0], x.attrs)[0] == "longitude"
    if is_geographic:  # In space, where neither the dateline nor a pole is special.
        lon, lat = np.radians(values)
        values = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    kept = {1: slice(None), -1: slice(1, -1), 0: slice(-1) if starts_before else slice(1, None)}[extra]
    values = [midpoints(each, across)[(slice(None),) * across + (kept,)] for each in values]
    if values[0].shape != tuple(contents.sizes[each] for each in dimensions):
        return contents
    if is_geographic:
        west = float(np.nanmin(np.degrees(lon))) - 10
        longitude = (np.degrees(np.arctan2(values[1], values[0])) - west) % 360 + west
        values = [longitude, np.degrees(np.arctan2(values[2], np.hypot(values[0], values[1])))]
    names = ["lon", "lat"] if is_geographic else ["x", "y"]
    made = zip(names, values, (x, y), strict=True)
    return contents.assign(
        {
            f"{name} of {component}": (dimensions, each, like.attrs | {"axis": "XY"[name in ("y", "lat")]})
            for name, each, like in made
        }
    )
