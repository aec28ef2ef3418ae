"""Moves particles through a field, holding only the slices that the present stretch of time needs."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator

import numpy as np

from ergoq import Array, Floats, Kernel, Samples, Status
from ergoq_plugins.data.fields.field import Field
from ergoq_plugins.data.fields.interpolation.interpolator import WATER, Interpolator, Leg, Slice
from ergoq_plugins.data.fields.interpolation.lookup import SLICES
from ergoq_plugins.data.fields.interpolation.splines import tabulate
from ergoq_plugins.data.fields.straight.grid import StraightGrid
from ergoq_plugins.data.fields.timeline import Timeline

CACHE_BYTES = 2**29
# A leg is integrated in one go. Its limits depend on the field alone, as a restart changes the last bits.
_LEG_BYTES = 2**27
_LEG_POINTS = 256
_ROWS = 1024

Integrate = Callable[[Kernel, Floats, Floats], Samples]


class Advection:
    """Thread-safe. The cache decides how often a slice is read, and never what a trajectory does.

    With `backward`, time is the field's with its sign changed, and so is the velocity.
    """

    def __init__(self, field: Field, *, backward: bool = False) -> None:
        self.field, self._sign = field, -1.0 if backward else 1.0
        self._indices = np.arange(len(field.times))[:: int(self._sign)]
        # Cells are interpolated to second order in space, and so in time, as other particle trackers do.
        is_cubic = field.options.interpolation == "cubic" and isinstance(field.grid, StraightGrid)
        order = 4 if is_cubic else 2
        self.timeline = Timeline(self._sign * field.times[self._indices], field.space.period, order)
        start = self.timeline.intervals(np.array([self._sign * field.space.start]))
        first = int(self._indices[self.timeline.ends(start)[0, 0]])
        self.interpolator = _interpolator(field, first)
        self._leg_intervals = max(_LEG_BYTES // self.interpolator.slice_bytes - order, 1)
        self._capacity = max(CACHE_BYTES // self.interpolator.slice_bytes, order + 2)
        self._cache: OrderedDict[int, Slice] = OrderedDict()
        self._cache_lock, self._file_lock = threading.Lock(), threading.Lock()
        self._check_every = self.interpolator.time_between_checks(first)
        if len(field.times) > 1:  # A step between checks must not span more slices than a leg may hold.
            longest = min(self._leg_intervals, 8) * float(np.median(np.diff(field.times)))
            self._check_every = min(self._check_every, longest)

    def velocity(self, time: float, state: Floats) -> Floats:
        """The interpolated velocity (D,) at one state, in axis units per unit of time."""
        return self._leg(np.array([time], dtype=float)).kernel(time, np.asarray(state, dtype=float))

    def velocities(self, states: Floats, times: Floats) -> Floats:
        """The velocities (M, D) at states (M, D) and their times (M,); NaN on land and off the grid."""
        states, times = self._wrapped(states), np.asarray(times, dtype=float)
        values = np.empty(states.shape)
        for rows, leg in self._legs_of_points(times):
            some = states[rows]
            is_wet = self.interpolator.places(leg, some) == WATER
            values[rows] = np.where(is_wet[:, None], leg.kernel.evaluate(some, leg.times), np.nan)
        return values

    def places(self, states: Floats, time: float) -> Array:
        """WATER, LAND or OUTSIDE for each of the states (M, D)."""
        states, places = self._wrapped(states), np.zeros(len(states), np.int8)
        for rows, leg in self._legs_of_points(np.full(len(states), time)):
            places[rows] = self.interpolator.places(leg, states[rows])
        return places

    def advance(self, states: Floats, times: Floats, integrate: Integrate) -> tuple[Samples, Array]:
        """`System.advance`, leg by leg, and where each particle ended: in WATER, on LAND or OUTSIDE.

        Particles are also checked between the times asked for.
        """
        times, states = np.asarray(times, dtype=float), self._wrapped(states)
        parts = max(math.ceil(np.diff(times).max(initial=0) / self._check_every), 1)
        checks = np.append(times[:-1, None] + np.diff(times)[:, None] * (np.arange(parts) / parts), times[-1])
        points = np.zeros((len(states), len(times), states.shape[1]))
        points[:, 0] = states
        counts, status = np.ones(len(states), dtype=np.int64), np.full(len(states), Status.RUNNING)
        ends = np.zeros(len(states), np.int8)
        for first, last in self._legs(checks):
            running = np.flatnonzero(status == Status.RUNNING)
            if not len(running):
                break
            leg = self._leg(checks[first : last + 1])
            begin = first // parts + 1
            for rows in np.split(running, range(_ROWS, len(running), _ROWS)):
                samples = integrate(leg.kernel, states[rows], leg.times)
                reached = np.array(samples.counts)
                ends[rows] = self.interpolator.stop(leg, samples.points, reached)
                points[rows, begin : last // parts + 1] = samples.points[:, begin * parts - first :: parts]
                states[rows], counts[rows] = samples.points[:, -1], (first + reached - 1) // parts + 1
                status[rows] = np.where(ends[rows] == WATER, np.asarray(samples.status), Status.ESCAPED)
        return Samples(points, counts, status), ends

    def _wrapped(self, states: Floats) -> Floats:
        """With periodic coordinates within their bounds, and longitudes counted as the grid counts them."""
        space = self.field.space
        states = np.array(states, dtype=float)
        states = space.wrap(states) if space.periodic.any() else states
        if space.geographic and not space.periodic[0] and space.upper[0] - space.lower[0] < 360:
            states[:, 0] -= 360 * np.rint((states[:, 0] - (space.lower[0] + space.upper[0]) / 2) / 360)
        return states

    def _legs(self, checks: Floats) -> Iterator[tuple[int, int]]:
        """The first and last index of each leg."""
        intervals, first = self.timeline.intervals(checks), 0
        while True:
            beyond = int(np.searchsorted(intervals, intervals[first] + self._leg_intervals))
            last = min(first + _LEG_POINTS, beyond, len(checks) - 1)
            yield first, last
            if (first := last) == len(checks) - 1:
                return

    def _legs_of_points(self, times: Floats) -> Iterator[tuple[Array | slice, Leg]]:
        """Times in any order, in groups that each fit in a leg: their indices, and that leg."""
        if len(times) and (times[1:] >= times[:-1]).all():
            first, last = self.timeline.intervals(times[[0, -1]])
            if last - first < self._leg_intervals:
                yield slice(None), self._leg(times)
                return
        order = np.argsort(times, kind="stable")
        groups = self.timeline.intervals(times[order]) // self._leg_intervals
        for rows in np.split(order, np.flatnonzero(np.diff(groups)) + 1):
            if len(rows):
                yield rows, self._leg(times[rows])

    def _leg(self, times: Floats) -> Leg:
        timeline = self.timeline
        within = timeline.intervals(times)
        intervals = np.arange(within[0], within[-1] + 1)
        stencils, weights = timeline.stencils(intervals)
        needed, places = np.unique(stencils, return_inverse=True)
        slices = [self._slice(int(self._indices[index])) for index in needed]
        addresses = np.array([each.coefficients.ctypes.data for each in slices], np.int64)[places.ravel()]
        lands = np.array([0 if each.land is None else each.land.ctypes.data for each in slices], np.int64)
        table = tabulate(timeline.starts(np.append(intervals, intervals[-1] + 1)), weights)
        data = self.interpolator.data.copy()
        data[: SLICES + 1] = table.ctypes.data, len(intervals), timeline.order, addresses.ctypes.data
        address, in_use = self.interpolator.address(timeline.order), (self, slices, table, addresses)
        kernel = Kernel(address, data, in_use, self.field.space.dimension)
        return Leg(times, kernel, lands[np.searchsorted(needed, timeline.ends(within))])

    def _slice(self, index: int) -> Slice:
        if known := self._cached(index):
            return known
        with self._file_lock:
            if known := self._cached(index):
                return known
            made = self.interpolator.prepare(index, self._sign)
            with self._cache_lock:
                self._cache[index] = made
                if len(self._cache) > self._capacity:
                    self._cache.popitem(last=False)
            return made

    def _cached(self, index: int) -> Slice | None:
        with self._cache_lock:
            if index in self._cache:
                self._cache.move_to_end(index)
            return self._cache.get(index)


def _interpolator(field: Field, first: int) -> Interpolator:
    """Each kind loads compiled code of its own."""
    if isinstance(field.grid, StraightGrid):
        from ergoq_plugins.data.fields.interpolation.straight import SplineInterpolator

        return SplineInterpolator(field, field.grid, first)
    from ergoq_plugins.data.fields.interpolation.cells import CellInterpolator

    return CellInterpolator(field, field.grid, first)
