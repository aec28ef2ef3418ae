"""Moves particles through a field, holding only the slices that the present stretch of time needs."""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ergoq import Array, Floats, Kernel, Samples, Status
from ergoq_plugins.data.fields import kernel
from ergoq_plugins.data.fields.coast import Coast, patrol
from ergoq_plugins.data.fields.field import GriddedField
from ergoq_plugins.data.fields.splines import Spline, tabulate
from ergoq_plugins.data.fields.timeline import Timeline

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity

CACHE_BYTES = 2**29
# A leg is integrated in one go. Its limits depend on the field alone, as a restart changes the last bits.
_LEG_BYTES = 2**27
_LEG_POINTS = 256
_ROWS = 1024
# How many cells a fast particle may cross between two looks for land, or for the edge if there is no land.
_CELLS_PER_LOOK = 2, 8


@dataclass(frozen=True)
class _Slice:
    coefficients: Floats
    land: Array | None


class Advection:
    """Thread-safe. The cache decides how often a slice is read, and never what a trajectory does."""

    def __init__(self, field: GriddedField, options: Velocity) -> None:
        self.field, grid = field, field.grid
        order = 4 if options.interpolation == "cubic" else 2
        self.timeline = Timeline(field.times, field.space.period, order)
        first = int(self.timeline.ends(self.timeline.intervals(np.array([field.space.start])))[0, 0])
        self.coast = Coast(field, options, first)
        self._orders = len(grid.names), order, self.timeline.order
        self._splines = [
            Spline(edges, period > 0, order) for edges, period in zip(grid.edges, grid.periods, strict=True)
        ]
        strides = len(grid.names) * np.cumprod([1, *(spline.size for spline in self._splines)])
        self._data = np.zeros(kernel.LENGTH, dtype=np.int64)
        for axis, spline in enumerate(self._splines):
            self._data[(axis + 1) * kernel.ENTRIES :][:3] = (
                spline.table.ctypes.data,
                spline.cells,
                strides[axis],
            )
        self._data[kernel.METRIC] = field.scales.metric
        slice_bytes = 8 * int(strides[-1])
        self._leg_intervals = max(_LEG_BYTES // slice_bytes - order, 1)
        self._capacity = max(CACHE_BYTES // slice_bytes, order + 2)
        self._cache: OrderedDict[int, _Slice] = OrderedDict()
        self._cache_lock, self._file_lock = threading.Lock(), threading.Lock()
        self._look_every = self._time_between_looks(first)

    def velocity(self, time: float, state: Floats) -> Floats:
        """The interpolated velocity (D,) at one state, in axis units per unit of time."""
        return self._leg(np.array([time], dtype=float))[0](time, np.asarray(state, dtype=float))

    def advance(
        self, states: Floats, times: Floats, integrate: Callable[[Kernel, Floats, Floats], Samples]
    ) -> Samples:
        """`System.advance`, leg by leg. Particles are also watched between the times asked for."""
        times, states = np.asarray(times, dtype=float), self.field.space.wrap(np.asarray(states, dtype=float))
        parts = max(math.ceil(np.diff(times).max(initial=0) / self._look_every), 1)
        looks = np.append(times[:-1, None] + np.diff(times)[:, None] * (np.arange(parts) / parts), times[-1])
        points = np.zeros((len(states), len(times), states.shape[1]))
        points[:, 0] = states
        counts, status = np.ones(len(states), dtype=np.int64), np.full(len(states), Status.RUNNING)
        for first, last in self._legs(looks):
            running = np.flatnonzero(status == Status.RUNNING)
            if not len(running):
                break
            leg = looks[first : last + 1]
            rule, masks = self._leg(leg)
            begin = first // parts + 1
            for rows in np.split(running, range(_ROWS, len(running), _ROWS)):
                samples = integrate(rule, states[rows], leg)
                reached = np.array(samples.counts)
                escaped = patrol(rule.data, masks, samples.points, reached)
                points[rows, begin : last // parts + 1] = samples.points[:, begin * parts - first :: parts]
                states[rows], counts[rows] = samples.points[:, -1], (first + reached - 1) // parts + 1
                status[rows] = np.where(escaped, Status.ESCAPED, np.asarray(samples.status))
        return Samples(points, counts, status)

    def _legs(self, looks: Floats) -> Iterator[tuple[int, int]]:
        """The first and last index of each leg."""
        intervals, first = self.timeline.intervals(looks), 0
        while True:
            beyond = int(np.searchsorted(intervals, intervals[first] + self._leg_intervals))
            last = min(first + _LEG_POINTS, beyond, len(looks) - 1)
            yield first, last
            if (first := last) == len(looks) - 1:
                return

    def _leg(self, times: Floats) -> tuple[Kernel, Array]:
        """The kernel for these times, and for each of them the addresses of the land."""
        timeline = self.timeline
        within = timeline.intervals(times)
        intervals = np.arange(within[0], within[-1] + 1)
        stencils, weights = timeline.stencils(intervals)
        needed, places = np.unique(stencils, return_inverse=True)
        slices = [self._slice(int(index)) for index in needed]
        addresses = np.array([each.coefficients.ctypes.data for each in slices], dtype=np.int64)[
            places.ravel()
        ]
        lands = np.array(
            [0 if each.land is None else each.land.ctypes.data for each in slices], dtype=np.int64
        )
        table = tabulate(timeline.starts(np.append(intervals, intervals[-1] + 1)), weights)
        data = self._data.copy()
        data[:3], data[kernel.SLICES] = (
            (table.ctypes.data, len(intervals), timeline.order),
            addresses.ctypes.data,
        )
        rule = Kernel(kernel.compiled(*self._orders).address, data, (self, slices, table, addresses))
        return rule, lands[np.searchsorted(needed, timeline.ends(within))]

    def _slice(self, index: int) -> _Slice:
        if known := self._cached(index):
            return known
        with self._file_lock:
            if known := self._cached(index):
                return known
            values, land = self.coast.read(index)
            values *= self.field.scales.factors
            for axis, spline in enumerate(self._splines):
                values = spline.coefficients(values, values.ndim - 2 - axis)
            made = _Slice(np.ascontiguousarray(values), np.ascontiguousarray(land) if land.any() else None)
            with self._cache_lock:
                self._cache[index] = made
                if len(self._cache) > self._capacity:
                    self._cache.popitem(last=False)
            return made

    def _cached(self, index: int) -> _Slice | None:
        with self._cache_lock:
            if index in self._cache:
                self._cache.move_to_end(index)
            return self._cache.get(index)

    def _time_between_looks(self, first: int) -> float:
        values, land = self.coast.read(first)
        speeds, grid = np.abs(values[~land] * self.field.scales.factors), self.field.grid
        rate = max(
            np.quantile(speeds[:, axis], 0.99) / np.median(np.diff(edges))
            for axis, edges in enumerate(grid.edges)
        )
        crossing = _CELLS_PER_LOOK[not land.any()] / rate if rate else math.inf
        # A step between looks must not span more slices than a leg may hold.
        steps = np.diff(self.field.times)
        return min(
            crossing, min(self._leg_intervals, 8) * float(np.median(steps)) if len(steps) else math.inf
        )
