"""Whether a finite record can show any structure: how its tracks overlap in time, and move past each other."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ergoq import Array, Snapshots, StateSpace, Trajectories

_SNAPSHOTS = 25
_MOST_TRACKS = 4000
_NEIGHBOURS = 8
_MOSTLY_KEPT = 0.6
"""If tracks keep this share of their neighbours, any patch of them stays together, and none stands out."""
_MOST_OF_THE_RECORD = 0.8


@dataclass(frozen=True)
class Overlap:
    """What a sample of the tracks shows.

    Attributes
    ----------
    period
        The record's dates or times, in words.
    neighbours_kept
        The share of a track's nearest neighbours that it keeps for as long as the median track lasts; NaN if
        too few tracks overlap to say.
    """

    period: str
    neighbours_kept: float

    @classmethod
    def of(cls, trajectories: Trajectories) -> "Overlap":
        count, space = len(trajectories.indices), trajectories.system.space()
        rows = np.sort(np.random.default_rng(0).permutation(count)[:_MOST_TRACKS])
        return cls(
            period_in_words(space, trajectories.start, trajectories.end),
            _neighbours_kept(trajectories.snapshots(_SNAPSHOTS, rows)),
        )

    def objection(self) -> str | None:
        """Why the record can show no structure, if it cannot."""
        if np.isnan(self.neighbours_kept):
            return f"too few tracks overlap in time to tell which stay together, {self.period}"
        if self.neighbours_kept >= _MOSTLY_KEPT:
            return (
                f"the particles hardly move past each other {self.period}: they keep "
                f"{self.neighbours_kept:.0%} of their neighbours, so no set stands out"
            )
        return None


def ragged_tracks(trajectories: Trajectories) -> Array:
    """(N,) whether each track misses a good part of the record."""
    return trajectories.durations < _MOST_OF_THE_RECORD * (trajectories.end - trajectories.start)


def period_in_words(space: StateSpace, start: float, end: float) -> str:
    """Such as "from 2020-05-01 to 2020-09-30", or "from time 0 to 40 days"."""
    first, last = space.date_at(start), space.date_at(end)
    if first is None or last is None:
        start, end = (float(f"{each:.{3 + _extra_digits(start, end)}g}") for each in (start, end))
        return f"from time {start:.15g} to {end:.15g} {space.time_unit}".rstrip()
    if end - start >= space.duration("10 days", "time"):
        first, last = first.partition("T")[0], last.partition("T")[0]
    return f"from {first} to {last}".replace("T", " ")


def _extra_digits(start: float, end: float) -> int:
    """How many leading digits the two times share."""
    return int(np.log10(max(abs(start), abs(end)) / (end - start))) if end > start > 0 else 0


def _neighbours_kept(snapshots: Snapshots) -> float:
    """The least share over the record, so that tracks which part and meet again have moved."""
    present = snapshots.present
    firsts, lasts = present.argmax(axis=1), present.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
    start = int(np.median(firsts))
    shares = []
    for later in range(start + 1, min(start + int(np.median(lasts - firsts)) + 1, present.shape[1])):
        rows = np.flatnonzero(present[:, start] & present[:, later])
        # Among few tracks, the same neighbours are kept by chance.
        if (count := min(_NEIGHBOURS, len(rows) // 4)) < 2:
            continue
        before, after = (_nearest(snapshots, rows, each, count) for each in (start, later))
        shares.append(((before[:, :, None] == after[:, None]).sum(axis=(1, 2)).mean() - 1) / count)
    return float(min(shares, default=np.nan))


def _nearest(snapshots: Snapshots, rows: Array, snapshot: int, count: int) -> Array:
    """(len(rows), count + 1) each track and its neighbours."""
    points = snapshots.points[rows, snapshot]
    return KDTree(points, boxsize=snapshots.periods if snapshots.periods.any() else None).query(
        points, count + 1
    )[1]
