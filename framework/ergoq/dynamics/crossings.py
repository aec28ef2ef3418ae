"""Where trajectories cross a surface, found on the polynomials of the integrator's steps.

The surface's formula is evaluated at a few times in each step. Where it changes sign, the step's polynomial goes
into a queue, and the roots of a full queue are found together, in vectors.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.driver import (
    COUNT,
    EFFORT,
    END,
    LATEST,
    REACHED,
    ROW,
    Driver,
    Limits,
    drive,
    on_curve,
    wrapped,
)
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import CURVE, LANES, MAX_STEPS_PER_SAMPLE, TIME, WIDTH, Stepper
from ergoq.interfaces.surface import Surface
from ergoq.simd.builder import DOUBLE, INTEGER, Function, Value, Variable
from ergoq.simd.compiler import aligned_zeros, compile_function
from ergoq.simd.elementary import operations
from ergoq.space import StateSpace

# A step is searched in this many parts, each at its end and at one time within.
_PARTS = 2
# The rows of the queue (rows, LANES). The bracket's times count from the step's start, and _SLOT is an integer.
_LOW, _HIGH, _LOW_VALUE, _HIGH_VALUE, _TARGET, _STEP_START, _SLOT, _COEFFICIENTS = range(8)
_ROOTS_AT_ONCE = 16
_MOST_ITERATIONS = 100


def find_crossings(
    kernel: Kernel,
    space: StateSpace,
    accuracy: float,
    surface: Surface,
    count: int,
    stepper: Stepper,
    states: Floats,
    starts: Floats,
) -> tuple[Floats, Floats, Array]:
    """Points (B, count, D) and times (B, count), NaN where there are none, and whether (B,) no step failed."""
    kernel._check_states(states, space)
    driver, solver = _compile(surface, stepper.degree, space.names, tuple(space.periodic))
    points, times = np.empty((len(states), count, space.dimension)), np.empty((len(states), count))
    # Times near the start have the most digits to spare.
    clocks = np.full(len(states), space.start) if space.autonomous else np.ascontiguousarray(starts)
    end = np.inf if space.end is None else space.end
    # However smooth the motion, the formula must be looked at several times in a circuit.
    limits = Limits(
        surface.turnover / 64, surface.turnover / (2 if space.autonomous else 4), 10 * MAX_STEPS_PER_SAMPLE
    )
    queue = aligned_zeros(_COEFFICIENTS + (stepper.degree + 1) * space.dimension, LANES)
    own = count, solver, clocks, np.array([surface.longest_wait, end]), queue, points, times
    counts, finished = drive(
        driver, kernel, space, accuracy, stepper, limits, space.wrap(states).copy(), *own
    )
    if (counts < count).any() or space.end is not None:
        missing = (np.arange(count) >= counts[:, None]) | (times > end)
        points[missing], times[missing] = np.nan, np.nan
    times += (starts - clocks)[:, None]
    return points, times, finished


@functools.lru_cache(maxsize=64)
def _compile(
    surface: Surface, degree: int, names: tuple[str, ...], periodic: tuple[bool, ...]
) -> tuple[int, int]:
    sources = _Searcher(surface, degree, names).write(), _write_solver(surface, degree, names, periodic)
    return compile_function(sources[0]), compile_function(sources[1])


def _formula_at(
    surface: Surface, names: tuple[str, ...], curve: Callable[[int], list[Value]], since: Value
) -> Value:
    """The surface's formula at a time `since` the start of a step, in which `curve` gives each axis's polynomial."""
    used = surface.formula.names
    values = {name: on_curve(curve(axis), since) for axis, name in enumerate(names) if name in used}
    return surface.formula.evaluate(values, operations(since.function, since.width))


class _Searcher(Driver):
    """COUNT is the number of crossings found, and LATEST the formula's value at TIME, or NaN at the start."""

    def __init__(self, surface: Surface, degree: int, names: tuple[str, ...]) -> None:
        super().__init__(len(names), degree, "iippppp")
        self.surface, self.names = surface, names
        self.wanted, self.solver, self.starts, waits, self.queue, self.points, self.times = self.own
        self.longest_wait, self.end = waits[0], waits[1]
        self.queued = Variable(self.function.integer(0))

    def start(self, lane: Value, row: Value) -> None:
        self.at(TIME, lane)[0] = self.starts[row]
        self.note(END, lane)[0] = (self.starts[row] + self.longest_wait).minimum(self.end)
        self.note(COUNT, lane)[0] = 0
        self.note(LATEST, lane)[0] = math.nan

    def collect(self) -> None:
        self.interpolate()
        with self.vectors() as (lane, active):
            good, latest = self.accepted(lane, active), self.note(LATEST, lane).load(WIDTH)
            length = self.note(REACHED, lane).load(WIDTH) - self.load(TIME, lane)
            before = Variable(latest)
            opening = good & ~latest.compare("==", latest)
            with self.function.when(opening.bits().compare("!=", 0), rare=True):
                before.value = opening.select(self._open(lane, opening, length), latest)
            nodes = [(length.like(0.0), before.value)]
            for part in range(1, _PARTS + 1):
                end = length * (part / _PARTS)
                last = end, self._value(lane, end)
                nodes += [self._between(lane, nodes[-1], last), last]
            self.note(LATEST, lane).store(good.select(nodes[-1][1], latest))
            self._queue_crossings(lane, good, nodes)

    def finish(self) -> None:
        self.function.call(self.solver, self.queued.value, self.queue, self.circles, self.points, self.times)
        self.queued.value = self.function.integer(0)

    def _value(self, lane: Value, since: Value) -> Value:
        return _formula_at(self.surface, self.names, lambda axis: self.curve(lane, axis, WIDTH), since)

    def _level(self, value: Value) -> Value:
        """A whole number that rises by 1 at each crossing upwards; NaN for NaN."""
        if self.surface.modulus:
            return (value / self.surface.modulus).intrinsic("floor")
        below = value.compare("<", 0.0).select(value.like(0.0), math.nan)
        return value.compare(">=", 0.0).select(value.like(1.0), below)

    def _is_wanted(self, rise: Value) -> Value:
        """Whether a change is in the direction that is wanted."""
        return rise.compare({"up": ">", "down": "<", "both": "!="}[self.surface.direction], 0.0)

    def _open(self, lane: Value, opening: Value, length: Value) -> Value:
        """The formula at the start. A start on the surface is a crossing, whichever side rounding has put it."""
        zero, modulus = length.like(0.0), self.surface.modulus
        value, soon = self._value(lane, zero), (length / (2 * _PARTS)).minimum(self.first_step)
        move = (self._value(lane, soon) - value) * (1e-6 * self.first_step) / soon
        nearest = (value / modulus + 0.5).intrinsic("floor") * modulus if modulus else zero
        on_surface = opening & (value - nearest).intrinsic("fabs").compare("<", move.intrinsic("fabs"))
        with self.function.each_bit((on_surface & self._is_wanted(move)).bits()) as place:
            self._add(lane + place, [self.function.constant(0.0)] * 5)
        return on_surface.select(nearest + move, value)

    def _between(
        self, lane: Value, first: tuple[Value, Value], last: tuple[Value, Value]
    ) -> tuple[Value, Value]:
        """A time and value between two others: the middle, or where the orbit dips through the surface and back."""
        half = (last[0] - first[0]) * 0.5
        middle = first[0] + half
        value = self._value(lane, middle)
        # The vertex of the parabola through the three values.
        offset = ((first[1] - last[1]) / (2 * (first[1] + last[1]) - 4 * value)).clip(-1.0, 1.0)
        vertex = middle + offset * half
        extreme, level = self._value(lane, vertex), self._level(value)
        dips = level.compare("==", self._level(first[1])) & level.compare("==", self._level(last[1]))
        dips &= offset.intrinsic("fabs").compare("<", 1.0)
        return dips.select(vertex, middle), dips.select(extreme, value)

    def _queue_crossings(self, lane: Value, good: Value, nodes: list[tuple[Value, Value]]) -> None:
        """`nodes` are times in the step, in order, with the formula's values."""
        function, levels = self.function, [self._level(value) for _, value in nodes]
        # The nodes go through memory, so that one loop over bits serves every interval of every lane.
        table = function.variable(function.constant(0.0, width=3 * len(nodes) * WIDTH)).of(DOUBLE)
        rows = [
            each for (time, value), level in zip(nodes, levels, strict=True) for each in (time, value, level)
        ]
        hits = function.integer(0)
        for index in range(len(nodes) - 1):
            hits |= (good & self._is_wanted(levels[index + 1] - levels[index])).bits() << index * WIDTH
        for index, row in enumerate(rows):
            (table + ((index % 3) * len(nodes) + index // 3) * WIDTH).store(row)
        with function.each_bit(hits) as place:
            (low, high), (low_value, high_value), (before, after) = (
                [table[place + (kind * len(nodes) + side) * WIDTH] for side in (0, 1)] for kind in range(3)
            )
            own, modulus = lane + (place & (WIDTH - 1)), self.surface.modulus
            if not modulus:
                self._add(own, [low, high, low_value, high_value, low.like(0.0)])
            else:
                passed = (after - before).intrinsic("fabs").minimum(self.wanted.cast("sitofp", DOUBLE))
                with function.loop(passed.cast("fptosi", INTEGER)) as turn:
                    ahead = turn.cast("sitofp", DOUBLE)
                    target = after.compare(">", before).select(before + 1.0 + ahead, before - ahead) * modulus
                    self._add(own, [low, high, low_value - target, high_value - target, target])

    def _add(self, lane: Value, bracket: list[Value]) -> None:
        """Queue one crossing, unless the trajectory has enough. `bracket` has the rows _LOW to _TARGET."""
        function, count = self.function, self.note(COUNT, lane)[0]
        with function.when(count.compare("<", self.wanted)):
            entry = self.queue + self.queued.value
            for row, value in enumerate([*bracket, self.at(TIME, lane)[0]]):
                entry[row * LANES] = value
            entry.of(INTEGER)[_SLOT * LANES] = self.note(ROW, lane)[0] * self.wanted + count
            with function.loop(self.dimension) as axis:
                for power in range(self.degree + 1):
                    row_start = entry + (_COEFFICIENTS + power * self.dimension) * LANES
                    row_start[axis * LANES] = self.at(CURVE + power, lane, axis)[0]
            reached = self.note(REACHED, lane)[0]
            deadline = (reached + self.longest_wait).minimum(self.end)
            self.note(END, lane)[0] = (count + 1).compare("<", self.wanted).select(deadline, reached)
            self.note(COUNT, lane)[0] = count + 1
            self.note(EFFORT, lane)[0] = 0.0
            self.queued.value += 1
            with function.when(self.queued.value.compare("==", LANES)):
                self.finish()


def _write_solver(surface: Surface, degree: int, names: tuple[str, ...], periodic: tuple[bool, ...]) -> str:
    """Writes solve(count, queue, circles, points, times)."""
    function, dimension = Function("ipppp"), len(names)
    count, queue, axes, points, times = function.arguments
    with function.loop(count, _ROOTS_AT_ONCE) as first:

        def row(index: int) -> Value:
            return (queue + index * LANES + first).load(_ROOTS_AT_ONCE)

        def curve(axis: int) -> list[Value]:
            return [row(_COEFFICIENTS + power * dimension + axis) for power in range(degree + 1)]

        root = _secant(
            lambda since: _formula_at(surface, names, curve, since) - row(_TARGET),
            *map(row, (_LOW, _HIGH, _LOW_VALUE, _HIGH_VALUE)),
        )
        # The results take the place of the first coefficients, from where they are handed out one by one.
        for axis in range(dimension):
            values = on_curve(curve(axis), root)
            values = wrapped(values, axes + 3 * axis) if periodic[axis] else values
            (queue + (_COEFFICIENTS + axis) * LANES + first).store(values)
        (queue + _STEP_START * LANES + first).store(row(_STEP_START) + root)
    with function.loop(count) as entry:
        slot = queue.of(INTEGER)[entry + _SLOT * LANES]
        times[slot] = queue[entry + _STEP_START * LANES]
        for axis in range(dimension):
            points[slot * dimension + axis] = queue[entry + (_COEFFICIENTS + axis) * LANES]
    return function.finish()


def _secant(
    value_at: Callable[[Value], Value], low: Value, high: Value, low_value: Value, high_value: Value
) -> Value:
    """The root in a bracket by the secant method, with bisection wherever that would leave the bracket."""
    function, tolerance, rising = low.function, 1e-10 * (high - low), high_value.compare(">", low_value)
    left, right = Variable(low), Variable(high)
    older, older_value, newer, newer_value = map(Variable, (low, low_value, high, high_value))
    # A lane that has converged stays as it is, so its root does not depend on the other lanes.
    unsettled = Variable(low.like(1.0))
    iterations = Variable(function.integer(0))

    def going() -> Value:
        some = unsettled.value.compare("!=", 0.0).bits().compare("!=", 0)
        return some & iterations.value.compare("<", _MOST_ITERATIONS)

    with function.repeat(going):
        slope = (newer_value.value - older_value.value) / (newer.value - older.value)
        guess = newer.value - newer_value.value / slope
        inside = guess.compare(">=", left.value) & guess.compare("<=", right.value)
        guess = inside.select(guess, (left.value + right.value) * 0.5)
        guess = unsettled.value.compare("!=", 0.0).select(guess, newer.value)
        unsettled.value = (
            (guess - newer.value).intrinsic("fabs").compare(">", tolerance).select(low.like(1.0), 0.0)
        )
        value = value_at(guess)
        beyond = ~(value.compare(">", 0.0) ^ rising)
        left.value, right.value = beyond.select(left.value, guess), beyond.select(guess, right.value)
        older.value, older_value.value = newer.value, newer_value.value
        newer.value, newer_value.value = guess, value
        iterations.value += 1
    return newer.value
