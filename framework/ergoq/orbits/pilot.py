"""A short trial run that measures how fast a system moves, whatever its unit of time.

It first finds the quickest circuit, by adjusting the sampling step until it resolves one. It then looks at longer
times for a slower circuit that covers more ground, as in a relaxation oscillator or a drift.
"""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Pilot
from ergoq.interfaces.system import Status, System
from ergoq.orbits.observation import Observation, observe
from ergoq.orbits.timescales import circuit, decorrelation, moves
from ergoq.space import StateSpace

_SEEDS, _SEEDS_FOR_LONG_TIMES = 48, 12
_SAMPLES = 1024
_SAMPLES_PER_CIRCUIT = 48
# A slower circuit takes the place of the quickest if it is this many times as long.
_MUCH_SLOWER = 4


@dataclass(frozen=True)
class _Trial:
    system: System
    box: StateSpace
    states: Floats
    indices: Array

    def run(self, step: float, samples: int, seeds: int = _SEEDS) -> Observation:
        space = self.system.observed_space()
        own_box = np.array_equal([space.lower, space.upper], [self.box.lower, self.box.upper])
        times = self.box.start + step * np.arange(samples)
        return observe(self.system, self.box, self.states[:seeds], times, self.indices[:seeds], clamp=own_box)

    def late_paths(self, step: float, samples: int = _SAMPLES) -> Floats:
        """(B, samples / 2, D) the second half of a long trial, for the trajectories that stay."""
        stride = round(step) if self.box.discrete else 1
        seen = self.run(step / stride, samples * stride, _SEEDS_FOR_LONG_TIMES)
        return seen.unclamped[seen.status == Status.RUNNING, samples // 2 * stride :: stride]


def run_pilot(system: System, box: StateSpace, states: Floats) -> Pilot:
    indices = np.random.default_rng(0).permutation(len(states))[:_SEEDS]
    trial = _Trial(system, box, states[indices], indices)
    seen, step, smooth = _resolve_a_circuit(trial)
    smooth = smooth and (box.discrete or not box.stochastic)
    speeds, turnover = _measure(seen, box, step)
    lifetime = _lifetime(seen, box) * step
    if box.end is not None or lifetime < np.inf or system.seeds() is not None:
        return Pilot(speeds, turnover, lifetime)

    # A rough path, as with noise, has no quickest circuit, so the search starts far too short.
    slow, late = _slow_circuit(trial, max(turnover, box.period or 0), lengthenings=3 if smooth else 12)
    if slow > _MUCH_SLOWER * max(turnover, box.period or 0):
        turnover = slow
        speeds = _speeds_over_a_circuit(trial, slow, speeds, smooth=smooth)
    early = seen.unclamped[seen.status == Status.RUNNING, _SAMPLES // 2 :]
    reach = _reach(np.concatenate([early.reshape(-1, box.dimension), late.reshape(-1, box.dimension)]))
    return Pilot(speeds, turnover, lifetime, reach, settled=smooth)


def _resolve_a_circuit(trial: _Trial) -> tuple[Observation, float, bool]:
    """A trial that both resolves a circuit and holds several, its step, and whether such a step was found."""
    box = trial.box
    length = np.inf if box.end is None else box.end - box.start
    longest = min(length / _SAMPLES, (box.period or np.inf) / 16)
    better = 1.0 if box.discrete else min(_first_step(trial, longest), longest)
    for _ in range(6):
        step = better
        seen = trial.run(step, int(min(_SAMPLES, length / step + 1.5)))
        wanted = min(_measure(seen, box, step)[1] / _SAMPLES_PER_CIRCUIT, longest)
        if box.discrete or 1 / 3 < wanted / step < 3:
            return seen, step, True
        better = float(np.clip(wanted, step / 16, step * 16))
    # A step that keeps growing means a drift, which is smooth. One that keeps shrinking means a rough path.
    return seen, step, better > step


def _first_step(trial: _Trial, longest: float) -> float:
    """The time in which the faster seeds cross a fiftieth of the box."""
    step = max(1e-12, 1e-10 * abs(trial.box.start))
    # Noisy paths cost in proportion to their time, so seeds at rest must not be followed for ever.
    longest = min(longest, 1000 * (getattr(trial.system, "noise_step", None) or np.inf))
    while step < min(longest, 1e12):
        seen = trial.run(step, 2)
        distances = np.linalg.norm(moves(seen.points[seen.counts == 2], trial.box), axis=-1)
        if not len(distances):
            return step
        if np.quantile(distances, 0.9) > 1e-6:
            return step * 0.02 / np.quantile(distances, 0.9)
        step *= 100
    return min(longest, 1.0) if step >= 1e12 else longest


def _measure(seen: Observation, box: StateSpace, step: float) -> tuple[Floats, float]:
    """The speeds and the quickest circuit."""
    # Orbits on their way out can be far faster than those that stay, and do not count.
    staying = seen.status == Status.RUNNING
    chosen = (staying | (staying.mean() < 0.15)) & (seen.counts > 1)
    paths = [seen.points[row, : seen.counts[row]] for row in np.flatnonzero(chosen)]
    if not paths:
        return np.zeros(box.dimension), _SAMPLES_PER_CIRCUIT * step
    circuits = [each for path in paths if (each := circuit(path, box)) >= 0]
    distances = abs(np.concatenate([moves(path, box) for path in paths]))
    speeds = np.quantile(distances, 0.99, axis=0) * (box.upper - box.lower) / step
    return speeds, step * (max(float(np.median(circuits)), 1) if circuits else _SAMPLES_PER_CIRCUIT)


def _slow_circuit(trial: _Trial, quickest: float, lengthenings: int) -> tuple[float, Floats]:
    """The time in which a typical path goes round all that it covers, or 0; and the last paths looked at.

    It is 0 where most paths come to rest, or are still on their way somewhere in the longest trial.
    """
    # Not a simple fraction, at which a periodic motion would be seen at a few phases only.
    step = max(1, round(quickest / np.pi)) if trial.box.discrete else quickest / np.pi
    for _ in range(lengthenings + 1):
        late = trial.late_paths(step)
        samples = float(np.median(decorrelation(late, trial.box))) if len(late) else 0.0
        if samples < _SAMPLES / 8:
            return samples * step, late
        # Paths that have left the box far behind go round nothing, and with noise cost ever more to follow.
        if np.median(abs(trial.box.to_unit(late[:, -1]) - 0.5).max(axis=1)) > 5:
            break
        step *= 8
    return 0.0, late


def _speeds_over_a_circuit(trial: _Trial, turnover: float, quick_speeds: Floats, *, smooth: bool) -> Floats:
    """A smooth path may be fast for a small part of its circuit. A rough one is the faster, the closer one looks."""
    if trial.box.discrete:
        return quick_speeds
    samples_per_circuit = 2048 if smooth else _SAMPLES_PER_CIRCUIT
    step = turnover / samples_per_circuit
    late = trial.late_paths(step, 4096)
    if not len(late):
        return quick_speeds
    distances = abs(moves(late, trial.box)).reshape(-1, trial.box.dimension)
    speeds = (
        np.quantile(distances, 0.999 if smooth else 0.9, axis=0) * (trial.box.upper - trial.box.lower) / step
    )
    return np.maximum(speeds, quick_speeds) if smooth else speeds


def _reach(points: Floats) -> Floats | None:
    """The extremes, but for rare flights far away."""
    return np.quantile(points, [1e-4, 1 - 1e-4], axis=0) if len(points) else None


def _lifetime(seen: Observation, box: StateSpace) -> float:
    """In samples. In an open flow, paths that only pass through say nothing of those that circle."""
    moved = np.flatnonzero(seen.counts > 1)
    circling = [
        row for row in moved if seen.counts[row] >= circuit(seen.points[row, : seen.counts[row]], box)
    ]
    rows, share = (circling, 0.5) if 8 * len(circling) >= len(moved) else (moved.tolist(), 0.85)
    mortal = len(rows) > 0 and np.mean(seen.status[rows] != Status.RUNNING) > share
    # Where the losses have died down and some still circle, those are trapped for good, as on the tori of an open map.
    survivors = np.sum(seen.status[circling] == Status.RUNNING)
    late_losses = np.sum((seen.status != Status.RUNNING) & (seen.counts > _SAMPLES // 2))
    if box.end is None and survivors > 1 + 2 * late_losses:
        return np.inf
    return float(np.quantile(seen.counts[rows] - 1, 1 / 3)) if mortal else np.inf
