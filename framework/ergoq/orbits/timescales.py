"""How long a path takes to go round, from its samples alone."""

import numpy as np

from ergoq.arrays import Floats
from ergoq.space import StateSpace

# A path that stays within this share of the box counts as at rest.
_AT_REST = 1e-3


def moves(points: Floats, box: StateSpace) -> Floats:
    """From each sample to the next in the unit box, the short way round."""
    steps = np.diff(box.to_unit(points), axis=-2)
    return steps - np.where(box.periodic, np.round(steps), 0.0)


def embedded(points: Floats, box: StateSpace) -> Floats:
    """(..., D + periodic axes) the unit box, with each periodic axis bent into a circle of length 1."""
    unit = box.to_unit(points)
    angles = 2 * np.pi * unit[..., box.periodic]
    circles = np.concatenate([np.cos(angles), np.sin(angles)], axis=-1) / (2 * np.pi)
    return np.concatenate([unit[..., ~box.periodic], circles], axis=-1)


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
