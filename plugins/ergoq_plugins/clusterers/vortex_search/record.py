"""Tracks on a surface at common times, and the spans of time that are searched."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ergoq import Array, Floats
from ergoq_plugins.clusterers.vortex_search.surfaces import Surface

WINDOWS = 12
"""A span is judged in this many windows, and the worst one counts."""
_SNAPSHOTS_IN_WINDOW = 4
_LEAST_OVERLAP = 0.8
"""The share of a span that a track must last for, to be compared with others in it."""


@dataclass(frozen=True)
class Record:
    """N tracks at T times.

    Attributes
    ----------
    times : (T,)
    points : (N, T, E)
        NaN where a track is absent.
    moves : (N, T, E)
        The way that each track makes in the next `lag`. A vortex may turn several times between two of the
        `times`, so its rotation is measured from these.
    """

    surface: Surface
    times: Floats
    points: Floats
    moves: Floats
    lag: float
    _trees: dict[int, tuple[KDTree, Array]] = field(default_factory=dict, repr=False)

    @cached_property
    def present(self) -> Array:
        """(N, T)"""
        return ~np.isnan(self.points[..., 0])

    @cached_property
    def lives(self) -> tuple[Array, Array]:
        """(N,) the first and the last snapshot of each track."""
        return self.present.argmax(axis=1), len(self.times) - 1 - self.present[:, ::-1].argmax(axis=1)

    @cached_property
    def common_spin(self) -> Floats:
        """(T,) the rate at which the tracks turn all together, which depends on the observer."""
        spins = np.zeros(len(self.times))
        for snapshot in range(len(spins) if self.surface.can_turn else 0):
            rows = np.flatnonzero(~np.isnan(self.moves[:, snapshot, 0]))
            first, second = np.random.default_rng(0).choice(rows, (2, 2000)) if len(rows) else (rows, rows)
            points, moves = (each[:, snapshot] for each in (self.points, self.moves))
            before = (points[first] - points[second]) @ [1, 1j]
            after = before + (moves[first] - moves[second]) @ [1, 1j]
            angles = np.angle(after * before.conj())[before != 0]
            spins[snapshot] = np.median(angles) / self.lag if len(angles) else 0
        return spins

    def nearest(self, snapshot: int, places: Floats, count: int) -> Array:
        """(..., count) the tracks nearest to some places (..., E), nearest first; fewer if fewer are present."""
        if snapshot not in self._trees:
            rows = np.flatnonzero(self.present[:, snapshot])
            periods = self.surface.periods if self.surface.periods.any() else None
            tree = KDTree(self.points[rows, snapshot], boxsize=periods, balanced_tree=False, leafsize=24)
            self._trees[snapshot] = tree, rows
        tree, rows = self._trees[snapshot]
        count = min(count, len(rows))
        found = tree.query(places, count)[1] if count else np.zeros(0, int)
        return rows[np.reshape(found, (*places.shape[:-1], count))]


@dataclass(frozen=True)
class Span:
    """The part of a record from the snapshot `first` to `last`, both included."""

    record: Record
    first: int
    last: int
    thinned: bool = True
    """Whether only as many snapshots are used as fill the windows."""

    @property
    def duration(self) -> float:
        return float(self.record.times[self.last] - self.record.times[self.first])

    @cached_property
    def lasting(self) -> Array:
        """(N,) whether each track overlaps the span enough. The others have no say in it."""
        born, gone = self.record.lives
        overlap = np.minimum(gone, self.last) - np.maximum(born, self.first)
        seen = self.record.present[:, self.first : self.last + 1].sum(axis=1)
        return (overlap >= _LEAST_OVERLAP * (self.last - self.first)) & (seen > _SNAPSHOTS_IN_WINDOW)

    @cached_property
    def snapshots(self) -> Array:
        """Those that are used: enough to fill the windows, and so more if the tracks have gaps."""
        if not self.thinned:
            return np.arange(self.first, self.last + 1)
        present = self.record.present[self.lasting, self.first : self.last + 1]
        return self.spread(round(WINDOWS * _SNAPSHOTS_IN_WINDOW / present.mean()) + 1)

    def spread(self, count: int) -> Array:
        """At most `count` snapshots, evenly from the first to the last."""
        return np.unique(np.linspace(self.first, self.last, count).round().astype(int))

    def in_windows(self, values: Floats) -> Floats:
        """(..., W) the means over each window of values (..., S) at `snapshots`, leaving out NaN."""
        known = ~np.isnan(values)
        counts = np.add.reduceat(known, self._window_starts, axis=-1, dtype=int)
        sums = np.add.reduceat(np.where(known, values, 0), self._window_starts, axis=-1)
        return sums / np.where(counts, counts, np.nan)

    @cached_property
    def windows(self) -> Array:
        """(S,) the window of each of `snapshots`."""
        count = len(self.snapshots)
        return np.arange(count) * min(WINDOWS, max(1, count // 2)) // count

    @cached_property
    def _window_starts(self) -> Array:
        return np.unique(self.windows, return_index=True)[1]
