"""Poincaré sections as a paper shows them: regular orbits as curves, and chaotic sets as clouds.

A few regular orbits are followed on from their last kept state. The others give their kept states, carried to
the next crossing.
"""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import System
from ergoq.orbits.sections import Section
from ergoq.result import Result
from ergoq.space import StateSpace
from ergoq.views.geometry import clouds
from ergoq.views.geometry.captions import round_ticks
from ergoq.views.geometry.clouds import Cloud, Direction
from ergoq.views.geometry.representatives import irregular, representatives
from ergoq.views.geometry.stored_system import turnover
from ergoq.views.geometry.tree import Tree

# The turnovers for which a state is followed in search of a surface: a kept state, and one of a few orbits.
_PATIENCE, _LONG_PATIENCE = 2, 40
# An orbit that is not known to be regular is drawn only this near to its kept states, as a share of the box.
_STRAYING = 0.1
_TRACKS_EACH, _MOST_TRACKS, _TRACK_SAMPLES, _SAMPLES_PER_TURN = 4, 100, 4000, 128
_STATES_AT_ONCE = 2**16


@dataclasses.dataclass(frozen=True)
class _TimedSection(Section):
    """One that is told the time of a circuit, and so runs no trial of its own."""

    circuit: float = 1.0

    @functools.cached_property
    def _turnover(self) -> float:
        return self.circuit


def section_of(result: Result, system: System, formula: str, direction: Direction) -> Section:
    """For kept states, which are given up if they do not cross soon."""
    # A map or a record is refused here, before a trial is run on it.
    Section(system, formula, direction)
    return _TimedSection(system, formula, direction, _PATIENCE, turnover(result, system))


def sparse_orbits(result: Result, system: System | None, among: Array, limit: int, states_each: int) -> Cloud:
    """About `limit` states of the trajectories `among` (N,), at the phase of the seeds if the system is forced."""
    forced, phase = clouds.forced(result), clouds.seed_phase(result)
    followed = forced and system is not None
    if not followed:
        states_each = min(states_each, int(np.isfinite(result.kept_times[:1000]).sum(axis=1).max(initial=1)))
    rows, others, share = _divided(result, among, limit // states_each)

    def kept(mask: Array, most: float) -> Cloud:
        if forced:
            return clouds.at_phase(result, system, mask, int(most), phase)
        return clouds.orbits(result, mask, int(most))

    parts = [kept(others, (1 - share) * limit)] if others.any() else []
    if len(rows) and followed and system is not None:
        starts = clouds.carried_to_phase(system, clouds.last_states(result, rows), phase)
        period = result.space.period or 1.0
        states = follow(system, starts, period, _affordable(result, states_each, len(rows), period))
        times = starts.times[:, None] + period * np.arange(states.shape[1])
        parts.append(
            _near_kept(result, starts.rows, states, times).captioned(clouds.phase_caption(result, phase))
        )
    elif len(rows):
        parts.append(kept(np.isin(np.arange(len(result)), rows), len(rows) * states_each))
    return clouds.in_step(result, Cloud.merged(parts, parts[0].caption))


def sparse_section(result: Result, section: Section, among: Array, limit: int, crossings_each: int) -> Cloud:
    """About `limit` crossings by the trajectories `among` (N,)."""
    rows, others, share = _divided(result, among, limit // crossings_each)
    parts = [clouds.on_surface(result, section, others, int((1 - share) * limit))] if others.any() else []
    if len(rows):
        starts = clouds.last_states(result, rows).defined()
        patient = dataclasses.replace(section, patience=_LONG_PATIENCE)
        parts.append(
            _near_kept(result, starts.rows, *patient.crossings(starts.states, starts.times, crossings_each))
        )
    return clouds.in_step(result, Cloud.merged(parts, clouds.surface_caption(section)))


def attractor_tracks(result: Result, system: System, among: Array) -> Cloud:
    """For a steady flow: a few orbits of each attractor as lines, from their last kept state on."""
    space, classes = result.space, Tree.of(result).classes
    rows = np.flatnonzero(among & clouds.attracted(result))
    rows = rows[np.argsort(classes[rows], kind="stable")]
    ranks = np.arange(len(rows)) - np.searchsorted(classes[rows], classes[rows])
    starts = clouds.last_states(result, rows[ranks < _TRACKS_EACH][:_MOST_TRACKS]).defined()
    step = turnover(result, system) / _SAMPLES_PER_TURN
    states = follow(system, starts, step, min(_TRACK_SAMPLES, 60_000 // max(len(starts), 1)))
    times = starts.times[:, None] + step * np.arange(states.shape[1])
    jumps = abs(np.diff(states, axis=1, append=np.nan)) / (space.upper - space.lower)
    joined = ~(space.periodic & (jumps > 0.5)).any(axis=2) & np.isfinite(jumps).all(axis=2)
    tracks = Cloud(
        states.reshape(-1, space.dimension),
        np.repeat(starts.rows, states.shape[1]),
        times.ravel(),
        "Attractors",
        joined.ravel(),
    )
    return tracks.defined()


def follow(system: System, starts: Cloud, step: float, count: int) -> Floats:
    """(B, count, D) states at equal steps from `starts`, which share a forcing phase. NaN once an orbit stops."""
    space = system.space()
    if not len(starts):
        return np.empty((0, count, space.dimension))
    first = (
        space.start
        if space.autonomous
        else space.start + (starts.times[0] - space.start) % (space.period or np.inf)
    )
    stride = round(step) if space.discrete else 1
    times = first + step / stride * np.arange((count - 1) * stride + 1)
    samples = system.advance(starts.states, times, starts.rows)
    if samples.counts is None:
        return samples.points[:, ::stride]
    reached = np.arange(len(times)) < samples.counts[:, None]
    return np.where(reached[:, ::stride, None], samples.points[:, ::stride], np.nan)


def through_period(system: System, states: Floats, phase: float, count: int) -> Floats:
    """(count, P, D) states at a forcing phase, and at equal steps through one period. A map may get fewer."""
    space = system.space()
    period = space.period or 1.0
    if space.discrete:
        count = max(each for each in range(1, count + 1) if round(period) % each == 0)
    carried = np.empty((count, *states.shape), np.float32)
    for first in range(0, len(states), _STATES_AT_ONCE):
        part = states[first : first + _STATES_AT_ONCE]
        starts = Cloud(part, np.arange(len(part)), np.full(len(part), phase * period), "")
        carried[:, first : first + len(part)] = follow(system, starts, period / count, count).swapaxes(0, 1)
    return carried


def planes(result: Result, orbits: Cloud, names: Sequence[str]) -> list[tuple[str, float]]:
    """For each of these axes, a round value at which a plane meets many structures. The best plane is first.

    The plane of the seeds, if they have one, is the user's own choice, and comes before all.
    """
    space, states = result.space, orbits.states[:100_000]
    labels = result.labels[orbits.rows[:100_000]]
    seeds = result.initial_states[:1000]
    ranked = []
    for name in names:
        column = space.names.index(name)
        if len(seeds) > 1 and np.ptp(seeds[:, column]) == 0:
            ranked.append(((np.inf, 0.0), name, float(seeds[0, column])))
            continue
        scores = {}
        for value in _round_values(space, name, states[:, column]):
            beyond, extent = offsets(space, states, name, value)
            met = np.bincount(labels[abs(beyond) < 0.02 * extent] + 1)[1:]
            scores[value] = (float(np.count_nonzero(met >= 5)), float(np.log1p(met).sum().round()))
        best = max(scores, key=scores.__getitem__)
        ranked.append((scores[best], name, best))
    # Of equally good planes, that across the last axis is the usual one.
    ranked.sort(key=lambda each: each[0])
    return [(name, value) for _, name, value in reversed(ranked)]


def offsets(space: StateSpace, states: Floats, name: str, value: float) -> tuple[Floats, float]:
    """How far states (..., D) lie beyond the plane on which an axis has `value`, and their extent along that axis."""
    axis, beyond = space.axes[name], states[..., space.names.index(name)] - value
    if not axis.periodic:
        return beyond, float(np.ptp(beyond))
    period = axis.upper - axis.lower
    return beyond - period * np.round(beyond / period), period


def slab(space: StateSpace, cloud: Cloud, name: str, value: float, wanted: int) -> Cloud:
    """About `wanted` states that lie near a plane, moved onto it. The slab is 0.8% to 5% of the axis thick."""
    near = cloud
    if len(cloud):
        beyond, extent = offsets(space, cloud.states, name, value)
        width = np.quantile(abs(beyond[:200_000]), min(1, wanted / len(cloud)))
        near = cloud.only(abs(beyond) <= np.clip(width, 0.004 * extent, 0.025 * extent))
    states = np.where(np.array(space.names) == name, value, near.states)
    at_phase = cloud.caption.removeprefix("Poincaré section at ")
    remark = f", {at_phase}" if at_phase != cloud.caption else ""
    return dataclasses.replace(near, states=states, caption=f"Slice at {name} = {value:.4g}{remark}")


def _round_values(space: StateSpace, name: str, values: Floats) -> list[float]:
    """From the most natural on: the bound of an angle, or the middle of the states."""
    axis = space.axes[name]
    if axis.periodic:
        return np.linspace(axis.lower, axis.upper, 4, endpoint=False).tolist()
    low, middle, high = np.quantile(values, [0.15, 0.5, 0.85]).tolist()
    if not high > low:
        return [middle]
    return sorted(round_ticks(low, high, 8).round(12).tolist(), key=lambda value: abs(value - middle))


def _divided(result: Result, among: Array, orbits: int) -> tuple[Array, Array, float]:
    """The regular orbits to draw, a mask of the irregular trajectories, and the share that is regular."""
    others = among & (irregular(result) | ((result.labels < 0) & bool(Tree.of(result).structure_count)))
    share = 1 - others.sum() / among.sum()
    return representatives(result, among & ~others, max(1, round(share * orbits))), others, share


def _affordable(result: Result, wanted: int, orbits: int, step: float) -> int:
    """A system may be slow, so a picture integrates little more than the run did."""
    return int(np.clip(2 * result.durations.sum() / step / orbits, min(wanted, 200), wanted))


def _near_kept(result: Result, rows: Array, states: Floats, times: Floats) -> Cloud:
    """Later states (B, n, D) of some orbits. One that was only sticky may leave, and is not drawn where it goes."""
    space, shown = result.space, np.asarray(np.isfinite(states).all(axis=2))

    def embedded(points: Floats) -> Floats:
        unit = space.to_unit(points)
        angles = 2 * np.pi * unit[:, space.periodic]
        return np.column_stack(
            [unit[:, ~space.periodic], np.cos(angles) / (2 * np.pi), np.sin(angles) / (2 * np.pi)]
        )

    for index in np.flatnonzero(~clouds.of_regularity(result, "regular")[rows]):
        from scipy.spatial import KDTree

        kept = result.kept_states[rows[index]]
        probes = np.flatnonzero(shown[index])[:: max(1, states.shape[1] // 100)]
        distances = KDTree(embedded(kept[np.isfinite(kept[:, 0])])).query(embedded(states[index, probes]))[0]
        if len(strayed := np.flatnonzero(distances > _STRAYING)):
            shown[index, probes[max(strayed[0] - 1, 0)] :] = False
    return Cloud(states[shown], np.repeat(rows, shown.sum(axis=1)), times[shown], "")
