"""Stretching and vorticity of recorded tracks, from a linear fit to the motion of each one's nearest neighbours."""

import math
from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats, InputError, Seeds, Snapshots, StateSpace, System, Trajectories
from ergoq_plugins.diagnostics.geometry import offsets, spatial_dimension
from ergoq_plugins.diagnostics.matrices import inverses, product, singular_values

MAX_POSITIONS = 2**25
"""Tracks times common times, which are all in memory at once."""
# A track's duration starts at the first of these many times in each duration at which the track exists.
_STARTS_PER_DURATION = 8
# Neighbours that lie nearer to a line than this, for their spread along it, say nothing of the other direction.
_LEAST_ASPECT = 0.005
_TYPICAL_TRACKS = 500
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Fits:
    """For each of N tracks, the linear map that best gives the motion of its neighbours. NaN where it has none.

    Attributes
    ----------
    matrices : (N, D, D)
    misfits : (N,)
        The size of what the fit leaves unexplained, as a share of the neighbours' final offsets.
    """

    matrices: Floats
    misfits: Floats

    @classmethod
    def none(cls, count: int, dimension: int) -> "Fits":
        return cls(np.full((count, dimension, dimension), np.nan), np.full(count, np.nan))

    @property
    def found(self) -> Array:
        """(N,) which tracks have a fit."""
        return ~np.isnan(self.matrices[:, 0, 0])


def some_rows(system: System) -> Array:
    """Tracks from all over the record, enough for a quantile."""
    count = len(_seeds(system).ids)
    return np.sort(np.random.default_rng(0).permutation(count)[:_TYPICAL_TRACKS])


def typical_lifetime(system: System) -> float:
    """A duration for which at least two thirds of the tracks can be followed."""
    space, rows = system.cached_space, some_rows(system)
    length = _end(space) - space.start
    times = np.array([space.start, space.start + (space.step or 1)]).clip(max=_end(space))
    lifetimes = system.advance(_seeds(system).states[rows], times, rows).lifetimes
    if lifetimes is None:
        return length
    spans = np.diff(lifetimes)[:, 0]
    typical = float(np.quantile(spans[spans > 0], 1 / 3, method="lower")) if spans.any() else length
    if typical >= length * (1 - 1e-9):
        return length
    # A track may have to wait for the next of the start times.
    return _in_whole_steps(space, typical * _STARTS_PER_DURATION / (_STARTS_PER_DURATION + 1))


def spaced_times(system: System, spacing: float, room: float = 0.0) -> Floats:
    """Times `spacing` apart, from the start of the record to `room` before its end."""
    space, tracks = system.cached_space, len(_seeds(system).ids)
    count = int((_end(space) - room - space.start) / spacing + 1e-6) + 1
    if tracks * count > MAX_POSITIONS:
        raise InputError(
            f"diagnostics: comparing {tracks:,} tracks at {count:,} times is over the limit of {MAX_POSITIONS:,} "
            "positions. Take a part of the record with system.start and system.end, or raise the `step` of lavd."
        )
    return np.minimum(space.start + spacing * np.arange(count), _end(space))


def deformations(
    system: System, duration: float, neighbors: int, rows: Array | None = None, *, inverse: bool = False
) -> Fits:
    """Of all tracks or of `rows`: F over each one's first `duration`, or F's inverse."""
    space = system.cached_space
    starts = spaced_times(system, _in_whole_steps(space, duration / _STARTS_PER_DURATION), duration)
    ends = np.minimum(starts + duration, _end(space))
    snapshots = _snapshots(system, np.union1d(starts, ends))
    fits = Fits.none(len(snapshots.states), spatial_dimension(space))
    rows = np.arange(len(snapshots.states)) if rows is None else rows
    for pair in np.searchsorted(snapshots.times, np.stack([starts, ends], axis=1)):
        first, last = pair[::-1] if inverse else pair
        _fit(snapshots, first, last, neighbors, rows[~fits.found[rows]], into=fits)
    return fits


def vorticity_deviations(system: System, step: float, steps: int, neighbors: int) -> Floats:
    """(N,) the LAVD over each track's first `steps` steps with neighbours; NaN for a track with fewer."""
    snapshots = _snapshots(system, spaced_times(system, step))
    count = len(snapshots.states)
    totals, taken = np.zeros(count), np.zeros(count, int)
    for first in range(len(snapshots.times) - 1):
        if not (snapshots.present[:, first] & (taken < steps)).any():
            continue
        fits = Fits.none(count, spatial_dimension(snapshots.space))
        _fit(snapshots, first, first + 1, neighbors, np.arange(count), into=fits)
        rows = np.flatnonzero(fits.found)
        if not len(rows):
            continue
        # Vorticity is twice the rate of rotation.
        spins = 2 * _rotations(fits.matrices[rows])
        if snapshots.space.geographic:
            spins += 2 * _turn_of_north(snapshots.states[rows, first : first + 2])[:, None]
        unfinished = taken[rows] < steps
        totals[rows] += unfinished * np.linalg.norm(spins - spins.mean(axis=0), axis=1)
        taken[rows] += unfinished
    return np.where(taken == steps, totals, np.nan)


def _seeds(system: System) -> Seeds:
    seeds = system.seeds()
    assert seeds is not None
    return seeds


def _end(space: StateSpace) -> float:
    if space.end is None:
        raise InputError(
            "diagnostics: a system with trajectories of its own must give the `end` of its space"
        )
    return space.end


def _in_whole_steps(space: StateSpace, length: float) -> float:
    """Rounded down, but to at least one step. Tracks on one clock then need no interpolation."""
    step = 1.0 if space.discrete else space.step
    return length if step is None else max(1, math.floor(length / step + 1e-6)) * step


def _snapshots(system: System, times: Floats) -> Snapshots:
    space, seeds = system.cached_space, _seeds(system)
    trajectories = Trajectories(
        system=system,
        box=system.observed_space(),
        indices=np.arange(len(seeds.ids)),
        initial_states=seeds.states,
        final_states=seeds.states,
        durations=np.full(len(seeds.ids), times[-1] - space.start),
        start=space.start,
        end=times[-1],
        step=space.step or times[1] - times[0],
    )
    return trajectories.snapshots(times)


def _fit(snapshots: Snapshots, first: int, last: int, neighbors: int, rows: Array, *, into: Fits) -> None:
    """Fit those of `rows` that exist at both times, from the time `first` to the time `last`."""
    from scipy.spatial import KDTree

    space, present = snapshots.space, snapshots.present[:, first] & snapshots.present[:, last]
    rows, others = rows[present[rows]], np.flatnonzero(present)
    if len(others) <= spatial_dimension(space) or not len(rows):
        return
    points = snapshots.points[:, first]
    tree = KDTree(points[others], boxsize=snapshots.periods if snapshots.periods.any() else None)
    for part in np.array_split(rows, math.ceil(len(rows) / _ROWS_AT_ONCE)):
        # Each track is among its own nearest, with an offset of 0 that changes no fit.
        near = others[tree.query(points[part], min(neighbors + 1, len(others)))[1]]
        before, after = (
            offsets(space, snapshots.states[part, time, None], snapshots.states[near, time])
            for time in (first, last)
        )
        into.matrices[part] = matrices = _least_squares(before, after)
        residuals = after - product(before, matrices.transpose(0, 2, 1))
        with np.errstate(invalid="ignore"):
            into.misfits[part] = np.linalg.norm(residuals, axis=(1, 2)) / np.linalg.norm(after, axis=(1, 2))


def _least_squares(before: Floats, after: Floats) -> Floats:
    """(B, D, D) the F that makes Σ |after − F before|² least, from offsets (B, K, D)."""
    spread = product(before.transpose(0, 2, 1), before)
    values = singular_values(spread)
    spread[values[:, -1] < _LEAST_ASPECT**2 * values[:, 0]] = np.nan
    return product(product(after.transpose(0, 2, 1), before), inverses(spread))


def _rotations(matrices: Floats) -> Floats:
    """The rotation in the polar decomposition: its angle (B, 1) in the plane, or angle times axis (B, 3)."""
    if matrices.shape[1] == 2:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        return np.arctan2(c - b, a + d)[:, None]
    from scipy.spatial.transform import Rotation

    left, _, right = np.linalg.svd(matrices)
    left[:, :, -1] *= np.linalg.det(left @ right)[:, None]
    return Rotation.from_matrix(left @ right).as_rotvec()


def _turn_of_north(pairs: Floats) -> Floats:
    """(B,) the angle by which the local east and north turn between two nearby states (B, 2, D) on the sphere."""
    eastward = (pairs[:, 1, 0] - pairs[:, 0, 0] + 180) % 360 - 180
    return np.radians(eastward) * np.sin(np.radians(pairs[:, :, 1].mean(axis=1)))
