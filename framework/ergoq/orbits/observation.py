"""Follows trajectories for a stretch, and shows them as the basis sees them."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.system import Samples, Status, System
from ergoq.space import StateSpace

# An orbit along an invariant wall strays this far, as a share of the box, through integration error alone.
_MARGIN = 1e-6
# A trajectory that has been outside the box for this share of a stretch, at its end, is taken to have left for good.
_LONGEST_EXCURSION = 0.25
# So is one that ends the stretch this many widths of the box outside it.
_FARTHEST_EXCURSION = 100


@dataclass(frozen=True)
class Observation:
    """A stretch of B trajectories.

    Attributes
    ----------
    samples
        As the system gave them.
    times : (B or 1, n)
    points : (B, n, D)
        In the box.
    counts : (B,)
        The samples before a trajectory stopped or left the box.
    status : (B,)
    unclamped : (B, n, D)
        `points` before any were moved to the box's walls.
    """

    samples: Samples
    times: Floats
    points: Floats
    counts: Array
    status: Array
    unclamped: Floats


def observe(
    system: System, box: StateSpace, states: Floats, times: Floats, indices: Array, *, clamp: bool = False
) -> Observation:
    """With `clamp`, a trajectory may leave the box for a while, and then counts as at the nearest wall."""
    from ergoq.orbits.scans import cut_at_exit

    size = len(states)
    with calling(system, "advance"):
        samples = system.advance(states.copy(), times, indices)
        length = len(times) if samples.times is None else -1
        length = expect(system, "points", samples.points, (size, length, states.shape[1])).shape[1]
    counts = np.full(size, length) if samples.counts is None else samples.counts
    counts = expect(system, "counts", counts, (size,)).clip(0, length).astype(np.int64)
    status = np.zeros(size) if samples.status is None else samples.status
    status = expect(system, "status", status, (size,)).astype(np.int8)
    own = times[None] if samples.times is None else expect(system, "times", samples.times, (size, length))
    if samples.times is None:
        status[(counts < length) & (status == Status.RUNNING)] = Status.FAILED

    with calling(system, "observe"), np.errstate(all="ignore"):
        points = expect(
            system, "observed points", system.observe(samples.points, own), (size, length, box.dimension)
        )
        space = system.cached_observed_space
        if (space.periodic & (space.lower != box.lower)).any():
            shift = np.where(space.periodic, box.lower - space.lower, 0.0)
            points = space.wrap(points - shift) + shift
    points = np.ascontiguousarray(points, dtype=float)
    margin = np.where(box.periodic, np.finfo(float).max / 2, _MARGIN * (box.upper - box.lower))
    lower, upper = box.lower - margin, box.upper + margin
    kept_counts, kept_status = counts.copy(), status.copy()
    cut_at_exit(points, lower, upper, kept_counts, kept_status)
    clamped = points
    if clamp and samples.times is None and len(left := np.flatnonzero(kept_counts < counts)):
        ends, gone = _last_exits(points[left], counts[left], lower, upper)
        returned = left[ends > kept_counts[left]]
        kept_counts[left] = ends
        kept_status[left[~gone]] = status[left[~gone]]
        if len(returned):
            clamped = points.copy()
            clamped[returned] = points[returned].clip(lower, upper)
    return Observation(samples, own, clamped, kept_counts, kept_status, points)


def _last_exits(points: Floats, counts: Array, lower: Floats, upper: Floats) -> tuple[Array, Array]:
    """For rows that leave the bounds: (B,) how many samples count, and whether they have left for good."""
    length = points.shape[1]
    real = np.logical_and.accumulate(np.isfinite(points).all(axis=2), axis=1)
    real &= np.arange(length) < counts[:, None]
    inside = real & ((points >= lower) & (points <= upper)).all(axis=2)
    ends = np.where(inside.any(axis=1), length - inside[:, ::-1].argmax(axis=1), 0)
    # Periodic axes have bounds near the largest float, so their widths overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        outside = np.maximum(lower - points[:, -1], points[:, -1] - upper)
        far = (outside > _FARTHEST_EXCURSION * (upper - lower)).any(axis=1)
    gone = ~real[:, -1] | far | (length - ends > _LONGEST_EXCURSION * length)
    return np.where(gone, ends, length), gone
