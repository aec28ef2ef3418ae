"""The nodes of a grid with straight axes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergoq import Axis, Floats, InputError, suggest
from ergoq_plugins.data.conventions.names import split_unit
from ergoq_plugins.data.fields.coordinates import Coordinate, are_geographic, same_nodes
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions


@dataclass(frozen=True)
class StraightGrid:
    """Straight axes, in the order x, y, z. Arrays on the grid are indexed the other way round."""

    names: list[str]
    units: list[str]
    nodes: list[Floats]
    """Ascending. The end of a periodic axis is not repeated."""
    periods: list[float]
    """0 for an axis that does not wrap round."""
    geographic: bool
    coordinates: list[Coordinate]
    """The axes as the file has them."""
    sources: list[list[Floats]]
    """For each component, its own nodes along each axis."""
    notes: list[str]
    spans_poles: bool = False
    """Whether the axis of latitude is carried on to a pole that it nearly reaches."""

    description = "straight"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each) for each in self.nodes[::-1])

    @property
    def added_poles(self) -> tuple[bool, bool]:
        """Whether a row of nodes is added at the South Pole, and at the North Pole."""
        if not (self.spans_poles and self.geographic and self.periods[0]):
            return False, False
        latitudes = self.nodes[1]
        gaps, steps = (90 + latitudes[0], 90 - latitudes[-1]), np.diff(latitudes)[[0, -1]]
        south, north = (bool(1e-3 * step < gap < 1.01 * step) for gap, step in zip(gaps, steps, strict=True))
        return south, north

    @property
    def edges(self) -> list[Floats]:
        """The ends of the cells: the nodes, the end of a periodic axis, and any added pole."""
        pairs = zip(self.nodes, self.periods, strict=True)
        edges = [np.r_[nodes, nodes[0] + period] if period else nodes for nodes, period in pairs]
        south, north = self.added_poles
        edges[1] = np.r_[[-90.0] * south, edges[1], [90.0] * north]
        return edges

    def collocate(self, components: list[Floats]) -> Floats:
        """The components at this grid's nodes, indexed by (z,) y, x, component."""
        return np.stack([self.resampled(own, index) for index, own in enumerate(components)], axis=-1)

    def resampled(self, values: Floats, component: int) -> Floats:
        """Values at the nodes of a component, interpolated linearly to this grid's."""
        for axis, (source, nodes) in enumerate(zip(self.sources[component], self.nodes, strict=True)):
            if axis < values.ndim:
                values = _resampled(values, values.ndim - 1 - axis, source, nodes, self.periods[axis])
        return values

    def axes(self) -> dict[str, Axis]:
        return {
            name: Axis(lower=edges[0], upper=edges[-1], periodic=period > 0, unit=unit)
            for name, unit, edges, period in zip(
                self.names, self.units, self.edges, self.periods, strict=True
            )
        }

    def proportions(self) -> Floats:
        """How finely each axis is resolved, up to a common factor."""
        return np.array(self.shape[::-1], dtype=float)

    def wrapped(self, names: list[str], values: Floats) -> Self:
        """With periodic axes. They end at the last plane if it repeats the first, or else a cell later."""
        nodes, periods = list(self.nodes), list(self.periods)
        for name in dict.fromkeys(names):
            if name not in self.names:
                raise InputError(f"system.periodic: there is no axis {name!r}. {suggest(name, self.names)}")
            axis = self.names.index(name)
            first, second, last = (values.take(each, len(nodes) - 1 - axis) for each in (0, 1, -1))
            periods[axis] = float(np.ptp(nodes[axis]))
            if np.abs(last - first).max() < 1e-2 * np.abs(second - first).max():
                nodes[axis] = nodes[axis][:-1]
            else:
                periods[axis] += np.diff(nodes[axis])[[0, -1]].mean()
        return replace(self, nodes=nodes, periods=periods)


def common_grid(layouts: list[Layout], options: FieldOptions) -> StraightGrid:
    """The components' grid. If it is staggered, each axis comes from a component that points across it."""
    place, notes = options.place, []
    axes = [layouts[-1 if len(layouts) == 1 else 1].axes[0], *layouts[0].axes[1:]]
    geographic = are_geographic(*axes[:2])
    if geographic and np.abs(axes[1].values).max() > 90.001:
        raise InputError(f"{place}: the latitude {axes[1].name} goes beyond 90°. Check system.axes.")
    nodes, periods = [axis.values for axis in axes], [0.0] * len(axes)
    step = np.diff(nodes[0]).max()
    if geographic and options.periodic is None and np.ptp(nodes[0]) + 1.5 * step > 360:
        nodes[0], periods[0] = nodes[0][nodes[0] < nodes[0][0] + 360 - 0.01 * step], 360.0
    for index, axis in enumerate(axes):
        own = [layout.axes[index].values for layout in layouts]
        if all(same_nodes(axis.values, each) for each in own):
            continue
        notes.append("The components lie on a staggered grid, and are averaged onto common nodes.")
        # A component is carried half a cell beyond its last node at most.
        low = max(each[0] - 0.51 * (each[1] - each[0]) for each in own)
        high = min(each[-1] + 0.51 * (each[-1] - each[-2]) for each in own)
        if not periods[index]:
            nodes[index] = nodes[index][(low <= nodes[index]) & (nodes[index] <= high)]
        if len(nodes[index]) < 2:
            raise InputError(
                f"{place}: the components do not overlap along {axis.name}. Check system.components."
            )
    units = [axis.unit or options.axis_unit or "" for axis in axes]
    if geographic:
        units[:2] = "°E", "°N"
    sources = [[axis.values for axis in layout.axes] for layout in layouts]
    return StraightGrid(axis_names(axes), units, nodes, periods, geographic, axes, sources, notes)


def axis_names(axes: list[Coordinate]) -> list[str]:
    """The file's names for the axes, if formulas can use them."""
    names = [split_unit(axis.name)[0].rpartition(".")[2] for axis in axes]
    usual = ["lon", "lat", "z"] if are_geographic(*axes[:2]) else list("xyz")
    names = [name if name.isidentifier() else other for name, other in zip(names, usual, strict=False)]
    return names if len(set(names)) == len(names) else usual[: len(axes)]


def _resampled(values: Floats, axis: int, source: Floats, target: Floats, period: float) -> Floats:
    """Values at the nodes `source` along an axis, interpolated linearly to the nodes `target`."""
    if same_nodes(source[: len(target)], target):
        return values[(slice(None),) * axis + (slice(len(target)),)]
    indices = np.arange(len(source))
    if period:
        indices = indices[source < source[0] + period * (1 - 1e-6)]
        source = np.r_[source[indices[-1]] - period, source[indices], source[0] + period]
        indices = np.r_[indices[-1], indices, 0]
    cell = np.clip(np.searchsorted(source, target) - 1, 0, len(source) - 2)
    share = ((target - source[cell]) / np.diff(source)[cell]).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return values.take(indices[cell], axis) * (1 - share) + values.take(indices[cell + 1], axis) * share
