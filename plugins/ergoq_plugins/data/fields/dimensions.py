"""Works out a component's layout: which of its dimensions are space, time and levels."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ergoq import InputError, suggest
from ergoq_plugins.data.conventions.limits import check_array
from ergoq_plugins.data.conventions.names import plain, role_of
from ergoq_plugins.data.fields import levels
from ergoq_plugins.data.fields.coordinates import (
    Coordinate,
    along_one_dimension,
    ascending,
    in_degrees,
    name_coordinates,
)
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.topology import Topology

_FIRST_DIRECTION = re.compile(r"n?[ix]|xi.*|westeast.*|[nr]lon|i[cg]|x[cg]")


class NotAGrid(InputError):
    """The positions change with time or share a dimension, as along tracks."""


def lay_out(
    contents: xr.Dataset, name: str, vertical_unit: str | None, options: FieldOptions, place: str
) -> Layout:
    """The layout of the component `name`. `vertical_unit` is that of the third component, if there is one."""
    return _Survey(contents, name, options, place).layout(vertical_unit)


class _Survey:
    def __init__(self, contents: xr.Dataset, name: str, options: FieldOptions, place: str) -> None:
        self.contents, self.name, self.options, self.place = contents, name, options, place
        self.variable = contents.variables[name]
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

    def layout(self, vertical_unit: str | None) -> Layout:
        kind: Any = "straight"
        picks: dict[Hashable, Any] = {}
        if topology := Topology.of(self.contents, self.name, self.place):
            kind, axes = "mesh", topology.nodes(self.contents, self.place)
            dimensions = [
                topology.node_dimension if topology.node_dimension in self.free else topology.cell_dimension
            ]
            found = self._others(dimensions)
        elif self._is_curved():
            kind, axes = "curved", self._curved_axes()
            dimensions = [axes[1].dimension, axes[0].dimension]
            found = self._others(dimensions)
        else:
            found = self._straight_coordinates()
            axes = [found["x"], found["y"]]
        if self._moves_along(found.get("z"), vertical_unit, kind):
            axes.append(found["z"])
        if kind == "straight":
            for index, axis in enumerate(axes):
                alias = {"longitude": "lon", "latitude": "lat"}.get(axis.role or "", axis.role or "")
                wanted = self.options.select.get(axis.name, self.options.select.get(alias))
                axes[index], picks[axis.dimension] = ascending(axis, wanted, self.place)
            dimensions = [axis.dimension for axis in axes[::-1]]
        along, versions = self._other_dimensions(dimensions, found, picks)
        self._check_selection(axes, found, kind)
        shape = [
            np.ptp(picks[each]) + 1 if each in picks else self.variable.sizes[each] for each in dimensions
        ]
        check_array(shape, self.place, f"a slice of {self.name}")
        return Layout(
            name=self.name,
            attributes=dict(self.variable.attrs),
            kind=kind,
            axes=axes,
            dimensions=dimensions,
            time=found.get("time"),
            count=self.variable.sizes[along] if along else 1,
            time_dimension=along,
            picks=picks,
            versions=versions,
            use_flags=self.options.quality_flags,
            notes=self.notes,
            square=self.square,
        )

    def _is_curved(self) -> bool:
        """Whether the likeliest x and y are not straight, and no straight axes have a length either."""
        if not (self.names["x"] and self.names["y"]):
            return False
        best = [self.names[part][0] for part in "xy"]
        if all(name not in self.contents.variables or self._is_straight(name) for name in best):
            return False
        lengths = {part: [name for name in self.names[part] if self._is_length_axis(name)] for part in "xy"}
        if lengths["x"] and lengths["y"]:
            self.names |= lengths
            return False
        return True

    def _is_straight(self, name: str) -> bool:
        variable = self._loaded(name)
        return variable.ndim < 2 or along_one_dimension(variable.values) is not None

    def _is_length_axis(self, name: str) -> bool:
        variable = self.contents.variables[name]
        is_length = Coordinate(name, None, np.empty(0), variable.attrs).unit_kind == "length"
        return is_length and self._is_straight(name)

    def _loaded(self, name: str) -> xr.Variable:
        variable = self.contents.variables[name].to_base_variable().squeeze()
        check_array(variable.shape, self.place, name)
        return variable

    def _curved_axes(self) -> list[Coordinate]:
        """x and y, indexed by j and i. The dimension of x is i, along which the first component points."""
        names = [self.names[part][0] for part in "xy"]
        variables = [self._loaded(name) for name in names]
        if not all(set(part.dims) <= set(self.variable.dims) for part in variables):
            raise InputError(
                f"system.axes: {names[0]} and {names[1]} in {self.place} are not at the nodes of {self.name}. "
                "Leave system.axes out: on a staggered grid each component has positions of its own."
            )
        spanned = [each for each in self.variable.dims if any(each in part.dims for part in variables)]
        if len(spanned) < 2 or any(part.dtype.kind not in "fiu" for part in variables):
            raise NotAGrid(f"{self.place}: {names[0]} and {names[1]} are no grid. Check system.axes.")
        *leading, j, i = spanned
        if self._is_first_direction(j) and not self._is_first_direction(i):
            j, i = i, j
        sizes = {each: self.variable.sizes[each] for each in (*leading, j, i)}
        axes = []
        for name, variable, dimension in zip(names, variables, (i, j), strict=True):
            values = variable.set_dims(sizes).values.reshape(-1, sizes[j], sizes[i])
            if not all(np.array_equal(values[0], each, equal_nan=True) for each in values[1:]):
                raise NotAGrid(
                    f"{self.place}: {name} also varies along {leading[0]}, so the grid moves, or is curved in "
                    "three dimensions. Resample a moving grid onto a fixed one; save a 3D one as VTK."
                )
            coordinate = Coordinate(name, dimension, values[0].astype(float), dict(variable.attrs))
            axes.append(in_degrees(coordinate, self.place))
        return axes

    def _is_first_direction(self, dimension: Hashable) -> bool:
        attributes = self.contents[dimension].attrs
        return role_of(dimension, attributes)[0] == "x" or bool(_FIRST_DIRECTION.fullmatch(plain(dimension)))

    def _others(self, taken: list[Hashable]) -> dict[str, Coordinate]:
        """The levels and times of a curved grid or a mesh."""
        self.free = [each for each in self.free if each not in taken]
        found = self._first_straight(["time", "z"])
        time = found.get("time")
        # A bare t that varies across a grid is a temperature.
        if (
            time
            and time.dimension in taken
            and (time.unit or time.name != "t" or self.contents["t"].ndim == 1)
        ):
            raise NotAGrid(
                f"{self.place}: the positions change with {found['time'].name}, so they are no grid. "
                'If they are tracks, use system.kind = "trajectories".'
            )
        return {part: each for part, each in found.items() if each.dimension not in taken}

    def _first_straight(self, parts: list[str]) -> dict[str, Coordinate]:
        found: dict[str, Coordinate] = {}
        for part in parts:
            if coordinate := next(filter(None, map(self._collapsed, self.names[part])), None):
                found[part] = in_degrees(coordinate, self.place)
                if coordinate.dimension in self.free:
                    self.free.remove(coordinate.dimension)
        return found

    def _straight_coordinates(self) -> dict[str, Coordinate]:
        # Among dimensions of one length, MATLAB's meshgrid has y first, and NumPy's users put time first.
        is_meshgrid = self.contents.attrs.get("format") == "matlab" and "stacked" not in self.variable.attrs
        found = self._first_straight(["y", "x", "z", "time"] if is_meshgrid else ["time", "z", "y", "x"])
        for part in "xy":
            if part not in found and (bare := [each for each in self.free if role_of(each)[0] == part]):
                found[part] = self._coordinate_of(bare[0])
                self.notes.append(f"The file has no values for {bare[0]}, so it counts the nodes from 0.")
            if part not in found:
                raise InputError(
                    f"{self.place}: found no {part} coordinate for {self.name} among "
                    f"{', '.join(map(str, self.contents.variables))}. Name the coordinates with system.axes, "
                    "or if the model keeps its grid in a file of its own, put that in system.path too."
                )
        if len(found["x"].values) == 1 or len(found["y"].values) == 1:
            raise InputError(
                f"{self.place}: the field has one node along {found['x'].name} or {found['y'].name}. "
                "For a plane along z, name its two system.axes and system.components."
            )
        dimensions = [each.dimension for each in found.values() if each.dimension]
        if len(set(dimensions)) < len(dimensions):
            raise NotAGrid(
                f"{self.place}: the coordinates of {self.name} share a dimension, so it is no grid."
            )
        self._note_doubtful_order(found)
        return found

    def _note_doubtful_order(self, found: dict[str, Coordinate]) -> None:
        """Say so if dimensions of one length were told apart by convention alone."""
        if not self.unnamed or self.options.dimensions:
            return
        lengths = {
            part: len(each.values)
            for part, each in found.items()
            if each.dimension and self.contents[each.name].ndim == 1
        }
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
        variable = self._loaded(name)
        attributes, values = dict(variable.attrs), variable.values
        if values.size == 1:
            own = [each for each in self.contents[name].dims if each in self.variable.dims]
            return Coordinate(name, own[0] if own else None, values.ravel(), attributes)
        dimension = variable.dims[0]
        if values.ndim > 1:
            if (line := along_one_dimension(values)) is None:
                return None
            dimension, values = variable.dims[line[0]], line[1]
            if len(values) == 1:
                return Coordinate(name, None, values, attributes)
        if name in (self.options.dimensions or []):
            dimension = self.variable.dims[(self.options.dimensions or []).index(name)]
        elif self.unnamed and variable.ndim == 1:
            fitting = [each for each in self.free if self.variable.sizes[each] == len(values)]
            dimension = fitting[0] if fitting else dimension
        if self.variable.sizes.get(dimension) != len(values):
            key = "dimensions" if self.options.dimensions else "axes and system.time"
            raise InputError(
                f"{self.place}: {name} has {len(values)} values, which do not fit {self.name}, with the "
                f"dimensions {dict(self.variable.sizes)}. Check system.{key}."
            )
        return Coordinate(name, dimension, values, attributes)

    def _coordinate_of(self, dimension: Hashable) -> Coordinate:
        """A dimension's own values, or else its indices."""
        check_array([self.contents.sizes[dimension]], self.place, dimension)
        values = self.contents[dimension]
        is_numeric = values.dtype.kind in "fiu" and values.ndim == 1
        numbers = values.values if is_numeric else np.arange(self.contents.sizes[dimension])
        return Coordinate(str(dimension), dimension, numbers, dict(values.attrs))

    def _moves_along(self, third: Coordinate | None, vertical_unit: str | None, kind: str) -> bool:
        """Whether particles move along the levels, or stay on one of them."""
        if not third or len(third.values) == 1 or isinstance(self.options.select.get(third.name), float):
            return False
        given_axes = len(self.options.axes or [])
        if vertical_unit is None and given_axes == 3:
            raise InputError(f"system.axes: {self.place} has two velocity components. Give two axes.")
        if vertical_unit is None or given_axes == 2:
            return False
        if kind == "straight":
            cause = levels.why_unusable(third, self.contents, vertical_unit)
            # Along a plain z there is no surface to fall back on, and the check on units names the fault.
            has_surface = levels.surface_index(third) is not None and bool(
                third.unit or not self.options.axis_unit
            )
            if not cause or not (has_surface or levels.follows_terrain(third)):
                return True
        else:
            cause = "on a curved grid or a mesh with levels, particles stay on one level"
        if given_axes == 3 or len(self.options.components or []) == 3:
            raise InputError(
                f"{self.place}: the vertical velocity cannot be used: {cause}. "
                "Give two system.components, and choose the level with system.select."
            )
        self.notes.append(f"The vertical velocity is not used: {cause}.")
        return False

    def _other_dimensions(
        self, spatial: list[Hashable], found: dict[str, Coordinate], picks: dict[Hashable, Any]
    ) -> tuple[Hashable | None, Hashable | None]:
        """The dimension of time and that of versions. Each of the rest gets one index in `picks`."""
        along = found["time"].dimension if "time" in found else None
        versions = None
        for dimension in self.variable.dims:
            if dimension in spatial or dimension == along:
                continue
            if "z" in found and found["z"].dimension == dimension:
                picks[dimension] = self._level(found["z"], is_vertical=True)
            elif dimension == "expver" and "expver" not in self.options.select:
                versions = dimension
            elif along is None and self._may_be_time(dimension):
                along = dimension
            else:
                picks[dimension] = self._level(self._coordinate_of(dimension), is_vertical=False)
        return along, versions

    def _may_be_time(self, dimension: Hashable) -> bool:
        if str(dimension) in self.options.select or self.variable.sizes[dimension] == 1:
            return False
        is_named = dimension == "zone" or role_of(dimension)[0] == "time"
        return is_named or self.unnamed or self.options.time_step is not None

    def _level(self, coordinate: Coordinate, *, is_vertical: bool) -> int:
        """The one index to take along a dimension that is neither an axis nor time."""
        name, values = coordinate.name, coordinate.values.astype(float)
        wanted = self.options.select.get(name)
        if len(values) == 1:
            return 0
        coordinate = replace(coordinate, values=values)
        if wanted is None and is_vertical and (index := levels.surface_index(coordinate)) is not None:
            self.notes.append(levels.describe_surface(coordinate, index))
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

    def _check_selection(self, axes: list[Coordinate], found: dict[str, Coordinate], kind: str) -> None:
        known = {each.name for each in (*axes, *found.values())} | set(map(str, self.variable.dims))
        if kind != "straight":  # Their regions are chosen by the names of the state's axes.
            known -= {str(axis.dimension) for axis in axes}
        if kind != "straight" or any(axis.name != axis.dimension for axis in axes):
            known |= {"lon", "lat"} if axes[0].role == "longitude" else set("xyz"[: len(axes)])
        for key in self.options.select:
            if key in known and not ("time" in found and key == found["time"].name):
                continue
            remedy = "Use system.start and system.end." if key in known else suggest(key, known)
            raise InputError(f"system.select.{key}: {self.name} in {self.place} has no such axis. {remedy}")
