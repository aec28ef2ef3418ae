"""Stretching and vorticity of recorded tracks, from a linear fit to the motion of each one's nearest neighbours."""

import math

import numpy as np

from ergoq import Array, Floats, InputError, Snapshots, System, Trajectories
from ergoq_plugins.diagnostics.geometry import offsets, spatial_dimension
from ergoq_plugins.diagnostics.matrices import inverses, product, singular_values

MAX_POSITIONS = 2**25
"""Tracks times common times, which are all in memory at once."""
# A track's duration starts at the first of these many times in each duration at which the track exists.
_STARTS_PER_DURATION = 8
# Neighbours that lie nearer to a line than this, for their spread along it, say nothing of the other direction.
_LEAST_ASPECT = 0.005
_ROWS_AT_ONCE = 2**15


def typical_lifetime(system: System) -> float:
    """A duration for which at least two thirds of the tracks can be followed."""
    space, seeds = system.cached_space, system.seeds()
    assert seeds is not None and space.end is not None
    length, rows = space.end - space.start, np.unique(np.linspace(0, len(seeds.ids) - 1, 500).astype(int))
    times = np.array([space.start, space.start + 1 if space.discrete else space.end])
    lifetimes = system.advance(seeds.states[rows], times, rows).lifetimes
    if lifetimes is None:
        return length
    spans = np.diff(lifetimes)[:, 0]
    typical = float(np.quantile(spans[spans > 0] if spans.any() else spans, 1 / 3, method="lower"))
    if typical >= length * (1 - 1e-9):
        return length
    return (typical or length) * _STARTS_PER_DURATION / (_STARTS_PER_DURATION + 1)


def start_times(system: System, duration: float) -> Floats:
    """The times at which a track's `duration` may start."""
    space = system.cached_space
    assert space.end is not None
    spacing = (
        math.ceil(duration / _STARTS_PER_DURATION) if space.discrete else duration / _STARTS_PER_DURATION
    )
    count = int((space.end - space.start - duration) / spacing + 1e-6) + 1
    check_size(system, 2 * count)
    return space.start + spacing * np.arange(count)


def step_times(system: System, step: float) -> Floats:
    """Times over the whole record, `step` apart."""
    space = system.cached_space
    assert space.end is not None
    count = int((space.end - space.start) / step + 1e-6) + 1
    check_size(system, count)
    return np.minimum(space.start + step * np.arange(count), space.end)


def check_size(system: System, time_count: int) -> None:
    seeds = system.seeds()
    assert seeds is not None
    if len(seeds.ids) * time_count > MAX_POSITIONS:
        raise InputError(
            f"diagnostics: comparing {len(seeds.ids):,} tracks at {time_count:,} times is over the limit of "
            f"{MAX_POSITIONS:,} positions. Take a part of the record with system.start and system.end."
        )


def deformations(system: System, duration: float, neighbors: int, *, inverse: bool = False) -> Floats:
    """(N, D, D) each track's F over its first `duration`, or F's inverse; NaN for a track that is too short."""
    starts = start_times(system, duration)
    ends = np.minimum(starts + duration, system.cached_space.end or np.inf)
    snapshots = _snapshots(system, np.union1d(starts, ends))
    dimension = spatial_dimension(snapshots.space)
    found = np.full((len(snapshots.states), dimension, dimension), np.nan)
    for pair in np.searchsorted(snapshots.times, np.stack([starts, ends], axis=1)):
        first, last = pair[::-1] if inverse else pair
        rows, matrices = _fit(snapshots, first, last, neighbors, np.isnan(found[:, 0, 0]))
        found[rows] = matrices
    return found


def vorticity_deviations(system: System, step: float, steps: int, neighbors: int) -> Floats:
    """(N,) the LAVD over each track's first `steps` steps with neighbours; NaN for a track with fewer."""
    snapshots = _snapshots(system, step_times(system, step))
    count = len(snapshots.states)
    totals, taken = np.zeros(count), np.zeros(count, int)
    for first in range(len(snapshots.times) - 1):
        if not (snapshots.present[:, first] & (taken < steps)).any():
            continue
        rows, matrices = _fit(snapshots, first, first + 1, neighbors, np.ones(count, bool))
        if not len(rows):
            continue
        # Vorticity is twice the rate of rotation.
        spins = 2 * _rotations(matrices)
        if snapshots.space.geographic:
            spins += 2 * _turn_of_north(snapshots.states[rows, first : first + 2])[:, None]
        unfinished = taken[rows] < steps
        totals[rows] += unfinished * np.linalg.norm(spins - spins.mean(axis=0), axis=1)
        taken[rows] += unfinished
    return np.where(taken == steps, totals, np.nan)


def _snapshots(system: System, times: Floats) -> Snapshots:
    space, seeds = system.cached_space, system.seeds()
    assert seeds is not None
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


def _fit(snapshots: Snapshots, first: int, last: int, neighbors: int, wanted: Array) -> tuple[Array, Floats]:
    """The `wanted` rows that have a fit, and the matrices that best take their neighbours from `first` to `last`."""
    from scipy.spatial import KDTree

    space, dimension = snapshots.space, spatial_dimension(snapshots.space)
    present = np.flatnonzero(snapshots.present[:, first] & snapshots.present[:, last])
    rows = present[wanted[present]]
    if len(present) <= dimension or not len(rows):
        return rows[:0], np.zeros((0, dimension, dimension))
    points = snapshots.points[:, first]
    tree = KDTree(points[present], boxsize=snapshots.periods if snapshots.periods.any() else None)
    parts = []
    for part in np.array_split(rows, math.ceil(len(rows) / _ROWS_AT_ONCE)):
        # Each track is among its own nearest, with an offset of 0 that changes no fit.
        near = present[tree.query(points[part], min(neighbors + 1, len(present)))[1]]
        before, after = (
            offsets(space, snapshots.states[part, time, None], snapshots.states[near, time])
            for time in (first, last)
        )
        parts.append(_least_squares(before, after))
    matrices = np.concatenate(parts)
    fitted = np.isfinite(matrices).all(axis=(1, 2))
    return rows[fitted], matrices[fitted]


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
