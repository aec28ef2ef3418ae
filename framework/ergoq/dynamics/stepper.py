"""One step of an explicit Runge–Kutta pair, and its interpolant, for many trajectories at once.

The methods and the nested form of the interpolant are those of Hairer, Nørsett and Wanner, *Solving Ordinary
Differential Equations I*; the coefficients come from SciPy.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853, RK45

from ergoq.arrays import Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.simd.builder import Function, Memory, Value
from ergoq.simd.compiler import compile_function

LANES = Kernel.LANES
WIDTH = 8

# The blocks of the work array (BLOCKS, D, LANES). Those up to SLOPES are all that a lane carries between steps.
TIME, STEP, STATE, SLOPES = 0, 1, 2, 3
CURVE = SLOPES + 16
NEW_STATE, STAGE_STATE, STAGE_TIME, ERROR, LOW_ERROR, GROWTH, ALLOWED, RELATIVE, CENTRE, BLOCKS = range(
    CURVE + 7, CURVE + 17
)


@dataclass(frozen=True)
class _Tableau:
    nodes: Floats
    matrix: list[Floats]
    """A row for each stage. The row `last` gives the new state; later ones serve the interpolant only."""
    last: int
    error: Floats
    low_error: Floats | None
    curve: Floats


def _tableau(method: str) -> _Tableau:
    if method == "dopri5":
        return _Tableau(np.r_[RK45.C, 1], [*RK45.A, RK45.B], 6, RK45.E, None, RK45.P[:, 3:].T)
    rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA]
    return _Tableau(np.r_[DOP853.C, 1, DOP853.C_EXTRA], rows, 12, DOP853.E5, DOP853.E3, DOP853.D)


@functools.cache
def stepper(method: str) -> tuple[int, int, int]:
    """The addresses of `attempt` and `interpolate`, and the block of the slope at the new state.

    Both take (lanes, dimension, kernel address, kernel data, work). `attempt` fills NEW_STATE, ERROR (at most
    1 for a good step) and GROWTH (the factor for the next step). `interpolate` then fills CURVE.
    """
    tableau = _tableau(method)
    sources = _Writer(tableau).attempt(), _Writer(tableau).interpolate()
    return compile_function(sources[0]), compile_function(sources[1]), SLOPES + tableau.last


class _Writer:
    def __init__(self, tableau: _Tableau) -> None:
        self.tableau = tableau
        self.function = Function("iiipp")
        self.count, self.dimension, self.kernel, self.data, self.work = self.function.arguments

    def attempt(self) -> str:
        tableau = self.tableau
        for stage in range(1, tableau.last + 1):
            self._stage(stage)
        estimates = {ERROR: tableau.error, LOW_ERROR: tableau.low_error}
        with self.function.loop(self.count, WIDTH) as lane:
            for block in estimates:
                self._at(block, lane).store(self.function.constant(0.0, width=WIDTH))
        with self._entries() as (lane, entry):
            offset = (self._load(STATE, entry) - self._load(CENTRE, entry)).intrinsic("fabs")
            scale = self._load(STEP, lane) / (
                self._load(ALLOWED, entry) + self._load(RELATIVE, entry) * offset
            )
            for block, row in estimates.items():
                if row is not None:
                    error = self._combination(row, entry) * scale
                    self._at(block, lane).store(self._load(block, lane) + error * error)
        with self.function.loop(self.count, WIDTH) as lane:
            high, low = self._load(ERROR, lane), self._load(LOW_ERROR, lane)
            error = high / (high + 0.01 * low + 1e-300).intrinsic("sqrt")
            root = error.intrinsic("sqrt").intrinsic("sqrt").intrinsic("sqrt")
            # The error goes as the step to the power 8, or 5; 3/16 is near enough to 1/5.
            root = root * root.intrinsic("sqrt") if tableau.low_error is None else root
            self._at(ERROR, lane).store(error)
            self._at(GROWTH, lane).store((0.85 / root).clip(0.2, 5.0))
        return self.function.finish()

    def interpolate(self) -> str:
        tableau = self.tableau
        for stage in range(tableau.last + 1, len(tableau.nodes)):
            self._stage(stage)
        with self._entries() as (lane, entry):
            step = self._load(STEP, lane)
            change = self._load(NEW_STATE, entry) - self._load(STATE, entry)
            first, last = self._load(SLOPES, entry), self._load(SLOPES + tableau.last, entry)
            terms = [change, step * first - change, 2 * change - step * (first + last)]
            terms += [step * self._combination(row, entry) for row in tableau.curve]
            for index, term in enumerate(terms):
                self._at(CURVE + index, entry).store(term)
        return self.function.finish()

    def _stage(self, stage: int) -> None:
        state = NEW_STATE if stage == self.tableau.last else STAGE_STATE
        with self._entries() as (lane, entry):
            step = self._load(STEP, lane)
            slope = self._combination(self.tableau.matrix[stage], entry)
            self._at(state, entry).store(self._load(STATE, entry) + step * slope)
            self._at(STAGE_TIME, lane).store(self._load(TIME, lane) + step * self.tableau.nodes[stage])
        blocks = (self._at(block, 0) for block in (STAGE_TIME, state, SLOPES + stage))
        self.function.call(self.kernel, self.count, *blocks, self.data)

    def _combination(self, row: Floats, entry: Value) -> Value:
        terms = [self._load(SLOPES + stage, entry) * weight for stage, weight in enumerate(row) if weight]
        return sum(terms[1:], terms[0])

    @contextmanager
    def _entries(self) -> Iterator[tuple[Value, Value]]:
        """Loop over the axes and lanes, as offsets into a block's first row and into the whole block."""
        with self.function.loop(self.dimension) as axis, self.function.loop(self.count, WIDTH) as lane:
            yield lane, axis * LANES + lane

    def _at(self, block: int, offset: Value | int) -> Memory:
        return self.work + self.dimension * (block * LANES) + offset

    def _load(self, block: int, offset: Value) -> Value:
        return self._at(block, offset).load(WIDTH)
