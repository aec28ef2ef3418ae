"""Compiled passes over a stretch of samples. All arrays are contiguous, and all counts are 64-bit integers."""

import functools
import math

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import Status
from ergoq.simd.builder import DOUBLE, INTEGER, SINGLE, Function, Memory, Value, Variable
from ergoq.simd.compiler import compile_function, run
from ergoq.simd.vectors import in_vectors, reduce

_WIDTH = 8
# The bounds are repeated for so many points, so that a flat loop over vectors can clear them all.
_POINTS_TOGETHER = 4 * _WIDTH


def cut_at_exit(points: Floats, lower: Floats, upper: Floats, counts: Array, status: Array) -> None:
    """End each trajectory before its first point that is outside the bounds or not a number."""
    rows, samples, dimension = points.shape
    bounds, exits = np.empty((2, _POINTS_TOGETHER, dimension)), np.empty(rows, np.int64)
    bounds[0], bounds[1] = lower, upper
    run(_compile_exits(), rows, samples, dimension, points, counts, bounds[0], bounds[1], exits)
    if len(left := np.flatnonzero(exits < counts * dimension)):
        counts[left], axes = np.divmod(exits[left], dimension)
        status[left] = np.where(np.isfinite(points[left, counts[left], axes]), Status.ESCAPED, Status.FAILED)


@functools.cache
def _compile_exits() -> int:
    """For each row, the place of its first number that is out of bounds; else how many numbers it has."""
    function = Function("iiippppp")
    rows, samples, dimension, points, counts, lower, upper, exits = function.arguments
    block = dimension * _POINTS_TOGETHER

    def inside(values: Memory, place: Value, width: int) -> Value:
        value, low, high = ((each + place).load(width) for each in (values, lower, upper))
        return value.compare(">=", low) & value.compare("<=", high)

    with function.loop(rows) as row:
        end = Variable(counts.of(INTEGER)[row] * dimension)
        with function.loop(end.value, block) as first:
            values, rest = points + row * samples * dimension + first, end.value - first
            doubtful = Variable(rest.compare("<", block).cast("zext", INTEGER))
            with function.when(rest.compare(">=", block)), function.loop(block, _WIDTH) as place:
                doubtful.value |= (~inside(values, place, _WIDTH)).bits()
            with (
                function.when(doubtful.value.compare("!=", 0), rare=True),
                function.loop(rest.minimum(block)) as place,
                function.when(~inside(values, place, 0), rare=True),
            ):
                end.value = end.value.minimum(first + place)
        exits.of(INTEGER)[row] = end.value
    return compile_function(function.finish())


def all_finite(values: Floats) -> bool:
    total = np.empty(1)
    run(_compile_times_zero(), values.size, values, total)
    return bool(total[0] == 0)


@functools.cache
def _compile_times_zero() -> int:
    """Σ 0 × value, which is NaN if any value is NaN or infinite."""
    function = Function("ipp")
    count, values, result = function.arguments
    total = Variable(function.constant(0, DOUBLE, 4 * _WIDTH))

    def body(first: Value, length: int) -> None:
        total.value += total.value.like(0.0) * (values + first).load(length if length > 1 else 0)

    in_vectors(function, count, 4 * _WIDTH, body)
    result[0] = reduce(total.value)
    return compile_function(function.finish())


def keep(
    points: Floats, times: Floats, counts: Array, rows: Array, kept: Array, kept_times: Floats, places: Array
) -> None:
    """Keep one sample from each block of `stride`; when the room is full, drop half and double the stride.

    The trajectories of `points` are those `rows` of `kept` (single precision), `kept_times` and `places`.
    `places` (B, 3) holds the samples seen, the doublings so far and the samples kept. The pick within a block
    is scrambled, since a fixed one would show a single island of a chain whose period divides the stride.
    """
    sizes = len(rows), points.shape[1], len(times), kept.shape[1]
    run(_compile_keep(points.shape[2]), *sizes, points, times, counts, rows, kept, kept_times, places)


@functools.cache
def _compile_keep(dimension: int) -> int:
    function = Function("iiiippppppp")
    total, samples, time_rows, room, points, times, counts, rows, kept, kept_times, places = (
        function.arguments
    )
    with function.loop(total) as given:
        row, count = rows.of(INTEGER)[given], counts.of(INTEGER)[given]
        place = places.of(INTEGER) + 3 * row
        slots = _Slots(kept.of(SINGLE) + row * room * dimension, kept_times + row * room, dimension)
        own_points = points + given * samples * dimension
        own_times = times + given.minimum(time_rows - 1) * samples
        seen, first_level = place[0], place[1]
        level, filled = Variable(first_level), Variable(place[2])

        def next_sample() -> Value:
            within = _scramble(filled.value, level.value) & ((function.integer(1) << level.value) - 1)
            return (filled.value << level.value) + within - seen

        with function.repeat(lambda: next_sample().compare("<", count)):
            sample = next_sample()
            slots.fill(filled.value, own_points + sample * dimension, own_times[sample])
            filled.value += 1
            with function.when(filled.value.compare("==", room), rare=True):
                level.value += 1
                filled.value = room >> 1
                with function.loop(filled.value) as slot:
                    slots.move(2 * slot + (_scramble(slot, level.value) & 1), slot)
        with (
            function.when(level.value.compare(">", first_level)),
            function.loop(room - filled.value) as spare,
        ):
            slots.empty(filled.value + spare)
        place[0], place[1], place[2] = seen + count, level.value, filled.value
    return compile_function(function.finish())


class _Slots:
    """One trajectory's kept samples, in the function being written."""

    def __init__(self, states: Memory, times: Memory, dimension: int) -> None:
        self.states, self.times, self.dimension = states, times, dimension

    def fill(self, slot: Value, point: Memory, time: Value) -> None:
        def body(axis: Value, length: int) -> None:
            self._state(slot, axis).store((point + axis).load(length).cast("fptrunc", SINGLE))

        in_vectors(slot.function, self.dimension, _WIDTH, body)
        self.times[slot] = time

    def move(self, source: Value, target: Value) -> None:
        def body(axis: Value, length: int) -> None:
            self._state(target, axis).store(self._state(source, axis).load(length))

        in_vectors(source.function, self.dimension, _WIDTH, body)
        self.times[target] = self.times[source]

    def empty(self, slot: Value) -> None:
        def body(axis: Value, length: int) -> None:
            self._state(slot, axis).store(slot.function.constant(math.nan, SINGLE, length))

        in_vectors(slot.function, self.dimension, _WIDTH, body)
        self.times[slot] = math.nan

    def _state(self, slot: Value, axis: Value) -> Memory:
        return self.states + slot * self.dimension + axis


def _scramble(slot: Value, level: Value) -> Value:
    """A hash of both. It is 0 for the first slot, which so keeps the initial condition."""
    mixed = (slot * 2654435761 + level * 40503) & 0x7FFFFFFF
    return slot.compare(">", 0).select(((mixed ^ (mixed >> 15)) * 2246822519) >> 16, 0)
