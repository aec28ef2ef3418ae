"""Stochastic differential equations, by the splitting of Ninomiya and Victoir (2008), which has weak order 2.

A step follows the drift for half its length, then each noise term alone for the Wiener process's increment, and
then the drift again. Steps end at the multiples of a fixed length, and at the samples.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.driver import circles, wrapped
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import LANES, WIDTH
from ergoq.dynamics.wiener import Forcing, part_of_step
from ergoq.errors import InputError
from ergoq.simd.builder import INTEGER, Function, Memory, Value, Variable
from ergoq.simd.compiler import aligned_zeros, compile_function, run
from ergoq.simd.random import scrambled
from ergoq.space import StateSpace

_MOST_STEPS_PER_SAMPLE = 10_000_000
# The blocks of the work array (blocks, D, LANES). _WIENER and _INCREMENT have a row for each Wiener process.
_TIME, _STATE, _STAGE, _SLOPE, _SUM, _WIENER, _INCREMENT, _BLOCKS = range(8)
# The classical Runge–Kutta method: each stage's place in the step, and its weight.
_STAGES = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))

_Entries = Callable[[], AbstractContextManager[tuple[Value, Value]]]


def integrate(
    drift: Kernel,
    forcing: Forcing,
    space: StateSpace,
    states: Floats,
    times: Floats,
    step: float,
    *,
    additive: bool,
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) are finite.

    `drift` is in Stratonovich's sense. The noise is `additive` if no amplitude depends on an axis that has noise.
    """
    drift._check_states(states, space)
    places = np.asarray(times, dtype=float) / step
    if not (np.diff(places) <= _MOST_STEPS_PER_SAMPLE).all() or not abs(places).max() < 2**48:
        raise InputError(
            f"system.noise_step: {step:g} is too short for samples {np.diff(times).max(initial=0):g} apart at "
            f"times up to {abs(times[-1]):g}. Raise it, or lower averager.step."
        )
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    counts, work = np.full(len(states), len(times), np.int64), aligned_zeros(_BLOCKS, space.dimension, LANES)
    arrays = (
        drift.data,
        np.array([step], float),
        places,
        space.periodic.astype(np.int64),
        circles(space),
        work,
    )
    run(
        _compile(additive=additive),
        *points.shape,
        drift.address,
        *arrays,
        points,
        counts,
        *forcing.arguments(),
    )
    return points, counts


@functools.cache
def _compile(*, additive: bool) -> int:
    return compile_function(_Splitting(additive=additive).write())


class _Splitting:
    """Times are counted in steps, except for those that the kernels get."""

    def __init__(self, *, additive: bool) -> None:
        self.additive = additive
        self.function = Function("iiii" + "pppppppp" + Forcing.SIGNATURE)
        arguments = self.function.arguments
        self.total, self.samples, self.dimension, self.drift = arguments[:4]
        self.data, step, self.places, periodic, self.circles, self.work, self.points, counts = arguments[4:12]
        self.amplitudes, self.channels, self.stride, axes, keys = arguments[12:]
        self.periodic, self.counts, self.axes, self.keys = (
            each.of(INTEGER) for each in (periodic, counts, axes, keys)
        )
        self.step = step[0]

    def write(self) -> str:
        function = self.function
        with function.loop(self.total, LANES) as self.first:
            self.lanes = (self.total - self.first).minimum(LANES)
            with function.loop(self.lanes) as lane, function.loop(self.dimension) as axis:
                self._at(_STATE, lane, axis)[0] = self._point(lane, 0)[axis]
            whole = self.places[0].intrinsic("floor")
            self._draw(whole, self.places[0] - whole)
            with function.loop(self.samples - 1) as sample:
                self._move(self.places[sample], self.places[sample + 1])
                self._record(sample + 1)
        return function.finish()

    def _move(self, start: Value, end: Value) -> None:
        """From one sample to the next. The halves of drift between two steps' noise are taken as one."""
        function = self.function
        drifted, shaken = Variable(start), Variable(start)
        with function.repeat(lambda: drifted.value.compare("<", end)):
            whole = shaken.value.intrinsic("floor")
            stop = (whole + 1.0).minimum(end)
            middle = (shaken.value + stop) * 0.5
            self._follow_drift(drifted.value, middle)
            with function.when(shaken.value.compare("<", end)):
                self._draw(whole, stop - whole)
                self._follow_noise(whole, middle)
            drifted.value, shaken.value = middle, stop

    def _draw(self, whole: Value, share: Value) -> None:
        """Set _INCREMENT to the Wiener processes' change since the last call, up to the time whole + share."""
        with self.function.loop(self.channels) as channel, self.function.loop(self.lanes, WIDTH) as lane:
            keys = (self.keys + channel * self.stride + self.first + lane).load(WIDTH)
            value = part_of_step(keys, whole.cast("fptosi", INTEGER), share) * self.step.intrinsic("sqrt")
            self._at(_INCREMENT, lane, channel).store(value - self._load(_WIENER, lane, channel))
            self._at(_WIENER, lane, channel).store(share.compare("<", 1.0).select(value, 0.0))

    def _follow_drift(self, start: Value, end: Value) -> None:
        @contextmanager
        def entries() -> Iterator[tuple[Value, Value]]:
            with self.function.loop(self.dimension) as axis, self.function.loop(self.lanes, WIDTH) as lane:
                yield lane, axis

        length = (end - start) * self.step
        self._runge_kutta(self.drift, entries, lambda lane: length, lambda node: start + (end - start) * node)

    def _follow_noise(self, whole: Value, time: Value) -> None:
        function = self.function
        if self.additive:
            self._call(self.amplitudes, time, _STATE)
            with function.loop(self.channels) as channel, function.loop(self.lanes, WIDTH) as lane:
                axis = self.axes[channel]
                kick = self._load(_SLOPE, lane, axis) * self._load(_INCREMENT, lane, channel)
                self._at(_STATE, lane, axis).store(self._load(_STATE, lane, axis) + kick)
            return
        # Noise terms that do not commute need both orders equally often. Each pair of steps has one of each.
        number = whole.cast("fptosi", INTEGER)
        backwards = ((number ^ scrambled(number >> 1)) & 1).compare("!=", 0)
        with function.loop(self.channels) as turn:
            channel = backwards.select(self.channels - 1 - turn, turn)
            with function.loop(self.dimension) as axis:
                self._at(_STAGE, 0, axis).store(self._at(_STATE, 0, axis).load(LANES))

            @contextmanager
            def entries() -> Iterator[tuple[Value, Value]]:
                with function.loop(self.lanes, WIDTH) as lane:
                    yield lane, self.axes[channel]

            increment = functools.partial(self._load, _INCREMENT, axis=channel)
            self._runge_kutta(self.amplitudes, entries, increment, lambda node: time)

    def _runge_kutta(
        self,
        kernel: Value,
        entries: _Entries,
        length: Callable[[Value], Value],
        time: Callable[[float], Value],
    ) -> None:
        """One step of `length(lane)` along a kernel, for the lanes and axes that `entries` loops over."""
        for stage, (node, weight) in enumerate(_STAGES):
            self._call(kernel, time(node), _STAGE if stage else _STATE)
            with entries() as (lane, axis):
                state, change = self._load(_STATE, lane, axis), self._load(_SLOPE, lane, axis) * length(lane)
                total = (self._load(_SUM, lane, axis) if stage else state) + change * weight
                if stage + 1 < len(_STAGES):
                    self._at(_SUM, lane, axis).store(total)
                    self._at(_STAGE, lane, axis).store(state + change * _STAGES[stage + 1][0])
                else:
                    self._at(_STATE, lane, axis).store(total)

    def _call(self, kernel: Value, time: Value, block: int) -> None:
        """Fill _SLOPE with the kernel's values at the states in `block`."""
        self._at(_TIME, 0).store((time * self.step).broadcast(LANES))
        self.function.call(
            kernel, self.lanes, *(self._at(each, 0) for each in (_TIME, block, _SLOPE)), self.data
        )

    def _record(self, sample: Value) -> None:
        function = self.function
        with function.loop(self.dimension) as axis:
            with (
                function.when(self.periodic[axis].compare("!=", 0)),
                function.loop(self.lanes, WIDTH) as lane,
            ):
                self._at(_STATE, lane, axis).store(
                    wrapped(self._load(_STATE, lane, axis), self.circles + 3 * axis)
                )
            with function.loop(self.lanes) as lane:
                self._point(lane, sample)[axis] = value = self._at(_STATE, lane, axis)[0]
                with function.when(~value.intrinsic("fabs").compare("<", np.inf), rare=True):
                    self.counts[self.first + lane] = self.counts[self.first + lane].minimum(sample)

    def _point(self, lane: Value, sample: Value | int) -> Memory:
        return self.points + ((self.first + lane) * self.samples + sample) * self.dimension

    def _at(self, block: int, lane: Value | int, axis: Value | int = 0) -> Memory:
        return self.work + (self.dimension * block + axis) * LANES + lane

    def _load(self, block: int, lane: Value, axis: Value) -> Value:
        return self._at(block, lane, axis).load(WIDTH)
