"""Which variables hold a component's positions and times."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Array, Floats, InputError, suggest
from ergoq_plugins.data.conventions.names import attribute, plain, role_of, unit_of
from ergoq_plugins.data.conventions.units import compass_point, is_stated, parse_unit
from ergoq_plugins.data.fields.options import FieldOptions

_VERTICAL = re.compile(
    r"depth.?|lev|level|height|alt|altitude|plev|pres|pressure(level)?|isobaric.*|z[tlw]|stocean|sigma"
)
_LONGITUDE = re.compile(r"(geo|[utv])?lon(g|gitude)?(u|v|rho|psi|2d|[chqt])?")
_LATITUDE = re.compile(r"(geo|[utv])?lat(itude)?(u|v|rho|psi|2d|[chqt])?")
_PARTS = {"longitude": "x", "latitude": "y"}


@dataclass(frozen=True)
class Coordinate:
    """The values of one coordinate: along a straight axis, at each node of a curved grid, or just one."""

    name: str
    dimension: Hashable | None
    """The dimension that it runs along."""
    values: Array
    attributes: dict[Any, Any] = field(default_factory=dict)

    @property
    def role(self) -> str | None:
        return role_in_field(self.name, self.attributes)[0]

    @property
    def unit(self) -> str:
        """Empty if none is stated."""
        unit = unit_of(self.name, self.attributes)
        return unit if is_stated(unit) else ""

    @property
    def unit_kind(self) -> str | None:
        """What its unit measures, such as "length"."""
        unit = parse_unit(self.unit)
        return unit.kind if unit else None

    @property
    def counts_nodes(self) -> bool:
        """Whether it has no unit and rises by one from each node to the next."""
        is_numeric = self.values.ndim == 1 and self.values.dtype.kind in "fiu"
        return not self.unit and is_numeric and bool((np.diff(self.values) == 1).all())


def role_in_field(name: object, attributes: dict[Any, Any]) -> tuple[str | None, int]:
    """`role_of`, with the names that only grids have."""
    standard_name = attribute(attributes, "standard_name")
    if standard_name in ("grid_longitude", "grid_latitude"):  # About a rotated pole, so not the Earth's.
        return ("x" if standard_name == "grid_longitude" else "y"), 1
    role, signs = role_of(name, attributes)
    if role is not None:
        return role, signs
    bare = plain(name)
    if _LONGITUDE.fullmatch(bare):
        return "longitude", 0
    if _LATITUDE.fullmatch(bare):
        return "latitude", 0
    if _VERTICAL.fullmatch(bare) or attribute(attributes, "positive"):
        return "z", 0
    return ("time" if bare == "timestep" and not attributes else None), 0


def name_coordinates(
    contents: xr.Dataset, component: str, options: FieldOptions, place: str
) -> dict[str, list[str]]:
    """For each of x, y, z and time, the variables that may hold it, likeliest first."""
    found = _ranked(contents, component)
    given = dict(zip("xyz", options.axes or contents.attrs.get("plane", []), strict=False))
    if options.time:
        given["time"] = options.time
    for part, name in given.items():
        if name not in contents.variables and name not in contents[component].dims:
            key = "time" if part == "time" else "axes"
            advice = suggest(name, map(str, contents.variables))
            raise InputError(f"system.{key}: {place} has no {name!r}. {advice}")
        found = {each: [other for other in names if other != name] for each, names in found.items()}
        found[part] = [name]
    return found


def _ranked(contents: xr.Dataset, component: str) -> dict[str, list[str]]:
    own = contents.variables[component]
    listed = str(attribute(own.attrs, "coordinates") or own.encoding.get("coordinates")).split()
    ranked: dict[str, list[tuple[Any, str]]] = {"x": [], "y": [], "z": [], "time": []}
    for key, variable in contents.variables.items():
        name = str(key)
        role, signs = role_in_field(key, variable.attrs)
        fits = all(dimension in own.dims or size == 1 for dimension, size in variable.sizes.items())
        if not role or name == component or not fits or variable.dtype.kind in "US":
            continue
        # A height of the sea or of its floor has a direction too, but it is no level.
        if role == "z" and not signs and variable.ndim > 1 and not _VERTICAL.fullmatch(plain(name)):
            continue
        is_own_dimension = variable.dims == (key,)
        counts_nodes = (
            role not in ("z", "time")
            and variable.ndim == 1
            and Coordinate(name, None, variable.values, variable.attrs).counts_nodes
            and (role not in _PARTS or variable.values[0] in (0, 1))
        )
        rank = not counts_nodes, role in _PARTS, is_own_dimension, name in listed, signs, variable.size > 1
        ranked[_PARTS.get(role, role)].append((rank, name))
    return {
        part: [name for _, name in sorted(each, key=lambda pair: pair[0], reverse=True)]
        for part, each in ranked.items()
    }


def along_one_dimension(values: Array) -> tuple[int, Array] | None:
    """The one axis along which an array varies, and its values along that; None if it varies along more."""
    if values.dtype.kind not in "fiu":
        return None
    spans = [np.ptp(values.astype(float), axis=axis).max() for axis in range(values.ndim)]
    axis = int(np.argmax(spans))
    # A thousandth of a cell allows for single precision.
    if not sorted(spans)[-2] <= 1e-3 * spans[axis] / values.shape[axis]:
        return None
    line = np.moveaxis(values, axis, -1)[(0,) * (values.ndim - 1)]
    return axis, line if spans[axis] else line[:1]


def in_degrees(coordinate: Coordinate, place: str) -> Coordinate:
    """A longitude in degrees east or a latitude in degrees north. Others are left as they are."""
    if coordinate.role not in _PARTS or not coordinate.unit or coordinate.values.dtype.kind not in "fiu":
        return coordinate
    unit = parse_unit(coordinate.unit)
    if unit is None or unit.kind != "angle":
        raise InputError(
            f"{place}: the {coordinate.role} {coordinate.name} is in {coordinate.unit!r}, which is no known "
            'unit of angle. Correct it in the file, to "degrees" or "radians".'
        )
    if unit.size == 1 and compass_point(coordinate.unit):
        return coordinate
    spelling = "degrees_east" if coordinate.role == "longitude" else "degrees_north"
    attributes = coordinate.attributes | {"units": spelling}
    return replace(coordinate, values=coordinate.values.astype(float) * unit.size, attributes=attributes)


def are_geographic(x: Coordinate, y: Coordinate) -> bool:
    return (x.role, y.role) == ("longitude", "latitude")


def ascending(
    axis: Coordinate, wanted: float | tuple[float, float] | None, place: str
) -> tuple[Coordinate, Array]:
    """A straight axis in order and cut to the `wanted` range, and the file's index of each node."""
    if axis.values.dtype.kind not in "fiu" or not np.isfinite(axis.values).all():
        raise InputError(f"{place}: the axis {axis.name} has missing values or text. Check system.axes.")
    values, indices = axis.values.astype(float), np.arange(len(axis.values))
    is_longitude = axis.role == "longitude"
    if is_longitude:
        values, indices = _round_the_globe(values)
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"{place}: the axis {axis.name} neither rises nor falls throughout. Sort the field.")
    if steps[0] < 0:
        values, indices = values[::-1], indices[::-1]
    if wanted is None:
        return replace(axis, values=values), indices
    if isinstance(wanted, float):
        raise InputError(f"system.select.{axis.name}: particles move along it, so give a range [low, high]")
    low, high = wanted if is_longitude else sorted(wanted)
    extent = f"{values[0]:g} to {values[-1]:g}"
    if is_longitude:
        high += 360 * (high < low)
        values, unique = np.unique(values - 360 * np.floor((values - low) / 360), return_index=True)
        indices = indices[unique]
    inside = (low <= values) & (values <= high)
    if inside.sum() < 2:
        raise InputError(f"system.select.{axis.name}: {list(wanted)} holds under two nodes of {extent}")
    return replace(axis, values=values[inside]), indices[inside]


def _round_the_globe(longitudes: Floats) -> tuple[Floats, Array]:
    """Longitudes without a jump at the dateline or at Greenwich, and their indices."""
    values, indices = np.unwrap(longitudes, period=360), np.arange(len(longitudes))
    if np.ptp(values) >= 360 or not ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
        # Sorting a region that crosses the seam leaves it in two parts, with a wide gap between them.
        values = longitudes
    steps = np.diff(values)
    widest = int(steps.argmax())
    if steps.min() > 0 and 0 < values[0] + 360 - values[-1] < 2 * np.median(steps) < steps[widest] / 2:
        indices = np.roll(indices, -widest - 1)
        values = np.r_[values[widest + 1 :] - 360, values[: widest + 1]]
    return values + 360 * (values.min() < -180 and values is not longitudes and values.max() < 0), indices


def same_nodes(first: Floats, second: Floats) -> bool:
    """Whether two ascending lists differ by no more than rounding."""
    tolerance = 1e-2 * np.diff(first).min() if len(first) > 1 else np.inf
    return len(first) == len(second) and bool(np.abs(first - second).max() <= tolerance)
