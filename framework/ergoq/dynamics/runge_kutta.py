"""Explicit Runge–Kutta pairs with interpolants, for any kernel.

The methods are those of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*; the
coefficients come from SciPy.
"""

import functools
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853, RK45

from ergoq.arrays import Floats
from ergoq.dynamics.stepping import (
    CURVE,
    ERROR,
    GROWTH,
    LANES,
    NEW_SLOPE,
    NEW_STATE,
    SCRATCH,
    SLOPE,
    STATE,
    STEP,
    TIME,
    WIDTH,
    Stepper,
    StepWriter,
)
from ergoq.simd.builder import Value
from ergoq.simd.compiler import compile_function

_STAGE_STATE, _STAGE_TIME, _LOW_ERROR, _STAGES = range(SCRATCH, SCRATCH + 4)


@dataclass(frozen=True)
class _Tableau:
    nodes: Floats
    matrix: list[Floats]
    """A row for each stage. The row `last` gives the new state; later ones serve the interpolant only."""
    last: int
    error: Floats
    low_error: Floats | None
    curve: Floats


@functools.cache
def runge_kutta(method: str) -> Stepper:
    if method == "dopri5":
        tableau = _Tableau(np.r_[RK45.C, 1], [*RK45.A, RK45.B], 6, RK45.E, None, RK45.P[:, 3:].T)
    else:
        rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA]
        tableau = _Tableau(np.r_[DOP853.C, 1, DOP853.C_EXTRA], rows, 12, DOP853.E5, DOP853.E3, DOP853.D)
    sources = _Writer(tableau).attempt(), _Writer(tableau).interpolate()
    return Stepper(compile_function(sources[0]), compile_function(sources[1]), 3 + len(tableau.curve))


class _Writer(StepWriter):
    def __init__(self, tableau: _Tableau) -> None:
        super().__init__()
        self.tableau = tableau

    def attempt(self) -> str:
        tableau = self.tableau
        for stage in range(1, tableau.last + 1):
            self._stage(stage)
        estimates = {ERROR: tableau.error, _LOW_ERROR: tableau.low_error}
        with self.function.loop(self.count, WIDTH) as lane:
            for block in estimates:
                self.at(block, lane).store(self.function.constant(0.0, width=WIDTH))
        with self._entries() as (lane, entry):
            # The last term is zero, unless the new slope is NaN and the step must be refused.
            scale = self.load(STEP, lane) / self.allowance(entry) + 0 * self.load(NEW_SLOPE, entry)
            for block, row in estimates.items():
                if row is not None:
                    error = self._combination(row, entry) * scale
                    self.at(block, lane).store(self.load(block, lane) + error * error)
        with self.function.loop(self.count, WIDTH) as lane:
            high, low = self.load(ERROR, lane), self.load(_LOW_ERROR, lane)
            error = high / (high + 0.01 * low + 1e-300).intrinsic("sqrt")
            root = error.intrinsic("sqrt").intrinsic("sqrt").intrinsic("sqrt")
            # The error goes as the step to the power 8, or 5; 3/16 is near enough to 1/5.
            root = root * root.intrinsic("sqrt") if tableau.low_error is None else root
            self.at(ERROR, lane).store(error)
            self.at(GROWTH, lane).store((0.85 / root).clip(0.2, 5.0))
        return self.function.finish()

    def interpolate(self) -> str:
        for stage in range(self.tableau.last + 1, len(self.tableau.nodes)):
            self._stage(stage)
        with self._entries() as (lane, entry):
            step, state, slope = self.load(STEP, lane), self.load(STATE, entry), self.load(SLOPE, entry)
            change = self.load(NEW_STATE, entry) - state
            terms = [
                state,
                change,
                step * slope - change,
                2 * change - step * (slope + self.load(NEW_SLOPE, entry)),
            ]
            terms += [step * self._combination(row, entry) for row in self.tableau.curve]
            # The book nests the terms with the factors s and 1 − s in turn; this multiplies them out.
            powers = [terms[-1]]
            for index in range(len(terms) - 2, -1, -1):
                if index % 2:
                    powers = [
                        terms[index] + powers[0],
                        *(b - a for a, b in itertools.pairwise(powers)),
                        -powers[-1],
                    ]
                else:
                    powers = [terms[index], *powers]
            scale, rate = step.like(1.0), 1 / step
            for power, coefficient in enumerate(powers):
                self.at(CURVE + power, entry).store(coefficient * scale)
                scale = scale * rate
        return self.function.finish()

    def _slope(self, stage: int) -> int:
        return {0: SLOPE, self.tableau.last: NEW_SLOPE}.get(stage, _STAGES + stage)

    def _stage(self, stage: int) -> None:
        state = NEW_STATE if stage == self.tableau.last else _STAGE_STATE
        with self._entries() as (lane, entry):
            step = self.load(STEP, lane)
            slope = self._combination(self.tableau.matrix[stage], entry)
            self.at(state, entry).store(self.load(STATE, entry) + step * slope)
            self.at(_STAGE_TIME, lane).store(self.load(TIME, lane) + step * self.tableau.nodes[stage])
        blocks = (self.at(block, 0) for block in (_STAGE_TIME, state, self._slope(stage)))
        self.function.call(self.kernel, self.count, *blocks, self.data)

    def _combination(self, row: Floats, entry: Value) -> Value:
        terms = [self.load(self._slope(stage), entry) * weight for stage, weight in enumerate(row) if weight]
        return sum(terms[1:], terms[0])

    @contextmanager
    def _entries(self) -> Iterator[tuple[Value, Value]]:
        """Loop over the axes and lanes, as offsets into a block's first row and into the whole block."""
        with self.function.loop(self.dimension) as axis, self.function.loop(self.count, WIDTH) as lane:
            yield lane, axis * LANES + lane
