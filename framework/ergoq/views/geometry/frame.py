"""How states become places in a picture of one, two or three dimensions."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, suggest
from ergoq.expressions import Expression
from ergoq.space import Axis, StateSpace
from ergoq.views.geometry.captions import with_unit
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.polar import PolarProjection

_MARGIN = 0.04
# A periodic axis with so much of it empty is cut open there, and not at its bounds.
_EMPTY_ARC, _ARCS = 0.15, 256
# Axes of one unit are drawn to one scale, unless that would make a sliver of the picture.
_WIDEST, _TALLEST = 7, 1.6
# A map is at least so wide for its height, and so high for its width.
_NARROWEST_MAP, _LOWEST_MAP = 0.85, 0.3
_MOST_BINS, _MOST_SCORED = 20, 30_000


@dataclass(frozen=True)
class Frame:
    """A box, the chart, that holds the states and the voxels, and its image in the picture.

    The two differ only where a system bends three axes into Cartesian space, as into a torus.

    Attributes
    ----------
    box
        The chart's axes. One is periodic only if the states go all the way round it.
    project
        From states (P, D) to the chart's coordinates (P, d).
    """

    space: StateSpace
    box: StateSpace
    project: Callable[[Floats], Floats]
    bent: bool = False

    @classmethod
    def fit(
        cls, space: StateSpace, cloud: Cloud, labels: Array, axes: Sequence[str] | None = None
    ) -> "Frame":
        """The frame for some states. Axes along which they do not vary are left out."""
        names = _varying(space, cloud.states) if axes is None else _checked(space, axes)
        pictured = axes is None and space.picture is not None and len(names) == space.dimension
        bent = pictured and space.dimension == len(space.picture or ()) == 3
        if len(names) > 3 and not pictured:
            names = sorted(separating_axes(space, cloud, labels)[:3], key=space.names.index)
        bounds = {name: space.axes[name] for name in names}
        project = functools.partial(np.take, indices=[space.names.index(name) for name in names], axis=-1)
        if pictured and not bent:
            return cls._around(space, cloud, dict.fromkeys(space.picture or (), ""), _picture(space))
        on_earth = space.geographic and tuple(names) == space.names[:2]
        if on_earth and (polar := PolarProjection.suited_to(cloud.states)):
            return cls._around(space, cloud, dict.fromkeys(["x", "y"], "km"), polar)._widened()
        if space.step is not None:
            # The bounds of recorded tracks are only their extent, and no wall.
            bounds = {
                name: axis.model_copy(update={"unbounded": not axis.periodic})
                for name, axis in bounds.items()
            }
        columns = np.ascontiguousarray(project(cloud.states).T)
        fitted = {
            name: _fitted(bounds[name], _without_runaways(bounds[name], values))
            for name, values in zip(names, columns, strict=True)
        }
        frame = cls(space, StateSpace(axes=fitted), project, bent)
        return frame._widened() if on_earth else frame

    def _widened(self) -> "Frame":
        """A map of a narrow strip takes in more of its surroundings."""
        lengths, middles = np.ptp(self.bounds, axis=0), self.bounds.mean(axis=0)
        scales = np.array([1 if self.polar else max(np.cos(np.radians(middles[1])), 0.1), 1])
        least = np.array([_NARROWEST_MAP, _LOWEST_MAP]) * (lengths * scales)[::-1] / scales
        lower, upper = middles + np.outer([-0.5, 0.5], np.maximum(lengths, least))
        if self.polar is None:
            lower[1], upper[1] = max(lower[1], -90), min(upper[1], 90)
        axes = {
            name: axis if axis.periodic else Axis(lower=low, upper=high, unit=axis.unit)
            for (name, axis), low, high in zip(self.box.axes.items(), lower, upper, strict=True)
        }
        return Frame(self.space, StateSpace(axes=axes), self.project)

    @classmethod
    def _around(
        cls, space: StateSpace, cloud: Cloud, units: dict[str, str], project: Callable[[Floats], Floats]
    ) -> "Frame":
        pairs = zip(units.items(), project(cloud.states).T, strict=True)
        axes = {
            name: _fitted(Axis(lower=0, upper=1, unit=unit, unbounded=True), values)
            for (name, unit), values in pairs
        }
        return cls(space, StateSpace(axes=axes), project)

    @property
    def dimension(self) -> int:
        return self.box.dimension

    @property
    def polar(self) -> PolarProjection | None:
        return self.project if isinstance(self.project, PolarProjection) else None

    @property
    def in_first_two_axes(self) -> bool:
        """Whether it is the plane in which land, outlines and the domain's edge are given."""
        own = self.dimension == 2 and self.box.names == self.space.names[:2] and self.space.picture is None
        return own or self.polar is not None

    @property
    def is_map(self) -> bool:
        return self.space.geographic and self.in_first_two_axes

    @property
    def titles(self) -> list[str]:
        if self.bent:
            return list(self.space.picture or ())
        return [with_unit(name, axis.unit) for name, axis in self.box.axes.items()]

    def chart(self, states: Floats) -> Floats:
        """States (P, D) in the chart, with each angle on the turn that is nearest to it."""
        points = self.project(states)
        for column, (name, axis) in enumerate(self.box.axes.items()):
            if (
                self.polar is None
                and name in self.space.axes
                and (own := self.space.axes[name]).periodic
                and not axis.periodic
            ):
                period = own.upper - own.lower
                turns = np.round((points[:, column] - (axis.lower + axis.upper) / 2) / period)
                points[:, column] -= period * turns
        return points

    def bend(self, points: Floats) -> Floats:
        """Points (P, d) of the chart in the picture."""
        return _picture(self.space)(points) if self.bent else points

    def place(self, states: Floats) -> Floats:
        return self.bend(self.chart(states))

    def to_unit(self, places: Floats) -> Floats:
        """Places (P, d) in the picture, with its corners at 0 and 1."""
        return (places - self.bounds[0]) / np.ptp(self.bounds, axis=0)

    def crosses_seam(self, starts: Floats, ends: Floats) -> Array:
        """(P,) whether the short way between two points of the chart goes round a periodic axis."""
        lengths = self.box.upper - self.box.lower
        return np.any(self.box.periodic & (abs(ends - starts) > lengths / 2), axis=-1) & (not self.bent)

    @functools.cached_property
    def bounds(self) -> Floats:
        """(2, d) the lower and upper corners of the picture."""
        if not self.bent:
            return np.array([self.box.lower, self.box.upper])
        lattice = itertools.product(*np.linspace(self.box.lower, self.box.upper, 17).T)
        places = self.bend(np.array(list(lattice)))
        return np.array([np.nanmin(places, axis=0), np.nanmax(places, axis=0)])

    @functools.cached_property
    def shape(self) -> Floats:
        """(d,) the lengths at which the picture's sides are drawn, the longest being 1."""
        lengths = np.ptp(self.bounds, axis=0)
        units = [axis.unit for axis in self.box.axes.values()]
        if self.space.geographic and self.polar is None and self.box.names[:2] == self.space.names[:2]:
            lengths[0] *= max(np.cos(np.radians(self.bounds[:, 1].mean())), 0.1)
            lengths[2:] = 0.5 * lengths[:2].max()
        elif not self.bent and len(set(units)) > 1:
            return np.ones(self.dimension)
        unitless_plane = self.dimension == 2 and not (units[0] or self.space.geographic)
        tall = unitless_plane and lengths[1] > _TALLEST * lengths[0]
        if tall or lengths.max() > _WIDEST * lengths.min():
            return np.ones(self.dimension)
        return lengths / lengths.max()


def separating_axes(space: StateSpace, cloud: Cloud, labels: Array) -> list[str]:
    """The axes that vary, starting with those along which the structures are distributed most unlike."""
    moves = _moves(space, cloud.states)
    scores = {name: separation(space, cloud, labels, [name]) for name in _varying(space, cloud.states)}
    # However well it parts them, an axis along which they hardly move would give a picture of nothing.
    slight = {name for name, move in zip(space.names, moves, strict=True) if move < 0.1 * moves.max()}
    scores |= {name: moves[space.names.index(name)] - 1 for name in slight & set(scores)}
    return sorted(scores, key=lambda name: -scores[name])


def separating_pair(space: StateSpace, cloud: Cloud, labels: Array) -> tuple[str, ...]:
    """The two axes in whose plane the structures overlap least."""
    names = sorted(separating_axes(space, cloud, labels)[:6], key=space.names.index)
    pairs = list(itertools.combinations(names, 2))
    return max(pairs, key=lambda pair: separation(space, cloud, labels, pair), default=tuple(names))


def separation(space: StateSpace, cloud: Cloud, labels: Array, names: Sequence[str]) -> float:
    """The mutual information between a state's label and its cell of a grid in these axes."""
    states = cloud.states[:_MOST_SCORED]
    cells = np.zeros(len(states), int)
    # With few states to a cell, chance alone would seem to part the structures.
    bins = int(np.clip(np.sqrt(len(states) / 25), 3, _MOST_BINS))
    for name in names:
        values = states[:, space.names.index(name)]
        cells = cells * bins + np.digitize(values, np.linspace(values.min(), values.max(), bins + 1)[1:-1])
    groups, size = labels[cloud.rows[:_MOST_SCORED]] + 1, bins ** len(names)
    joint = np.bincount(groups * size + cells, minlength=size * (groups.max() + 1)).reshape(-1, size) / len(
        groups
    )
    independent, met = np.outer(joint.sum(axis=1), joint.sum(axis=0)), joint > 0
    return float((joint[met] @ np.log(joint[met] / independent[met])).round(9))


def _checked(space: StateSpace, axes: Sequence[str]) -> list[str]:
    for name in axes:
        if name not in space.axes:
            raise InputError(f"axes: the system has no axis {name!r}. {suggest(name, space.names)}")
    if not 1 <= len(set(axes)) == len(axes) <= 3:
        raise InputError(f"axes: expected one to three different axes, got {list(axes)}")
    return list(axes)


def _moves(space: StateSpace, states: Floats) -> Floats:
    """(D,) how far the states reach from the first along each axis, as a share of its length."""
    moves = (states[:: len(states) // 5000 + 1] - states[0]) / (space.upper - space.lower)
    return abs(moves - np.round(moves) * space.periodic).max(axis=0)


def _varying(space: StateSpace, states: Floats) -> list[str]:
    moves = _moves(space, states)
    varying = [name for name, move in zip(space.names, moves, strict=True) if move > 1e-6]
    return varying or list(space.names[:2])


def _fitted(axis: Axis, values: Floats) -> Axis:
    values, period = values[np.isfinite(values)], axis.upper - axis.lower
    if axis.periodic:
        arcs = ((values - axis.lower) / period * _ARCS).astype(int) % _ARCS
        occupied = np.flatnonzero(np.bincount(arcs))
        gaps = np.diff(occupied, append=occupied[0] + _ARCS)
        if gaps.max() < _EMPTY_ARC * _ARCS:
            return axis
        if gaps[-1] < gaps.max():
            values = values + period * (arcs <= occupied[gaps.argmax()])
            values = values - period * (np.median(values) > axis.upper)
    low, high = (float(values.min()), float(values.max())) if len(values) else (axis.lower, axis.upper)
    room = _MARGIN * (high - low if high - low > 1e-6 * period else period)
    # A bound of the space that holds the states is a better edge than one just beyond it.
    lower, upper = low - room, high + room
    if not (axis.periodic or axis.unbounded):
        lower = max(lower, axis.lower) if axis.lower <= low < axis.upper else lower
        upper = min(upper, axis.upper) if lower < high <= axis.upper else upper
    return Axis(lower=lower, upper=upper, unit=axis.unit)


def _without_runaways(axis: Axis, values: Floats) -> Floats:
    """A few orbits on their way to infinity, far beyond both the axis and the rest, must not set the frame."""
    values = values[np.isfinite(values)]
    if not len(values):
        return values
    low, high = np.quantile(values[:: len(values) // 20_000 + 1], [0.05, 0.95])
    low, high = min(low, axis.lower), max(high, axis.upper)
    return values[abs(values - (low + high) / 2) <= high - low]


def _picture(space: StateSpace) -> Callable[[Floats], Floats]:
    formulas = [Expression.parse(text, space.names, "picture") for text in (space.picture or {}).values()]

    def evaluate(states: Floats) -> Floats:
        values = dict(zip(space.names, states.T, strict=True))
        return np.column_stack([np.broadcast_to(each.evaluate(values), len(states)) for each in formulas])

    return evaluate
