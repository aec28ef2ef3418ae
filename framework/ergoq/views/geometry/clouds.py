"""The states that a picture shows.

They are states that were averaged, or those carried a short way on. No orbit is integrated again from its
seed: a chaotic one would soon be another orbit, with no claim to the label.
"""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.system import System
from ergoq.orbits.sections import Section, carry
from ergoq.result import Result

Direction = Literal["up", "down", "both"]

# The turnovers for which a kept state is followed in search of a surface.
_PATIENCE = 2
_MOST_CROSSINGS, _CROSSINGS_AT_ONCE = 200_000, 8192
# Without the system, states this near to a phase, as a share of the period, stand in for those at it.
_PHASE_WINDOW = 0.01
_LONGEST_STEP, _GAP_STEPS = 0.08, 10


@dataclass(frozen=True)
class Cloud:
    """States of trajectories. Tracks aside, they are so ordered that the first few are a fair sample."""

    states: Floats
    """(P, D)"""
    rows: Array
    """(P,) the trajectory of each."""
    times: Floats
    caption: str
    joined: Array | None = None
    """(P,) for tracks, whether a line leads on to the next state."""

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, wanted: Array) -> "Cloud":
        """The states for which `wanted` (P,) is true."""
        if wanted.all():
            return self
        joined = None if self.joined is None else (self.joined & np.append(wanted[1:], False))[wanted]
        return Cloud(self.states[wanted], self.rows[wanted], self.times[wanted], self.caption, joined)

    def defined(self) -> "Cloud":
        """Without the states that are NaN."""
        return self.only(np.isfinite(self.states.sum(axis=1)))


def finite_time(result: Result) -> bool:
    """Whether the motion never repeats, so that a structure is a set of seeds and not a fixed region."""
    space = result.space
    return space.end is not None or not (space.autonomous or space.period)


def forced(result: Result) -> bool:
    return bool(result.space.period) and not result.space.autonomous


def seeds(result: Result) -> Cloud:
    rows = np.random.default_rng(0).permutation(len(result))
    states = result.space.wrap(result.initial_states[rows])
    caption = "Initial conditions" if result.space.step is None else "First positions"
    cloud = Cloud(states, rows, result.kept_times[rows, 0], caption)
    return cloud.defined()


def orbits(result: Result, among: Array, limit: int) -> Cloud:
    """Up to `limit` kept states of the trajectories for which `among` (N,) is true."""
    return _thinned(result, np.isfinite(result.kept_times) & among[:, None], limit, "Orbits")


def at_phase(result: Result, system: System | None, among: Array, limit: int, phase: float) -> Cloud:
    """The stroboscopic section at the times (`phase` + n) × period."""
    period, times = result.space.period or 1.0, result.kept_times
    phase = round(phase * period) / period if result.space.discrete else phase
    caption = f"Poincaré section at t ≡ {phase % 1 * period:.4g} (mod {period:.4g})"
    turns, valid = times / period - phase, np.isfinite(times) & among[:, None]
    if system is None:
        misses = np.where(valid, abs(turns - np.round(turns)), np.inf)
        window = 1e-9 if (misses <= 1e-9).any() else max(_PHASE_WINDOW, misses.min() + 1e-9)
        remark = f" ± {window * period:.2g}" * (window > 1e-9) + ", from kept states alone"
        return _thinned(result, valid & (misses <= window), limit, caption + remark)
    # Of the states that would be carried to the same instant, the last has least far to go.
    instants = np.ceil(turns - 1e-9)
    valid[:, :-1] &= instants[:, 1:] != instants[:, :-1]
    kept = _thinned(result, valid, limit, caption)
    ends = np.maximum((np.ceil(kept.times / period - phase - 1e-9) + phase) * period, kept.times)
    ends = np.round(ends) if result.space.discrete else ends
    states = carry(system, kept.states, kept.times, ends)
    return Cloud(states, kept.rows, ends, caption).defined()


def in_step(result: Result, cloud: Cloud) -> Cloud:
    """The states that a harmonic average gives the same phase as their seeds, and so the same label."""
    frequencies = np.unique(abs(result.frequencies[result.frequencies != 0]))
    if not len(frequencies):
        return cloud
    turns = np.outer(cloud.times - result.space.start, frequencies)
    stepped = cloud.only(abs(turns - np.round(turns)).max(axis=1) <= 2 * _PHASE_WINDOW)
    return dataclasses.replace(stepped, caption=f"{cloud.caption}, in step with the frequency")


def on_surface(
    result: Result, system: System, among: Array, limit: int, surface: str, direction: Direction
) -> Cloud:
    """The next crossing after each kept state, if it comes soon."""
    section = Section(system, surface, direction, patience=_PATIENCE)
    kept = orbits(result, among, min(limit, _MOST_CROSSINGS))
    # In order of phase, so that each part can be advanced in few calls.
    order = np.argsort(kept.times % (result.space.period or np.inf), kind="stable")
    states, times = np.empty_like(kept.states), np.empty_like(kept.times)
    for part in np.array_split(order, len(order) // _CROSSINGS_AT_ONCE + 1):
        points, moments = section.crossings(kept.states[part], kept.times[part], 1)
        states[part], times[part] = points[:, 0], moments[:, 0]
    return Cloud(states, kept.rows, times, f"Poincaré section on {surface} = 0").only(np.isfinite(times))


def tracks(result: Result, among: Array, limit: int) -> Cloud:
    """Whole trajectories as lines, which break at the seams of periodic axes and at gaps in time."""
    valid = np.isfinite(result.kept_times) & among[:, None]
    order = np.random.default_rng(0).permutation(np.flatnonzero(valid.any(axis=1)))
    order = order[: max(1, np.searchsorted(valid.sum(axis=1)[order].cumsum(), limit, side="right"))]
    picks, slots = np.nonzero(valid[order])
    rows, space = order[picks], result.space
    states, times = result.kept_states[rows, slots].astype(float), result.kept_times[rows, slots]
    joined, steps = np.diff(rows) == 0, abs(np.diff(states, axis=0))
    joined &= ~(space.periodic & (steps > (space.upper - space.lower) / 2)).any(axis=1)
    if joined.any():
        sizes = steps[joined] / np.maximum(np.ptp(states, axis=0), 1e-300)
        if space.discrete or (space.step is None and np.median(sizes.max(axis=1)) > _LONGEST_STEP):
            raise InputError('show: the kept states are too far apart to be joined as tracks. Use "orbits".')
        intervals = np.diff(times)
        for track in np.split(np.arange(len(joined)), np.flatnonzero(np.diff(rows)) + 1):
            if len(own := track[joined[track]]):
                joined[own] = intervals[own] <= _GAP_STEPS * np.median(intervals[own])
    caption = "Tracks" if len(order) == among.sum() else f"{len(order):,} of the tracks"
    return Cloud(states, rows, times, caption, np.append(joined, False)[: len(rows)])


def _thinned(result: Result, valid: Array, limit: int, caption: str) -> Cloud:
    """Whole columns of the kept states, in a random order: those of a column mostly share their time."""
    random = np.random.default_rng(0)
    rows, slots = (random.permutation(size) for size in valid.shape)
    slots = slots[: np.searchsorted(valid.sum(axis=0)[slots].cumsum(), limit) + 1]
    across, down = np.nonzero(valid[:, slots][rows].T)
    picked = rows[down[:limit]], slots[across[:limit]]
    return Cloud(result.kept_states[picked].astype(float), picked[0], result.kept_times[picked], caption)
