"""Interpolates tracks, each with sample times of its own, to common times."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.snapshots import from_directions, periods_of, shortest, to_directions
from ergoq.space import StateSpace

_LONGEST_IN_MEDIANS = 2.5
"""One missing sample is bridged, with room for an uneven clock. Two in a row are a gap."""
_ROUNDING = 1e-6
"""The share of an interval by which rounding may have moved a time."""


def resample(points: Floats, own: Floats, counts: Array, times: Floats, space: StateSpace) -> Floats:
    """(B, T, D) states at `times` (T,), on a cubic through the four nearest samples. NaN outside a record.

    Row b has the samples ``points[b, :counts[b]]`` at the times ``own[b, :counts[b]]``.
    """
    rows = np.arange(len(points))[:, None]
    before = (
        np.array([np.searchsorted(row[:count], times) for row, count in zip(own, counts, strict=True)]) - 1
    )
    last = np.maximum(counts - 1, 0)[:, None]
    before = before.clip(0, np.maximum(last - 1, 0))
    # The two samples on each side, (4, B, T). At the ends of a track some are repeats, with intervals of 0.
    around = (before + np.arange(-1, 3)[:, None, None]).clip(0, last)
    intervals = np.diff(own[rows, around], axis=0)
    longest = _LONGEST_IN_MEDIANS * _median_intervals(own, counts)[:, None]
    # A part of a track that is sampled more slowly, but evenly, has no gaps for that.
    is_even = np.isclose(intervals[::2], intervals[1], rtol=0.05, atol=0).all(axis=0)
    bridged = (intervals > 0) & ((intervals <= longest) | is_even)

    share = (times - own[rows, before]) / np.where(intervals[1] > 0, intervals[1], np.nan)
    at_start, at_end = abs(share) <= _ROUNDING, abs(share - 1) <= _ROUNDING
    between = bridged[1] & (share > 0) & (share < 1) & ~at_start & ~at_end

    states = np.full((*share.shape, space.dimension), np.nan)
    samples = points[rows, around]
    states[at_start], states[at_end] = samples[1][at_start], samples[2][at_end]
    intervals = np.where(bridged, intervals, np.inf)
    states[between] = _interpolate(samples[:, between], intervals[:, between], share[between], space)
    return states


def _median_intervals(own: Floats, counts: Array) -> Floats:
    intervals = np.diff(own, axis=1, append=np.inf)
    intervals[np.arange(own.shape[1]) >= counts[:, None] - 1] = np.inf
    return np.sort(intervals, axis=1)[np.arange(len(own)), np.maximum(counts - 2, 0) // 2]


def _interpolate(samples: Floats, intervals: Floats, share: Floats, space: StateSpace) -> Floats:
    """States (K, D) at a `share` (K,) of the way between the middle two of `samples` (4, K, D)."""
    periods = periods_of(space)
    if not space.geographic:
        moves = shortest(np.diff(samples, axis=0), periods)
        return space.wrap(samples[1] + _hermite(moves, intervals, share))
    # Directions pass smoothly over the poles and the date line, where longitudes do not.
    samples = np.concatenate([to_directions(samples), samples[..., 2:]], axis=-1)
    placed = samples[1] + _hermite(np.diff(samples, axis=0), intervals, share)
    return np.concatenate([from_directions(placed[:, :3], space), placed[:, 3:]], axis=-1)


def _hermite(moves: Floats, intervals: Floats, share: Floats) -> Floats:
    """The way made along the middle of three `moves`. An infinite interval has no say in the slopes."""
    intervals, share = intervals[..., None], share[:, None]
    slopes = moves / intervals
    # How far the slope of the parabola through three samples is from the chord's, at each end of the chord.
    early, late = (
        (slopes[side] - slopes[1]) * intervals[1] / (intervals[side] + intervals[1]) for side in (0, 2)
    )
    return share * moves[1] + intervals[1] * share * (1 - share) * ((1 - share) * early - share * late)
