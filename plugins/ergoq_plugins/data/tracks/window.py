"""The samples between two times, with the time that each stands for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats, InputError, Samples, Status
from ergoq_plugins.data.tracks.cleaning import Tracks

GAP_IN_STEPS = 10
"""By default, an interval is a gap if it is this many times the usual one."""
SHORTEST_SHARE = 0.1
"""By default, a track is too short if it covers less than this share of what the median track does."""
_ROUNDING = 1e-6
"""The share of a step by which rounding may have moved a time."""


@dataclass(frozen=True, eq=False)
class Window:
    """Of track i, the samples from ``first[i]`` to before ``stop[i]`` are averaged."""

    times: Floats
    """(S,) of all samples."""
    first: Array
    stop: Array
    """(N,) equal to `first` for a track that is too short."""
    intervals: Floats
    """(S,) the time to the next sample; 0 at a track's end, before a gap and outside the window."""
    start: float
    end: float
    step: float
    """The median interval."""
    gaps: int
    gap_share: float
    """Of the tracks' time."""
    outside: int
    """How many samples lie outside the window."""
    min_duration: float

    @classmethod
    def of(
        cls,
        tracks: Tracks,
        start: float | None,
        end: float | None,
        max_gap: float | None,
        min_duration: float | None,
    ) -> "Window":
        times, offsets = tracks.times, tracks.offsets
        # The interval after each sample, which is 0 after a track's last.
        intervals = np.empty_like(times)
        np.subtract(times[1:], times[:-1], out=intervals[:-1])
        intervals[offsets[1:] - 1] = 0
        if not intervals.any():
            raise InputError(
                f"each of the {len(tracks.ids):,} track(s) has a single sample, with {tracks.reading.id} as "
                "the id. Tracks need several: check the file, system.id and system.time."
            )
        # A million intervals settle the median. An odd stride meets both of two steps that alternate.
        some = intervals[:: len(times) // 2**20 | 1]
        step = float(np.median(some[some > 0] if some.any() else intervals[intervals > 0]))
        if max_gap is None:
            gaps = _gaps(intervals, offsets, step)
        else:
            gaps = np.flatnonzero(intervals > max_gap * (1 + _ROUNDING))
        first, stop = offsets[:-1], offsets[1:]
        if start is not None:
            first = _search(times, first, stop, start - _ROUNDING * step)
        if end is not None:
            stop = _search(times, first, stop, end + _ROUNDING * step)
        outside = len(times) - int((stop - first).sum())
        if outside:
            intervals *= _within(first, np.maximum(first, stop - 1), len(times))
        gaps = gaps[intervals[gaps] > 0]
        gap_share = float(intervals[gaps].sum() / (intervals.sum() or 1))
        intervals[gaps] = 0
        covered = np.add.reduceat(intervals, offsets[:-1])
        if min_duration is None:
            min_duration = SHORTEST_SHARE * float(np.median(covered[covered > 0])) if covered.any() else 0.0
        usable = (covered > 0) & (covered >= min_duration * (1 - 1e-9))
        if not usable.any():
            longest = f"{covered.max():g} {tracks.time_unit}".rstrip()
            origin = f" days after {str(tracks.epoch)[:10]}" if tracks.epoch else ""
            raise InputError(
                f"no track has samples enough: the longest covers {longest}. The times run from "
                f"{times.min():g} to {times.max():g}{origin}, {step:g} apart. Check system.start, end, "
                "max_gap and min_duration."
            )
        span = float(times[first[usable]].min()), float(times[stop[usable] - 1].max())
        first = np.where(stop > first, first, offsets[:-1])
        stop = np.where(usable, stop, first)
        return cls(times, first, stop, intervals, *span, step, len(gaps), gap_share, outside, min_duration)

    @property
    def too_short(self) -> int:
        return int(np.count_nonzero(self.stop == self.first))

    def used(self) -> Array | slice:
        """An index for the samples that are averaged."""
        whole = (self.stop - self.first).sum() == len(self.times)
        return slice(None) if whole else _within(self.first, self.stop, len(self.times))

    def stretch(
        self, points: Callable[[Array], Floats], indices: Array, begin: float, finish: float
    ) -> Samples:
        """The samples of some tracks from `begin` to before `finish`, or to the end if `finish` is there."""
        first, stop = self.first[indices], self.stop[indices]
        # Every limit moves by the same tolerance, so that rounding cannot decide which stretch has a sample.
        tolerance = _ROUNDING * self.step
        lower = _search(self.times, first, stop, begin - tolerance)
        upper = (
            stop if finish >= self.end - tolerance else _search(self.times, lower, stop, finish - tolerance)
        )
        lower = stop if begin >= self.end - tolerance > self.start else lower
        counts, last = upper - lower, np.maximum(first, stop - 1)
        places = np.arange(max(1, counts.max(initial=0)))
        rows = np.minimum(lower[:, None] + places, np.clip(upper - 1, first, last)[:, None])
        weights = (self.intervals.take(rows - 1) + self.intervals.take(rows)) / 2
        return Samples(
            points=points(rows),
            counts=counts,
            status=np.where(stop > first, Status.RUNNING, Status.TOO_SHORT),
            times=self.times.take(rows),
            quadrature=weights * (places < counts[:, None]),
            lifetimes=np.stack([self.times[first], self.times[last]], axis=1),
        )


def _gaps(intervals: Floats, offsets: Array, step: float) -> Array:
    """The intervals far longer than both the median one and their neighbours.

    The neighbours count so that a track, or a part of one, that is sampled more slowly has no gaps for that.
    """
    long = np.flatnonzero(intervals > GAP_IN_STEPS * (1 + _ROUNDING) * step)
    track = np.searchsorted(offsets, long, side="right") - 1
    usual = np.zeros(len(long))
    for side in (-1, 1):
        beside = long[:, None] + side * np.arange(1, 4)
        own = (beside >= offsets[track, None]) & (beside < offsets[track + 1, None])
        usual = np.maximum(usual, np.median(intervals.take(beside, mode="clip") * own, axis=1))
    return long[intervals[long] > GAP_IN_STEPS * (1 + _ROUNDING) * usual]


def _search(times: Floats, lower: Array, upper: Array, moment: float) -> Array:
    """In each sorted run ``times[lower:upper]``, the index of the first time at or after `moment`."""
    while (unsettled := lower < upper).any():
        middle = (lower + upper) // 2
        before = times.take(middle, mode="clip") < moment
        lower = np.where(unsettled & before, middle + 1, lower)
        upper = np.where(unsettled & ~before, middle, upper)
    return lower


def _within(first: Array, stop: Array, size: int) -> Array:
    """A mask of the runs from each `first` to before its `stop`, which are in order and do not overlap."""
    edges = np.concatenate([[0], np.stack([first, stop], axis=1).ravel(), [size]])
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
