"""Samples of a batch of trajectories at given times, read off the polynomials of the integrator's steps."""

import functools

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
from ergoq.dynamics.stepping import MAX_STEPS_PER_SAMPLE, TIME, WIDTH, Stepper
from ergoq.simd.builder import INTEGER, Value, Variable
from ergoq.simd.compiler import compile_function
from ergoq.simd.vectors import prefetch
from ergoq.space import StateSpace

# In numbers: four cache lines.
_FETCHED_AHEAD = 32


def integrate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, accuracy: float, stepper: Stepper
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) each trajectory reached."""
    kernel._check_states(states, space)
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = initial = space.wrap(states)
    if len(times) < 2:
        return points, np.ones(len(states), np.int64)
    first_step = times[1] - times[0]
    # A step that has grown through a calm spell must not jump over a pulse of forcing.
    limits = Limits(first_step, np.inf if space.autonomous else 16 * first_step, MAX_STEPS_PER_SAMPLE)
    driver, last = _compile(stepper.degree, tuple(space.periodic)), points[:, 0].copy()
    padded = np.append(times, np.inf)
    counts, finished = drive(
        driver, kernel, space, accuracy, stepper, limits, last, len(times), padded, points
    )
    points[:1, 0] = initial[:1]  # Idle lanes have written here.
    stopped = np.flatnonzero(~finished)
    counts[stopped] = np.minimum(counts[stopped], len(times) - 1)
    points[stopped, counts[stopped]] = last[stopped]
    return points, counts


@functools.cache
def _compile(degree: int, periodic: tuple[bool, ...]) -> int:
    return compile_function(_Sampler(degree, periodic).write())


class _Sampler(Driver):
    """COUNT is the number of samples taken, and LATEST the time of the next."""

    def __init__(self, degree: int, periodic: tuple[bool, ...]) -> None:
        super().__init__(len(periodic), degree, "ipp")
        self.periodic = periodic
        self.samples, self.times, self.points = self.own
        self.end = self.times[self.samples - 1]

    def start(self, lane: Value, row: Value) -> None:
        self.at(TIME, lane)[0] = self.times[0]
        self.note(END, lane)[0] = self.end
        self.note(COUNT, lane)[0] = 1
        self.note(LATEST, lane)[0] = self.times[1]

    def collect(self) -> None:
        function = self.function
        pending = Variable(function.integer(0))
        with self.vectors() as (lane, active):
            due = self.note(LATEST, lane).load(WIDTH).compare("<=", self.note(REACHED, lane).load(WIDTH))
            pending.value |= (self.accepted(lane, active) & due).bits() << lane
        with function.when(pending.value.compare("!=", 0)):
            self.interpolate()
            with self.vectors() as (lane, active):
                self._take_samples(lane, self.accepted(lane, active))

    def _take_samples(self, lane: Value, accepted: Value) -> None:
        """For a vector of lanes: one sample from each whose step holds another, until none does."""
        reached, time = self.note(REACHED, lane).load(WIDTH), self.load(TIME, lane)
        count, latest, effort = (
            Variable(self.note(row, lane).load(WIDTH)) for row in (COUNT, LATEST, EFFORT)
        )
        first = self.note(ROW, lane).load(WIDTH) * self.samples

        def due() -> Value:
            return accepted & latest.value.compare("<=", reached)

        with self.function.repeat(lambda: due().bits().compare("!=", 0)):
            taking, since = due(), latest.value - time
            # The other lanes write over the very first point, which is cheaper than a branch for each.
            slots = taking.select(first + count.value, 0)
            count.value += taking.cast("zext", INTEGER)
            following = taking.select(count.value, 0)
            times = self.function.gather([self.times[following.lane(each)] for each in range(WIDTH)])
            latest.value = taking.select(times, latest.value)
            effort.value = (~taking).select(effort.value, 0.0)
            self._store(lane, since, slots * self.dimension)
        for row, variable in ((COUNT, count), (LATEST, latest), (EFFORT, effort)):
            self.note(row, lane).store(variable.value)

    def _store(self, lane: Value, since: Value, offsets: Value) -> None:
        targets = [self.points + offsets.lane(each) for each in range(WIDTH)]
        for target in targets:
            # The processor does not foresee the writes to so many rows.
            prefetch(target + _FETCHED_AHEAD)
        for axis, periodic in enumerate(self.periodic):
            values = on_curve(self.curve(lane, axis, WIDTH), since)
            values = wrapped(values, self.circles + 3 * axis) if periodic else values
            for each, target in enumerate(targets):
                target[axis] = values.lane(each)
