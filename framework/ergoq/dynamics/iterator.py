"""Iterates a map for a batch of trajectories."""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.driver import circles, wrapped
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import LANES, WIDTH
from ergoq.dynamics.wiener import Forcing, whole_step
from ergoq.simd.builder import DOUBLE, INTEGER, Function, Memory, Value
from ergoq.simd.compiler import aligned_zeros, compile_function, run
from ergoq.space import StateSpace

# Rows of the points can lie a power of two apart and fight over cache lines, so they are written in runs.
_RUN = 16
# The blocks of the work array (blocks, D, LANES). Those of one number per lane use their first row.
_TIME, _COUNT, _IMAGE, _AMPLITUDE, _STATE, _RECENT = range(6)


def iterate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, forcing: Forcing | None = None
) -> tuple[Floats, Array]:
    """The points (B, n, D) at consecutive `times`, and how many of them (B,) are finite."""
    kernel._check_states(states, space)
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    counts, work = np.empty(len(states), np.int64), aligned_zeros(_RECENT + _RUN, space.dimension, LANES)
    arrays = kernel.data, np.array(times[:1], dtype=float), space.periodic.astype(np.int64), circles(space)
    kicks = () if forcing is None else forcing.arguments()
    run(
        _compile(noisy=forcing is not None),
        *points.shape,
        kernel.address,
        *arrays,
        work,
        points,
        counts,
        *kicks,
    )
    return points, counts


@functools.cache
def _compile(*, noisy: bool) -> int:
    return compile_function(_Iterator(noisy=noisy).write())


class _Iterator:
    def __init__(self, *, noisy: bool) -> None:
        self.function = Function("iiii" + "ppppppp" + (Forcing.SIGNATURE if noisy else ""))
        arguments = self.function.arguments
        self.total, self.samples, self.dimension, self.kernel = arguments[:4]
        self.data, start, periodic, self.circles, self.work, self.points, counts = arguments[4:11]
        self.start, self.periodic, self.counts = start[0], periodic.of(INTEGER), counts.of(INTEGER)
        self.kicks = arguments[11:]

    def write(self) -> str:
        function, row_length = self.function, self.samples * self.dimension
        with function.loop(self.total, LANES) as first:
            lanes, rows = (self.total - first).minimum(LANES), self.points + first * row_length
            with function.loop(lanes) as lane:
                self._at(_COUNT, lane).of(INTEGER)[0] = self.samples
                with function.loop(self.dimension) as axis:
                    self._at(_STATE, lane, axis)[0] = rows[lane * row_length + axis]
            with function.loop(self.samples - 1, _RUN) as done:
                length = (self.samples - 1 - done).minimum(_RUN)
                with function.loop(length) as ahead:
                    self._step(first, lanes, done + ahead, ahead)
                with function.loop(lanes) as lane, function.loop(length * self.dimension) as entry:
                    rows[lane * row_length + (done + 1) * self.dimension + entry] = self._at(
                        _RECENT, lane, entry
                    )[0]
            with function.loop(lanes) as lane:
                self.counts[first + lane] = self._at(_COUNT, lane).of(INTEGER)[0]
        return function.finish()

    def _at(self, block: int, lane: Value | int, axis: Value | int = 0) -> Memory:
        return self.work + (self.dimension * block + axis) * LANES + lane

    def _step(self, first: Value, lanes: Value, sample: Value, ahead: Value) -> None:
        """From the sample with this number to the next, which is the one `ahead` in its run."""
        function, time = self.function, self.start + sample.cast("sitofp", DOUBLE)
        self._at(_TIME, 0).store(time.broadcast(LANES))
        function.call(
            self.kernel, lanes, *(self._at(block, 0) for block in (_TIME, _STATE, _IMAGE)), self.data
        )
        if self.kicks:
            self._kick(first, lanes, time.intrinsic("floor").cast("fptosi", INTEGER))
        with function.loop(self.dimension) as axis, function.loop(lanes, WIDTH) as lane:
            image = self._at(_IMAGE, lane, axis).load(WIDTH)
            value = (
                self.periodic[axis].compare("!=", 0).select(wrapped(image, self.circles + 3 * axis), image)
            )
            self._at(_STATE, lane, axis).store(value)
            self._at(_RECENT, lane, ahead * self.dimension + axis).store(value)
            lost = ~value.intrinsic("fabs").compare("<", np.inf)
            with function.when(lost.bits().compare("!=", 0), rare=True):
                counts = self._at(_COUNT, lane).of(INTEGER)
                counts.store(lost.select(counts.load(WIDTH).minimum(sample + 1), counts.load(WIDTH)))

    def _kick(self, first: Value, lanes: Value, time: Value) -> None:
        function, (kernel, channels, stride, axes, keys) = self.function, self.kicks
        function.call(
            kernel, lanes, *(self._at(block, 0) for block in (_TIME, _STATE, _AMPLITUDE)), self.data
        )
        with function.loop(channels) as channel, function.loop(lanes, WIDTH) as lane:
            axis = axes.of(INTEGER)[channel]
            kick = whole_step((keys.of(INTEGER) + channel * stride + first + lane).load(WIDTH), time)
            image = self._at(_IMAGE, lane, axis)
            image.store(image.load(WIDTH) + self._at(_AMPLITUDE, lane, axis).load(WIDTH) * kick)
