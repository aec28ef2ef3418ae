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
from ergoq.space import StateSpace

# How many samples a step holds cannot be predicted, so they are taken this many at a time, without branching.
_RUN = 4


def integrate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, accuracy: float, stepper: Stepper
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) each trajectory reached."""
    kernel._check_states(states, space)
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    if len(times) < 2:
        return points, np.ones(len(states), np.int64)
    first_step = times[1] - times[0]
    # A step that has grown through a calm spell must not jump over a pulse of forcing.
    limits = Limits(first_step, np.inf if space.autonomous else 16 * first_step, MAX_STEPS_PER_SAMPLE)
    driver, last = _compile(stepper.degree, tuple(space.periodic)), points[:, 0].copy()
    padded = np.append(times, [np.inf] * _RUN)
    counts, finished = drive(
        driver, kernel, space, accuracy, stepper, limits, last, len(times), padded, points
    )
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
        with function.repeat(lambda: pending.value.compare("!=", 0)):
            lanes, pending.value = pending.value, function.integer(0)
            with function.each_bit(lanes) as lane:
                pending.value |= self._take_run(lane).cast("zext", INTEGER) << lane

    def _take_run(self, lane: Value) -> Value:
        """Returns whether the step holds still more samples. Those written beyond it are overwritten later."""
        sample, reached = self.note(COUNT, lane)[0], self.note(REACHED, lane)[0]
        times = (self.times + sample).load(_RUN)
        # A run that passes the last sample writes that one again.
        since = times.minimum(self.end) - self.at(TIME, lane)[0]
        first = self.note(ROW, lane)[0] * self.samples
        slots = [first + (sample + ahead).minimum(self.samples - 1) for ahead in range(_RUN)]
        for axis, periodic in enumerate(self.periodic):
            values = on_curve(self.curve(lane, axis, 0), since)
            values = wrapped(values, self.circles + 3 * axis) if periodic else values
            for ahead, slot in enumerate(slots):
                self.points[slot * self.dimension + axis] = values.lane(ahead)
        count = sample + times.compare("<=", reached).bits().count_bits()
        following = self.times[count]
        self.note(COUNT, lane)[0] = count
        self.note(EFFORT, lane)[0] = 0.0
        self.note(LATEST, lane)[0] = following
        return following.compare("<=", reached)
