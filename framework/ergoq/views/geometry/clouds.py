"""The states that a picture shows.

They are states that were averaged, or those carried a short way on. No orbit is integrated again from its
seed: a chaotic one would soon be another orbit, with no claim to the label.
"""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.system import Status, System
from ergoq.orbits.sections import Section, carry
from ergoq.result import Result
from ergoq.views.geometry.captions import moment

Direction = Literal["up", "down", "both"]

_MOST_CROSSINGS, _CROSSINGS_AT_ONCE = 200_000, 8192
# Without the system, states this near to a phase, as a share of the period, stand in for those at it.
_PHASE_WINDOW = 0.01
_LONGEST_STEP, _GAP_STEPS = 0.08, 10


@dataclass(frozen=True)
class Cloud:
    """States of trajectories. Unless they are joined, they are so ordered that the first few are a fair sample.

    Attributes
    ----------
    states : (P, D)
    rows : (P,)
        The trajectory of each.
    times : (P,)
    joined : (P,)
        For tracks and curves, whether a line leads on to the next state.
    """

    states: Floats
    rows: Array
    times: Floats
    caption: str
    joined: Array | None = None

    @classmethod
    def merged(cls, parts: Sequence["Cloud"], caption: str) -> "Cloud":
        """The states of several clouds, shuffled together."""
        order = np.random.default_rng(0).permutation(sum(map(len, parts)))
        states = np.concatenate([each.states for each in parts])
        rows = np.concatenate([each.rows for each in parts])
        times = np.concatenate([each.times for each in parts])
        return cls(states[order], rows[order], times[order], caption)

    def first(self, count: int) -> "Cloud":
        return self.only(np.arange(len(self)) < count)

    def captioned(self, caption: str) -> "Cloud":
        return dataclasses.replace(self, caption=caption)

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, wanted: Array) -> "Cloud":
        """The states for which `wanted` (P,) is true."""
        if wanted.all():
            return self
        joined = None if self.joined is None else (self.joined & np.append(wanted[1:], False))[wanted]
        places = np.flatnonzero(wanted)
        return Cloud(
            self.states.take(places, axis=0), self.rows[places], self.times[places], self.caption, joined
        )

    def defined(self) -> "Cloud":
        """Without the states that are NaN."""
        finite = np.isfinite(self.states)
        return self if finite.all() else self.only(np.all(finite, axis=1))


@functools.lru_cache(maxsize=1)
def shuffled(count: int) -> Array:
    """The rows of a result in a random order, which is the same in every picture."""
    rows = np.random.default_rng(0).permutation(count)
    rows.flags.writeable = False
    return rows


def finite_time(result: Result) -> bool:
    """Whether the motion never repeats, so that a structure is a set of seeds and not a fixed region."""
    space = result.space
    return space.end is not None or not (space.autonomous or space.period)


def forced(result: Result) -> bool:
    return bool(result.space.period) and not result.space.autonomous


def averaged(result: Result) -> Array:
    """(N,) the trajectories that were followed to the end; all, if none was."""
    status = result._stored["status"].to_numpy()
    ended = np.isin(status, (Status.CONVERGED, Status.MAX_TIME, Status.COMPLETE))
    return ended if ended.any() else ~ended


def of_regularity(result: Result, name: str) -> Array:
    """(N,) as ``result.regularity == name``, without a million strings."""
    return result._stored["regularity"].to_numpy() == REGULARITIES.index(name)


def attracted(result: Result) -> Array:
    """(N,) the trajectories that go to an attractor."""
    attractors = np.append(np.array(result._tree.kinds, dtype=str) == "attractor", False)
    return attractors[result.labels] | attractors[result.fine_labels]


def seed_phase(result: Result) -> float:
    """The forcing phase of the initial conditions, as a share of the period."""
    return result.space.start / (result.space.period or 1) % 1


def seeds(result: Result) -> Cloud:
    space, rows = result.space, shuffled(len(result))
    caption = "Initial conditions" if space.step is None else "First positions"
    if space.step is None and space.epoch is not None:
        caption = f"Release on {moment(space, space.start)}"
    times = np.full(len(rows), space.start) if space.step is None else result.kept_times[rows, 0]
    return Cloud(space.wrap(result.initial_states[rows]), rows, times, caption).defined()


def orbits(result: Result, among: Array, limit: int) -> Cloud:
    """Up to `limit` kept states of the trajectories for which `among` (N,) is true."""
    caption = "Attractors" if 2 * attracted(result)[among].sum() > among.sum() else "Orbits"
    return _thinned(result, _past_transients(result, among), limit, caption)


def last_states(result: Result, rows: Array) -> Cloud:
    """The last state that was kept of each of these trajectories."""
    slots = np.maximum(np.isfinite(result.kept_times[rows]).sum(axis=1) - 1, 0)
    return Cloud(result.kept_states[rows, slots].astype(float), rows, result.kept_times[rows, slots], "")


def phase_caption(result: Result, phase: float) -> str:
    period = result.space.period or 1.0
    return f"Poincaré section at t ≡ {round(phase % 1, 9) % 1 * period:.4g} (mod {period:.4g})"


def carried_to_phase(system: System, kept: Cloud, phase: float) -> Cloud:
    """Each state at the next of the times (`phase` + n) × period."""
    space = system.space()
    period = space.period or 1.0
    ends = np.maximum((np.ceil(kept.times / period - phase - 1e-9) + phase) * period, kept.times)
    ends = np.round(ends) if space.discrete else ends
    return Cloud(carry(system, kept.states, kept.times, ends), kept.rows, ends, kept.caption).defined()


def at_phase(result: Result, system: System | None, among: Array, limit: int, phase: float) -> Cloud:
    """The stroboscopic section at the times (`phase` + n) × period."""
    period, times = result.space.period or 1.0, result.kept_times
    phase = round(phase * period) / period if result.space.discrete else phase
    caption = phase_caption(result, phase)
    turns, valid = times / period - phase, _past_transients(result, among)
    if system is None:
        misses = np.where(valid, abs(turns - np.round(turns)), np.inf)
        window = 1e-9 if (misses <= 1e-9).any() else max(_PHASE_WINDOW, misses.min() + 1e-9)
        remark = f" ± {window * period:.2g}" * (window > 1e-9) + ", from kept states alone"
        return _thinned(result, valid & (misses <= window), limit, caption + remark)
    # Of the states that would be carried to the same instant, the last has least far to go.
    instants = np.ceil(turns - 1e-9)
    valid[:, :-1] &= instants[:, 1:] != instants[:, :-1]
    return carried_to_phase(system, _thinned(result, valid, limit, caption), phase)


def in_step(result: Result, cloud: Cloud) -> Cloud:
    """The states that a harmonic average gives the same phase as their seeds, and so the same label."""
    frequencies = np.unique(abs(result.frequencies[result.frequencies != 0]))
    if not len(frequencies):
        return cloud
    turns = np.outer(cloud.times - result.space.start, frequencies)
    stepped = cloud.only(abs(turns - np.round(turns)).max(axis=1) <= 2 * _PHASE_WINDOW)
    return dataclasses.replace(stepped, caption=f"{cloud.caption}, in step with the frequency")


def on_surface(result: Result, section: Section, among: Array, limit: int) -> Cloud:
    """The next crossing after each kept state, if it comes soon."""
    kept = orbits(result, among, min(limit, _MOST_CROSSINGS))
    states, times = np.empty_like(kept.states), np.empty_like(kept.times)
    # In order of phase, so that a system that is not compiled can advance each part in few calls.
    order = np.argsort(kept.times % (result.space.period or np.inf), kind="stable")
    for part in np.array_split(order, len(order) // _CROSSINGS_AT_ONCE + 1):
        points, moments = section.crossings(kept.states[part], kept.times[part], 1)
        states[part], times[part] = points[:, 0], moments[:, 0]
    return Cloud(states, kept.rows, times, surface_caption(section)).only(np.isfinite(times))


def surface_caption(section: Section) -> str:
    plane = section.plane()
    if plane is None:
        return f"Poincaré section on {section.formula} = 0"
    return f"Poincaré section on {plane[0]} = {round(plane[1], 12) + 0.0:.6g}"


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


def _past_transients(result: Result, among: Array) -> Array:
    """(N, P) the kept states of `among`. An orbit is taken to be on its attractor for the last third of its time."""
    valid = np.isfinite(result.kept_times) & among[:, None]
    settling = np.where(attracted(result), 2 * valid.sum(axis=1) // 3, 0)
    return valid & (np.arange(valid.shape[1]) >= settling[:, None]) if settling.any() else valid


def _thinned(result: Result, valid: Array, limit: int, caption: str) -> Cloud:
    """Whole columns of the kept states, in a random order: those of a column mostly share their time."""
    rows, slots = shuffled(len(valid)), np.random.default_rng(0).permutation(valid.shape[1])
    slots = slots[: np.searchsorted(valid.sum(axis=0)[slots].cumsum(), limit) + 1]
    rows = rows[np.any(valid, axis=1)[rows]]
    places = (rows * valid.shape[1] + slots[:, None]).ravel()
    places = places[valid.ravel()[places]][:limit]
    states = result.kept_states.reshape(valid.size, -1).take(places, axis=0)
    return Cloud(
        states.astype(float), places // valid.shape[1], result.kept_times.take(places), caption
    ).defined()
