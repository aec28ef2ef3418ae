"""A short trial run that measures how fast a system moves, whatever its unit of time."""

from collections.abc import Callable

import numpy as np

from ergoq.arrays import Floats
from ergoq.interfaces.context import Pilot
from ergoq.interfaces.system import System
from ergoq.orbits.observation import Observation, observe
from ergoq.space import StateSpace

_SEEDS = 48
_SAMPLES = 1024


def run_pilot(system: System, box: StateSpace, states: Floats) -> Pilot:
    """Adjust the sampling step until the trial both resolves a turn and holds several."""
    indices = np.random.default_rng(0).permutation(len(states))[:_SEEDS]
    length = np.inf if box.end is None else box.end - box.start
    longest = min(length / _SAMPLES, (box.period or np.inf) / 16)

    def trial(step: float, samples: int) -> Observation:
        return observe(system, box, states[indices], box.start + step * np.arange(samples), indices)

    step = 1.0 if box.discrete else min(_first_step(trial, box, longest), longest)
    for _ in range(6):
        seen = trial(step, int(min(_SAMPLES, length / step + 1.5)))
        speeds, turnover = _measure(seen, box, step)
        better = min(turnover / 48, longest)
        if box.discrete or 1 / 3 < better / step < 3:
            break
        step = float(np.clip(better, step / 16, step * 16))
    return Pilot(speeds, turnover, _lifetime(seen, box) * step)


def _first_step(trial: Callable[[float, int], Observation], box: StateSpace, longest: float) -> float:
    """The time in which the faster seeds cross a fiftieth of the box."""
    step = max(1e-12, 1e-10 * abs(box.start))
    while step < min(longest, 1e12):
        seen = trial(step, 2)
        moves = np.linalg.norm(_moves(seen.points[seen.counts == 2], box), axis=-1)
        if not len(moves):
            return step
        if np.quantile(moves, 0.9) > 1e-6:
            return step * 0.02 / np.quantile(moves, 0.9)
        step *= 100
    return min(longest, 1.0) if step >= 1e12 else longest


def _moves(points: Floats, box: StateSpace) -> Floats:
    """From each sample to the next in the unit box, the short way round."""
    moves = np.diff(box.to_unit(points), axis=-2)
    return moves - np.where(box.periodic, np.round(moves), 0.0)


def _circuit(path: Floats, box: StateSpace) -> float:
    """In samples. For uniform motion round a circle, this is the period; for a path at rest, NaN."""
    unit = box.to_unit(path)
    spread = np.where(box.periodic, np.exp(2j * np.pi * unit) / (2 * np.pi), unit).var(axis=0).sum()
    pace = np.mean(np.sum(_moves(path, box) ** 2, axis=1)) if len(path) > 1 else 0
    return 2 * np.pi * np.sqrt(spread / pace) if pace > 1e-24 else np.nan


def _measure(seen: Observation, box: StateSpace, step: float) -> tuple[Floats, float]:
    # Orbits on their way out can be far faster than those that stay, and do not count.
    chosen = ((seen.status == 0) | (np.mean(seen.status == 0) < 0.15)) & (seen.counts > 1)
    paths = [seen.points[row, : seen.counts[row]] for row in np.flatnonzero(chosen)]
    if not paths:
        return np.zeros(box.dimension), 48 * step
    circuits = [each for path in paths if (each := _circuit(path, box)) >= 0]
    moves = abs(np.concatenate([_moves(path, box) for path in paths]))
    speeds = np.quantile(moves, 0.99, axis=0) * (box.upper - box.lower) / step
    return speeds, step * (max(float(np.median(circuits)), 1) if circuits else 48)


def _lifetime(seen: Observation, box: StateSpace) -> float:
    """In samples. In an open flow, paths that only pass through say nothing of those that circle."""
    moved = np.flatnonzero(seen.counts > 1)
    circling = [
        row for row in moved if seen.counts[row] >= _circuit(seen.points[row, : seen.counts[row]], box)
    ]
    rows, share = (circling, 0.5) if 8 * len(circling) >= len(moved) else (moved.tolist(), 0.85)
    mortal = len(rows) > 0 and np.mean(seen.status[rows] != 0) > share
    return float(np.quantile(seen.counts[rows] - 1, 1 / 3)) if mortal else np.inf
