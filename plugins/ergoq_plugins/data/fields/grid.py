"""The nodes on which a field is interpolated."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ergoq import Axis, Floats, InputError, suggest
from ergoq_plugins.data.conventions.names import split_unit
from ergoq_plugins.data.fields.dimensions import Layout


@dataclass(frozen=True)
class Grid:
    """Straight axes, in the order x, y, z. Arrays on the grid are indexed the other way round."""

    names: list[str]
    units: list[str]
    nodes: list[Floats]
    """Ascending. The end of a periodic axis is not repeated."""
    periods: list[float]
    """0 for an axis that does not wrap round."""
    geographic: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each) for each in self.nodes[::-1])

    @property
    def edges(self) -> list[Floats]:
        """The ends of the cells: the nodes, and the end of a periodic axis."""
        pairs = zip(self.nodes, self.periods, strict=True)
        return [np.r_[nodes, nodes[0] + period] if period else nodes for nodes, period in pairs]

    @property
    def is_global(self) -> bool:
        """Whether it is a surface that circles the globe and spans most latitudes."""
        return (
            self.geographic
            and len(self.nodes) == 2
            and self.periods[0] > 0
            and float(np.ptp(self.nodes[1])) >= 120
        )

    def axes(self) -> dict[str, Axis]:
        return {
            name: Axis(lower=edges[0], upper=edges[-1], periodic=period > 0, unit=unit)
            for name, unit, edges, period in zip(
                self.names, self.units, self.edges, self.periods, strict=True
            )
        }

    def even_shape(self, count: int) -> list[int]:
        """The shape of about `count` points that are spread over the grid as its nodes are."""
        sizes = np.array(self.shape[::-1], dtype=float)
        return [max(2, round(size)) for size in sizes * (count / sizes.prod()) ** (1 / len(sizes))]

    def wrapped(self, names: list[str], values: Floats) -> "Grid":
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


def common_grid(layouts: list[Layout], may_circle: bool, place: str, note: Callable[[str], None]) -> Grid:
    """The components' grid. If it is staggered, each axis comes from a component that points across it."""
    axes = [layouts[axis == 0].axes[axis] for axis in range(len(layouts))]
    geographic = (axes[0].role, axes[1].role) == ("longitude", "latitude")
    if geographic and np.abs(axes[1].values).max() > 90.001:
        raise InputError(f"{place}: the latitude {axes[1].name} goes beyond 90°. Check system.axes.")
    nodes, periods = [axis.values for axis in axes], [0.0] * len(axes)
    step = np.diff(nodes[0]).max()
    if geographic and may_circle and np.ptp(nodes[0]) + 1.5 * step > 360:
        nodes[0], periods[0] = nodes[0][nodes[0] < nodes[0][0] + 360 - 0.01 * step], 360.0
    for index, axis in enumerate(axes):
        own = [layout.axes[index].values for layout in layouts]
        if all(same_nodes(axis.values, each) for each in own):
            continue
        note("The components lie on a staggered grid, and are averaged onto common nodes.")
        # A component is carried half a cell beyond its last node at most.
        low = max(each[0] - 0.51 * (each[1] - each[0]) for each in own)
        high = min(each[-1] + 0.51 * (each[-1] - each[-2]) for each in own)
        if not periods[index]:
            nodes[index] = nodes[index][(low <= nodes[index]) & (nodes[index] <= high)]
        if len(nodes[index]) < 2:
            raise InputError(
                f"{place}: the components do not overlap along {axis.name}. Check system.components."
            )
    names = [split_unit(axis.name)[0].rpartition(".")[2] for axis in axes]
    if not all(name.isidentifier() and names.count(name) == 1 for name in names):
        names = list("xyz")[: len(axes)]
    units = [
        ("°E", "°N")[index] if geographic and index < 2 else axis.unit for index, axis in enumerate(axes)
    ]
    return Grid(names, units, nodes, periods, geographic)


def same_nodes(first: Floats, second: Floats) -> bool:
    """Whether they differ by no more than rounding."""
    tolerance = 1e-2 * np.diff(first).min() if len(first) > 1 else np.inf
    return len(first) == len(second) and bool(np.abs(first - second).max() <= tolerance)


def resampled(values: Floats, axis: int, source: Floats, target: Floats, period: float) -> Floats:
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
