"""How long a path takes to go round, from its samples alone."""

import functools
import math

import numpy as np

from ergoq.arrays import Floats
from ergoq.simd.builder import Function
from ergoq.simd.compiler import compile_function, run
from ergoq.simd.elementary import operations
from ergoq.space import StateSpace

# A path that stays within this share of the box counts as at rest.
_AT_REST = 1e-3
_WIDTH = 8


def moves(points: Floats, box: StateSpace) -> Floats:
    """From each sample to the next in the unit box, the short way round."""
    steps = np.diff(_unit_by_axis(points, box))
    for axis in np.flatnonzero(box.periodic):
        steps[axis] -= np.rint(steps[axis])
    return np.moveaxis(steps, 0, -1)


def embedded(points: Floats, box: StateSpace) -> Floats:
    """(..., D + periodic axes) the unit box, with each periodic axis bent into a circle of length 1."""
    unit, periodic = _unit_by_axis(points, box), box.periodic
    if periodic.any():
        unit = np.concatenate([unit[~periodic], *_on_circle(unit[periodic])])
    return np.moveaxis(unit, 0, -1)


def _unit_by_axis(points: Floats, box: StateSpace) -> Floats:
    """(D, ...) in the unit box. NumPy is several times slower where the innermost axis is short."""
    unit = np.array(np.moveaxis(points, -1, 0), dtype=float, order="C")
    unit.T[...] -= box.lower
    unit.T[...] /= box.upper - box.lower
    return unit


def _on_circle(turns: Floats) -> tuple[Floats, Floats]:
    """The two coordinates on a circle of length 1. NumPy's sine of doubles takes one number at a time."""
    first, second = np.zeros((2, turns.size + -turns.size % _WIDTH))
    first[: turns.size] = turns.ravel()
    run(_compile_circle(), len(first), first, second)
    return first[: turns.size].reshape(turns.shape), second[: turns.size].reshape(turns.shape)


@functools.cache
def _compile_circle() -> int:
    function = Function("ipp")
    count, first, second = function.arguments
    table = operations(function, _WIDTH)
    with function.loop(count, _WIDTH) as place:
        angles = (first + place).load(_WIDTH) * math.tau
        (first + place).store(table["cos"](angles) * (1 / math.tau))
        (second + place).store(table["sin"](angles) * (1 / math.tau))
    return compile_function(function.finish())


def circuit(path: Floats, box: StateSpace) -> float:
    """The quickest circuit in samples: the period, for uniform motion round a circle. NaN for a path at rest."""
    spread = embedded(path, box).var(axis=0).sum()
    pace = np.mean(np.sum(moves(path, box) ** 2, axis=1)) if len(path) > 1 else 0
    return 2 * np.pi * np.sqrt(spread / pace) if pace > 1e-24 else np.nan


def decorrelation(paths: Floats, box: StateSpace) -> Floats:
    """(B,) in samples, six times the lag at which the autocorrelation falls to ½. It is 0 for a path at rest.

    For uniform motion round a circle this is the period too. Unlike `circuit`, it is not misled by quick jumps or
    by noise, since it looks at how far a path gets and not at how fast it goes.
    """
    places = embedded(paths, box)
    variances = places.var(axis=1).sum(axis=1)
    lags = np.unique(np.geomspace(1, paths.shape[1] // 2, 32).astype(int))
    squares = [((places[:, lag:] - places[:, :-lag]) ** 2).sum(axis=2).mean(axis=1) for lag in lags]
    reached = np.maximum.accumulate(np.column_stack([np.zeros(len(paths)), *squares]), axis=1)
    halving = [
        np.interp(variance, row, np.r_[0, lags]) for variance, row in zip(variances, reached, strict=True)
    ]
    return np.where(variances > _AT_REST**2, 6 * np.array(halving), 0.0)
