"""The loop that takes error-controlled steps for a batch of trajectories, each with steps of its own.

Each trajectory occupies a lane of the vector code. A lane that finishes is refilled from those waiting, and
when none wait the lanes close up, so no work goes to finished trajectories.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import (
    ALLOWED,
    BLOCKS,
    CENTRE,
    CURVE,
    ERROR,
    GROWTH,
    LANES,
    NEW_SLOPE,
    NEW_STATE,
    RELATIVE,
    SLOPE,
    STATE,
    STEP,
    TIME,
    WIDTH,
    Stepper,
)
from ergoq.simd.builder import INTEGER, Function, Memory, Value, Variable
from ergoq.simd.compiler import aligned_zeros, run
from ergoq.space import StateSpace

# The rows of the notes (NOTES, LANES) that the loop keeps on its lanes. ROW and COUNT hold integers.
ROW, COUNT, EFFORT, END, LATEST, REACHED, NOTES = range(7)


@dataclass(frozen=True)
class Limits:
    first_step: float
    longest_step: float
    most_steps: int
    """Between two samples or crossings."""


def drive(
    driver: int,
    kernel: Kernel,
    space: StateSpace,
    accuracy: float,
    stepper: Stepper,
    limits: Limits,
    states: Floats,
    *own: int | Array,
) -> tuple[Array, Array]:
    """Run a compiled `Driver` with its `own` arguments. `states` (B, D) become the last ones reached.

    Returns each trajectory's COUNT (B,), and whether (B,) it reached its END.
    """
    lower, extent = space.lower, space.upper - space.lower
    work = aligned_zeros(BLOCKS, space.dimension, LANES)
    work[ALLOWED] = (accuracy * extent / 2)[:, None]
    work[RELATIVE] = np.where(space.periodic, 0.0, accuracy)[:, None]
    work[CENTRE] = (lower + extent / 2)[:, None]
    numbers = np.array([limits.first_step, limits.longest_step, limits.most_steps], dtype=float)
    counts, finished = np.zeros((2, len(states)), np.int64)
    code = stepper.attempt, stepper.interpolate, stepper.hindsight, kernel.address
    arrays = kernel.data, work, aligned_zeros(NOTES, LANES), numbers, circles(space), states, counts, finished
    run(driver, *code, len(states), *arrays, *own)
    return counts, finished.astype(bool)


def circles(space: StateSpace) -> Floats:
    """(D, 3) what `wrapped` needs of each axis."""
    extent = space.upper - space.lower
    return np.column_stack([space.lower, extent, 1 / extent])


def wrapped(values: Value, circle: Memory) -> Value:
    """`values` brought within a periodic axis, whose row of `circles` is at `circle`."""
    lower, extent, rate = circle[0], circle[1], circle[2]
    # Rounding can make the whole turns one too many.
    return (values - ((values - lower) * rate).intrinsic("floor") * extent).maximum(lower)


def on_curve(coefficients: list[Value], since: Value) -> Value:
    """A step's polynomial at the time `since` its start."""
    # Even and odd powers apart make two short chains of dependent instructions, not one long one.
    even, odd = ((since * since).polynomial(coefficients[first::2]) for first in (0, 1))
    return even + since * odd


class Driver(ABC):
    """Writes the loop. A subclass says what to collect from each step, and has the arguments `own_signature`."""

    def __init__(self, dimension: int, degree: int, own_signature: str) -> None:
        self.dimension, self.degree = dimension, degree
        self.function = function = Function("iiiii" + "pppppppp" + own_signature)
        self._attempt, self._interpolate, self._hindsight, self._kernel, self._total = function.arguments[:5]
        self._data, self.work, self.notes, numbers, self.circles, self._states = function.arguments[5:11]
        self._counts, self._finished = (each.of(INTEGER) for each in function.arguments[11:13])
        self.own = function.arguments[13:]
        self.first_step, self._longest_step, self._most_steps = (numbers[index] for index in range(3))
        self._lanes, self._started = Variable(function.integer(0)), Variable(function.integer(0))

    @abstractmethod
    def start(self, lane: Value, row: Value) -> None:
        """Set TIME, END, COUNT and LATEST for a trajectory that has been given a lane."""

    @abstractmethod
    def collect(self) -> None:
        """Take what is wanted from the steps between TIME and REACHED, and reset EFFORT where there was some."""

    def finish(self) -> None:  # noqa: B027
        """After the last step of the last trajectory."""

    def write(self) -> str:
        with self.function.repeat(lambda: self._lanes.value.compare(">", 0) | self._some_wait()):
            with self.function.when(self._has_room() & self._some_wait()):
                self._refill()
            self._call_stepper(self._attempt)
            with self.vectors() as (lane, active):
                time, step, end = (
                    self.load(TIME, lane),
                    self.load(STEP, lane),
                    self.note(END, lane).load(WIDTH),
                )
                after = step.compare("==", end - time).select(end, time + step)
                self.note(REACHED, lane).store(self.accepted(lane, active).select(after, time))
                self.note(EFFORT, lane).store(self.note(EFFORT, lane).load(WIDTH) + 1.0)
            self.collect()
            self._release(*self._accept())
        self.finish()
        return self.function.finish()

    def at(self, block: int, lane: Value | int, axis: Value | int = 0) -> Memory:
        return self.work + block * self.dimension * LANES + axis * LANES + lane

    def load(self, block: int, lane: Value, axis: Value | int = 0) -> Value:
        return self.at(block, lane, axis).load(WIDTH)

    def note(self, row: int, lane: Value) -> Memory:
        place = self.notes + row * LANES + lane
        return place.of(INTEGER) if row in (ROW, COUNT) else place

    def curve(self, lane: Value, axis: int, width: int) -> list[Value]:
        return [self.at(CURVE + power, lane, axis).load(width) for power in range(self.degree + 1)]

    def accepted(self, lane: Value, active: Value) -> Value:
        return active & self.load(ERROR, lane).compare("<=", 1.0)

    def interpolate(self) -> None:
        """Have CURVE filled."""
        with self.function.when(self._interpolate.compare("!=", 0)):
            self._call_stepper(self._interpolate)

    @contextmanager
    def vectors(self) -> Iterator[tuple[Value, Value]]:
        """Loop over the first lane of each vector, with a mask of its lanes that hold a trajectory."""
        lanes = self._lanes.value
        with self.function.loop(lanes, WIDTH) as lane:
            yield lane, self.function.constant(list(range(WIDTH)), INTEGER).compare("<", lanes - lane)

    def _some_wait(self) -> Value:
        return self._started.value.compare("<", self._total)

    def _has_room(self) -> Value:
        return self._lanes.value.compare("<", LANES)

    def _call_stepper(self, address: Value) -> None:
        dimension = self.function.integer(self.dimension)
        self.function.call(address, self._lanes.value, dimension, self._kernel, self._data, self.work)

    def _refill(self) -> None:
        function, known = self.function, self._lanes.value
        with function.repeat(lambda: self._has_room() & self._some_wait()):
            lane, row = self._lanes.value, self._started.value
            self.note(ROW, lane)[0] = row
            self.note(EFFORT, lane)[0] = 0.0
            self.at(STEP, lane)[0] = self.first_step
            with function.loop(self.dimension) as axis:
                self.at(STATE, lane, axis)[0] = self._states[row * self.dimension + axis]
            self.start(lane, row)
            self._lanes.value, self._started.value = lane + 1, row + 1
        blocks = (self.at(block, 0) for block in (TIME, STATE, NEW_SLOPE))
        function.call(self._kernel, self._lanes.value, *blocks, self._data)
        with function.loop(self.dimension) as axis, function.loop(self._lanes.value - known) as new:
            self.at(SLOPE, known + new, axis)[0] = self.at(NEW_SLOPE, known + new, axis)[0]

    def _accept(self) -> tuple[Value, Value]:
        """Move on where the step was good. Returns the lanes that are done and those that failed, as bits."""
        function, hindsight = self.function, self._hindsight.compare("!=", 0)
        done_lanes, failed_lanes = Variable(function.integer(0)), Variable(function.integer(0))
        with self.vectors() as (lane, active):
            good = self.accepted(lane, active)
            time, end = self.note(REACHED, lane).load(WIDTH), self.note(END, lane).load(WIDTH)
            done = good & hindsight.select(self.load(TIME, lane), time).compare(">=", end)
            with function.loop(self.dimension) as axis:
                for old, new in ((STATE, NEW_STATE), (SLOPE, NEW_SLOPE)):
                    kept = good.select(self.load(new, lane, axis), self.load(old, lane, axis))
                    self.at(old, lane, axis).store(kept)
            step = (self.load(STEP, lane) * self.load(GROWTH, lane)).minimum(self._longest_step)
            self.at(TIME, lane).store(time)
            self.at(STEP, lane).store(hindsight.select(step, step.minimum(end - time)))
            moving = step.compare(">=", 1e-12 * self.first_step) & (time + step).compare("!=", time)
            moving &= self.note(EFFORT, lane).load(WIDTH).compare("<=", self._most_steps)
            done_lanes.value |= done.bits() << lane
            failed_lanes.value |= (active & ~moving).bits() << lane
        return done_lanes.value, failed_lanes.value

    def _release(self, done_lanes: Value, failed_lanes: Value) -> None:
        """Record the trajectories that have ended, and move the last lane in use into each one's place."""
        with self.function.each_bit(done_lanes | failed_lanes, descending=True) as lane:
            row, last = self.note(ROW, lane)[0], self._lanes.value - 1
            self._counts[row] = self.note(COUNT, lane)[0]
            self._finished[row] = (done_lanes >> lane) & 1
            with self.function.loop(self.dimension) as axis:
                self._states[row * self.dimension + axis] = self.at(STATE, lane, axis)[0]
                for block in (TIME, STEP, STATE, SLOPE):
                    self.at(block, lane, axis)[0] = self.at(block, last, axis)[0]
            for note in range(NOTES):
                self.note(note, lane)[0] = self.note(note, last)[0]
            self._lanes.value = last
