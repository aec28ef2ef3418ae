"""How one component lies in one file: which of its dimensions are x, y, z and time."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ergoq import Array, Floats, InputError, suggest
from ergoq_plugins.data.conventions.names import attribute, plain, role_of, unit_of

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity

_VERTICAL = re.compile(
    r"depth.?|lev|level|height|alt|altitude|plev|pressure(level)?|isobaric.*|z[tlw]|stocean"
)
_PARTS = {"longitude": "x", "latitude": "y"}
# No velocity is this large, and the fill values that files forget to declare are larger.
_ABSURD = 1e19


class NotRectilinear(InputError):
    """The positions vary along several dimensions, as on a curved grid or along tracks."""


@dataclass(frozen=True)
class Coordinate:
    """The values along one dimension, or a single value."""

    name: str
    dimension: Hashable | None
    values: Array
    attributes: dict[Any, Any] = field(default_factory=dict)

    @property
    def role(self) -> str | None:
        return role_of(self.name, self.attributes)[0]

    @property
    def unit(self) -> str:
        return unit_of(self.name, self.attributes)


@dataclass(frozen=True)
class Layout:
    """All that is needed to read a component's slices, without the file itself."""

    name: str
    attributes: dict[Any, Any]
    axes: list[Coordinate]
    """x, y and perhaps z, ascending."""
    time: Coordinate | None
    count: int
    """The number of slices."""
    time_dimension: Hashable | None
    picks: dict[Hashable, Any]
    """By dimension: one index, or for an axis the indices of its nodes."""
    notes: list[str]
    square: bool
    """Nothing in the file tells the x dimension from the y dimension."""

    def read(self, contents: xr.Dataset, index: int) -> Floats:
        """One slice, indexed by (z,) y, x. Missing values are NaN."""
        picks: dict[Hashable, Any] = self.picks | (
            {self.time_dimension: index} if self.time_dimension else {}
        )
        # A hyperslab is far quicker to read than a list of indices.
        slab = {
            key: slice(each.min(), each.max() + 1) if np.ndim(each) else each for key, each in picks.items()
        }
        order = [axis.dimension for axis in self.axes[::-1]]
        values = contents[self.name].variable.isel(slab).load().transpose(*order).values.astype(float)
        for place, dimension in enumerate(order):
            if not np.all(np.diff(picks[dimension]) == 1):
                values = values.take(picks[dimension] - picks[dimension].min(), place)
        values[~(np.abs(values) < _ABSURD)] = np.nan
        return values

    def transposed(self) -> Layout:
        """With the x and y dimensions exchanged."""
        x, y, *others = self.axes
        axes = [replace(x, dimension=y.dimension), replace(y, dimension=x.dimension), *others]
        picks = self.picks | {x.dimension: self.picks[y.dimension], y.dimension: self.picks[x.dimension]}
        return replace(self, axes=axes, picks=picks)


def name_coordinates(
    contents: xr.Dataset, component: str, options: Velocity, place: str
) -> dict[str, list[str]]:
    """For each of x, y, z and time, the variables that may hold it, likeliest first."""
    own = contents[component].variable
    listed = str(own.encoding.get("coordinates") or attribute(own.attrs, "coordinates")).split()
    ranked: dict[str, list[tuple[Any, str]]] = {"x": [], "y": [], "z": [], "time": []}
    for key, variable in contents.variables.items():
        name, (role, signs) = str(key), role_of(key, variable.attrs)
        if role is None and (_VERTICAL.fullmatch(plain(name)) or attribute(variable.attrs, "positive")):
            role = "z"
        if role is None and re.fullmatch(r"(lon|lat)(gitude|itude)?_?(u|v|rho|psi|[hq])", name.lower()):
            role = "x" if name.lower().startswith("lon") else "y"
        fits = all(dimension in own.dims or size == 1 for dimension, size in variable.sizes.items())
        if role and name != component and fits and variable.dtype.kind not in "US":
            rank = role in _PARTS, variable.dims == (key,), name in listed, signs, variable.size > 1
            ranked[_PARTS.get(role, role)].append((rank, name))
    found = {
        part: [name for _, name in sorted(each, key=lambda pair: pair[0], reverse=True)]
        for part, each in ranked.items()
    }
    given = dict(zip("xyz", options.axes or [], strict=False)) | (
        {"time": options.time} if options.time else {}
    )
    for part, name in given.items():
        if name not in contents.variables and name not in own.dims:
            key, known = "time" if part == "time" else "axes", map(str, contents.variables)
            raise InputError(f"system.{key}: {place} has no {name!r}. {suggest(name, known)}")
        found = {each: [other for other in names if other != name] for each, names in found.items()}
        found[part] = [name]
    return found


def lay_out(contents: xr.Dataset, name: str, vertical: bool, options: Velocity, place: str) -> Layout:
    """The layout of the component `name`. `vertical` says whether there is a third component."""
    return _Survey(contents, name, options, place).layout(vertical)


class _Survey:
    def __init__(self, contents: xr.Dataset, name: str, options: Velocity, place: str) -> None:
        self.contents, self.name, self.options, self.place = contents, name, options, place
        self.variable = contents[name].variable
        self.names = name_coordinates(contents, name, options, place)
        self.unnamed = bool(contents.attrs.get("unnamed"))
        self.free = list(self.variable.dims)
        self.notes: list[str] = []
        self.square = False
        if options.dimensions and len(options.dimensions) != self.variable.ndim:
            raise InputError(
                f"system.dimensions: {name} in {place} has the shape {self.variable.shape}. "
                f"Give {self.variable.ndim} names, not {len(options.dimensions)}."
            )

    def layout(self, vertical: bool) -> Layout:
        found = self._coordinates()
        axes, time = [found["x"], found["y"]], found.get("time")
        third = found.get("z")
        if third and len(third.values) > 1 and np.ndim(self.options.select.get(third.name, ())):
            if vertical and len(self.options.axes or "xyz") == 3:
                axes.append(third)
            elif not vertical and len(self.options.axes or "") == 3:
                raise InputError(f"system.axes: {self.place} has two velocity components. Give two axes.")
        picks: dict[Hashable, Any] = {}
        for index, axis in enumerate(axes):
            axes[index], picks[axis.dimension] = self._ascending(axis, index == 0)
        along = time.dimension if time else None
        for dimension in self.variable.dims:
            if dimension in picks or dimension == along:
                continue
            known = third if third and third.dimension == dimension else None
            if not known and along is None and self._may_be_time(dimension):
                along = dimension
            else:
                picks[dimension] = self._level(known or self._coordinate_of(dimension), known is not None)
        known_names = {each.name for each in found.values()} | set(map(str, self.variable.dims))
        for key in self.options.select.keys() - (known_names - {time.name if time else ""}):
            remedy = "Use system.start and system.end." if key in known_names else suggest(key, known_names)
            raise InputError(f"system.select.{key}: {self.name} in {self.place} has no such axis. {remedy}")
        count = self.variable.sizes[along] if along else 1
        return Layout(
            self.name, dict(self.variable.attrs), axes, time, count, along, picks, self.notes, self.square
        )

    def _coordinates(self) -> dict[str, Coordinate]:
        # Among dimensions of one length, MATLAB's meshgrid has y first, and NumPy's users put time first.
        matlab = self.contents.attrs.get("format") == "matlab"
        order = (
            ["y", "x", "z", "time"]
            if matlab and "stacked" not in self.variable.attrs
            else ["time", "z", "y", "x"]
        )
        found: dict[str, Coordinate] = {}
        curved = []
        for part in order:
            for name in self.names[part]:
                if coordinate := self._collapsed(name):
                    found[part] = coordinate
                    break
                curved += [name] * (part != "time" and self.contents[name].ndim > 1)
            if part in found and found[part].dimension in self.free:
                self.free.remove(found[part].dimension)
        for part in "xy":
            if part not in found and curved:
                raise NotRectilinear(
                    f"{self.place}: {curved[0]} varies along more than one dimension, so the grid is curved. "
                    "Resample the field onto straight axes, or name straight ones with system.axes."
                )
            if part not in found and (bare := [each for each in self.free if role_of(each)[0] == part]):
                found[part] = self._coordinate_of(bare[0])
                self.notes.append(f"The file has no values for {bare[0]}, so it counts the nodes from 0.")
            if part not in found:
                raise InputError(
                    f"{self.place}: found no {part} coordinate for {self.name} among "
                    f"{', '.join(map(str, self.contents.variables))}. Name the coordinates with system.axes."
                )
        if len(found["x"].values) == 1 or len(found["y"].values) == 1:
            raise InputError(
                f"{self.place}: the field has one node along {found['x'].name} or {found['y'].name}. "
                "For a plane along z, name its two system.axes and system.components."
            )
        dimensions = [each.dimension for each in found.values() if each.dimension]
        if len(set(dimensions)) < len(dimensions):
            raise NotRectilinear(
                f"{self.place}: the coordinates of {self.name} share a dimension, so it is no grid."
            )
        self._doubt(found)
        return found

    def _doubt(self, found: dict[str, Coordinate]) -> None:
        """Say so if dimensions of one length were told apart by convention alone."""
        if not self.unnamed or self.options.dimensions:
            return
        plain_ones = {
            part: each
            for part, each in found.items()
            if each.dimension and self.contents[each.name].ndim == 1
        }
        lengths = {part: len(each.values) for part, each in plain_ones.items()}
        self.square = (
            lengths.get("x", -1) == lengths.get("y") and len(set(lengths.values())) == len(lengths) - 1
        )
        if not self.square and any(self.variable.shape.count(size) > 1 for size in lengths.values()):
            by_dimension = {each.dimension: each.name for each in found.values()}
            order = [by_dimension.get(each, "other") for each in self.variable.dims]
            self.notes.append(
                f"Several dimensions have one length. Their order is taken as {order}; "
                "system.dimensions changes that."
            )

    def _collapsed(self, name: str) -> Coordinate | None:
        """The variable as values along one dimension of the component, if it varies along no other."""
        if name not in self.contents.variables:
            return self._coordinate_of(name)
        variable = self.contents[name].variable.squeeze()
        attributes, values = dict(variable.attrs), variable.values
        if values.size == 1:
            own = [each for each in self.contents[name].dims if each in self.variable.dims]
            return Coordinate(name, own[0] if own else None, values.ravel(), attributes)
        dimension = variable.dims[0]
        if values.ndim > 1:
            if values.dtype.kind not in "fiu":
                return None
            spans = [np.ptp(values.astype(float), axis=axis).max() for axis in range(values.ndim)]
            axis = int(np.argmax(spans))
            # A thousandth of a cell allows for single precision.
            if not sorted(spans)[-2] <= 1e-3 * spans[axis] / values.shape[axis]:
                return None
            dimension, values = variable.dims[axis], np.moveaxis(values, axis, -1)[(0,) * (values.ndim - 1)]
            if not spans[axis]:
                return Coordinate(name, None, values[:1], attributes)
        if name in (self.options.dimensions or []):
            dimension = self.variable.dims[(self.options.dimensions or []).index(name)]
        elif self.unnamed and variable.ndim == 1:
            dimension = next(
                (each for each in self.free if self.variable.sizes[each] == len(values)), dimension
            )
        if self.variable.sizes.get(dimension) != len(values):
            key = "dimensions" if self.options.dimensions else "axes and system.time"
            raise InputError(
                f"{self.place}: {name} has {len(values)} values, which do not fit {self.name}, with the "
                f"dimensions {dict(self.variable.sizes)}. Check system.{key}."
            )
        return Coordinate(name, dimension, values, attributes)

    def _coordinate_of(self, dimension: Hashable) -> Coordinate:
        """A dimension's own values, or else its indices."""
        values = self.contents[dimension]
        numbers = values.values if values.dtype.kind in "fiu" else np.arange(values.size)
        return Coordinate(str(dimension), dimension, numbers, dict(values.attrs))

    def _may_be_time(self, dimension: Hashable) -> bool:
        if str(dimension) in self.options.select or self.variable.sizes[dimension] == 1:
            return False
        is_named = dimension == "zone" or role_of(dimension)[0] == "time"
        return is_named or self.unnamed or self.options.time_step is not None

    def _level(self, coordinate: Coordinate, vertical: bool) -> int:
        """The one index to take along a dimension that is neither an axis nor time."""
        name, values = coordinate.name, coordinate.values.astype(float)
        wanted = self.options.select.get(name)
        if len(values) == 1:
            return 0
        is_depth = "depth" in name.lower() or attribute(coordinate.attributes, "standard_name") == "depth"
        if wanted is None and vertical and is_depth:
            index = int(np.abs(values).argmin())
            self.notes.append(
                f"Particles stay at the shallowest of {len(values)} levels, {name} = {values[index]:g}. "
                f"system.select.{name} chooses another."
            )
            return index
        if not isinstance(wanted, float):
            raise InputError(
                f"{self.place}: {self.name} also varies along {name}, from {values.min():g} to "
                f"{values.max():g}. Choose one value, as in system.select.{name} = {values[0]:g}, "
                "or if it is time, set system.time."
            )
        reach = np.abs(np.diff(np.sort(values))).max()
        if not values.min() - reach <= wanted <= values.max() + reach:
            raise InputError(
                f"system.select.{name}: {wanted:g} is outside {values.min():g} to {values.max():g}"
            )
        return int(np.abs(values - wanted).argmin())

    def _ascending(self, axis: Coordinate, first: bool) -> tuple[Coordinate, Array]:
        """The axis in order and cut to its selected range, and the file's index of each node."""
        if axis.values.dtype.kind not in "fiu" or not np.isfinite(axis.values).all():
            raise InputError(
                f"{self.place}: the axis {axis.name} has missing values or text. Check system.axes."
            )
        values, indices = axis.values.astype(float), np.arange(len(axis.values))
        is_longitude = first and axis.role == "longitude"
        if is_longitude:
            values, indices = _round_the_globe(values)
        steps = np.diff(values)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(
                f"{self.place}: the axis {axis.name} neither rises nor falls throughout. Sort the field."
            )
        if steps[0] < 0:
            values, indices = values[::-1], indices[::-1]
        if (wanted := self.options.select.get(axis.name)) is not None:
            if isinstance(wanted, float):
                raise InputError(
                    f"system.select.{axis.name}: particles move along it, so give a range [low, high]"
                )
            low, high = wanted if is_longitude else sorted(wanted)
            extent = f"{values[0]:g} to {values[-1]:g}"
            if is_longitude:
                high += 360 * (high < low)
                values, unique = np.unique(values - 360 * np.floor((values - low) / 360), return_index=True)
                indices = indices[unique]
            inside = (low <= values) & (values <= high)
            if inside.sum() < 2:
                raise InputError(
                    f"system.select.{axis.name}: {list(wanted)} holds under two nodes of {extent}"
                )
            values, indices = values[inside], indices[inside]
        return replace(axis, values=values), indices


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
