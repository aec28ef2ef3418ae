"""Cuts the quotient into pieces: the groups that gaps, or deep valleys of density, set apart.

The points are joined in the order of their mutual reachability, as in HDBSCAN. A join is refused where the
gap would hold many points at the density of either side, and is too large a feature to be detail.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ergoq.arrays import Array, Floats
from ergoq.interfaces.averager import CHAOTIC, REGULAR
from ergoq.interfaces.quotient import DENSE_UP_TO, Quotient
from ergoq.neighbors import blocks, nearest_among, spanning_tree, spread_out

_NEIGHBORS, _NEIGHBORS_IF_RARE = 8, 2
# Gaps, as shares of the quotient's diameter. A wide one sets any group apart, however small.
_NARROWEST, _WIDE = 0.05, 0.3
# The points that a gap must lack. Random sampling of a smooth family all but never leaves such a hole.
_MISSING, _MISSING_IF_WIDE = 32, 16
_MOST_TWINS = 48
"""The symmetries of a cube."""
_LAYER = 0.05
"""The share of the trajectories from which chaotic ones are parted from the regular ones that they touch."""
_STREAK = 36
"""Orbits that stick near a chaotic set's edge draw it out to at most this many times its noise."""
PROMINENCE = 0.0055
"""The least product of a feature's share of the trajectories and its share of the quotient's diameter."""


def diameter(quotient: Quotient) -> float:
    """How far a typical point is from the other side of the quotient, whatever 1% of outliers do."""
    rows = spread_out(np.arange(quotient.count), 500)
    return float(np.median(np.quantile(quotient.between(rows, rows), 0.99, axis=1)))


def noise(quotient: Quotient) -> Floats:
    """(N,) the distances that mean nothing.

    Errors are overstated for regular orbits, and averages over a window that matters itself have almost none.
    """
    errors = np.zeros(quotient.count) if quotient.errors is None else np.nan_to_num(quotient.errors)
    return np.maximum(errors / (3 if quotient.limit else 30), quotient.resolution)


def find_pieces(quotient: Quotient, size: float, among: Array) -> Array:
    """Labels from 0 for the points `among`; −1 for lone ones, and in a finite time for the background.

    `size` is the quotient's diameter.
    """
    sample, distances, proxies = _sample(quotient, size, among)
    if (merged := without_twins(distances, quotient.resolution)) is not None:
        kept, places = merged
        sample, proxies, distances = sample[kept], places[proxies], distances[np.ix_(kept, kept)]
    errors, labels = noise(quotient)[sample], np.full(len(sample), -1)
    fewest = _NEIGHBORS_IF_RARE if len(sample) > 40 else 1
    cut = _Cut(distances, errors, size, len(sample), neighbors=fewest, narrowest=_WIDE, fills_space=True)
    coarse = cut.labels()
    coarse[_lone(cut.core, errors, size)] = -1
    for piece in np.unique(coarse[coarse >= 0]):
        rows = np.flatnonzero(coarse == piece)
        own = distances if len(rows) == len(sample) else distances[np.ix_(rows, rows)]
        neighbors = min(_NEIGHBORS, max(2, len(rows) // 5))
        fine = _Cut(
            own, errors[rows], size, len(sample), neighbors, narrowest=_NARROWEST, fills_space=quotient.limit
        ).labels()
        labels[rows[fine >= 0]] = labels.max() + 1 + fine[fine >= 0]
    return labels[proxies]


def without_twins(distances: Floats, resolution: float) -> tuple[Array, Array] | None:
    """If the points come in many small sets that coincide: one of each, and each point's place among those.

    A grid of seeds meets a symmetric family of orbits so, and its holes must not be taken for gaps.
    """
    kept, places, sizes = np.unique(
        (distances <= resolution).argmax(axis=1), return_inverse=True, return_counts=True
    )
    return (kept, places) if len(kept) > 5 and 1 < np.median(sizes[places]) <= _MOST_TWINS else None


def is_mixed(quotient: Quotient, rows: Array) -> bool:
    """Whether these are the chaotic orbits of one set, and not slow regular ones that were taken for chaotic."""
    if quotient.regularity is None or np.mean(quotient.regularity[rows] == CHAOTIC) <= 0.5:
        return False
    rows = spread_out(rows, 300)
    return bool(np.quantile(quotient.between(rows, rows), 0.95) < _STREAK * np.median(noise(quotient)[rows]))


def part_chaos(quotient: Quotient, size: float, pieces: Array) -> Array:
    """A chaotic layer touches the tori beside it, and only its orbits' regularity tells them apart."""
    if quotient.regularity is None:
        return pieces
    pieces, fewest = pieces.copy(), max(_NEIGHBORS, _LAYER * quotient.count)
    for piece in range(pieces.max() + 1):
        chaotic, regular = (
            np.flatnonzero((pieces == piece) & (quotient.regularity == each)) for each in (CHAOTIC, REGULAR)
        )
        if min(len(chaotic), len(regular)) > fewest and is_mixed(quotient, chaotic):
            # The layer may have been all that joined the families on either side of it.
            others = np.setdiff1d(np.flatnonzero(pieces == piece), chaotic)
            families = find_pieces(quotient, size, others)
            pieces[others[families >= 0]] = pieces.max() + 1 + families[families >= 0]
    return pieces


def _sample(quotient: Quotient, size: float, among: Array) -> tuple[Array, Floats, Array]:
    """A few thousand of the points with the rare ones, their distances, and for each of `among` the nearest's place."""
    sample = spread_out(among, DENSE_UP_TO)
    distances = quotient.between(sample, sample)
    if len(sample) == len(among):
        return sample, distances, np.arange(len(among))
    proxies, gaps = nearest_among(quotient, among, sample)
    crowding = _core(distances, _NEIGHBORS_IF_RARE)
    rare = np.flatnonzero(np.maximum(gaps, crowding[proxies]) > _WIDE * size / 2)
    if len(more := np.setdiff1d(spread_out(among[rare], 500), sample)):
        sample = np.r_[sample, more]
        distances = quotient.between(sample, sample)
        proxies[rare] = nearest_among(quotient, among[rare], sample)[0]
    return sample, distances, proxies


def _core(distances: Floats, neighbors: int) -> Floats:
    rank, core = min(neighbors, len(distances) - 1), np.empty(len(distances))
    for rows in blocks(len(distances), len(distances), 2**17):
        core[rows] = np.partition(distances[rows], rank, axis=1)[:, rank]
    return core


def _lone(core: Floats, errors: Floats, size: float) -> Array:
    """Single points and pairs that are far from all others, where the others lie close."""
    return (core > 2 * _WIDE * size) & (core > _MISSING_IF_WIDE * np.median(core)) & (core > 10 * errors)


@dataclass(frozen=True)
class _Cut:
    distances: Floats
    errors: Floats
    size: float
    total: int
    neighbors: int
    narrowest: float
    fills_space: bool
    """Whether pieces are invariant sets, which fill the space, or coherent sets, which float in a background."""

    @functools.cached_property
    def core(self) -> Floats:
        return _core(self.distances, self.neighbors)

    def labels(self) -> Array:
        count, core = len(self.distances), self.core
        groups, pieces = DisjointSet(range(count)), DisjointSet(range(count))
        # A group is settled once it holds a piece that stands apart.
        settled, background = np.zeros(count, bool), np.zeros(count, bool)
        for level, *ends in sorted(spanning_tree(self._reachability, count)):
            apart = [bool(settled[groups[end]]) for end in ends]
            if self._is_gap(level, min(groups.subset_size(end) for end in ends)):
                sides = [np.fromiter(groups.subset(end), int) for end in ends]
                depths = np.array(
                    [np.inf if apart[n] else self._depth(level, sides[n], core) for n in (0, 1)]
                )
                # A coherent set that is dense beyond doubt needs no such set on the other side.
                apart = list((depths.min() >= 1) | (depths >= (np.inf if self.fills_space else 2)))
            if sum(apart) == 1 and not self.fills_space:
                background[list(groups.subset(ends[apart.index(False)]))] = True
            if not all(apart):
                pieces.merge(*ends)
            groups.merge(*ends)
            settled[groups[ends[0]]] = any(apart)
        roots = np.array([pieces[row] for row in range(count)])
        if len(set(roots)) == 1:
            return np.zeros(count, int)
        return np.unique(np.r_[-1, np.where(background, -1, roots)], return_inverse=True)[1][1:] - 1

    def _reachability(self, row: int) -> Floats:
        """From one point to all: the distance, or either end's core distance if that is more."""
        distances = self.distances[row]
        # The small term breaks ties in favour of the nearest point.
        return np.maximum(np.maximum(distances, self.core), self.core[row]) + 1e-6 * distances

    def _is_gap(self, level: float, smaller: int) -> bool:
        """Whether a join at this level, with so many points on its smaller side, is more than detail."""
        if smaller <= self.neighbors or level <= self.narrowest * self.size:
            return False
        return not self.fills_space or level >= self.size * min(_WIDE, PROMINENCE * self.total / smaller)

    def _depth(self, level: float, side: Array, core: Floats) -> float:
        """How empty the gap is beside one of its sides: 1 is just enough to set that side apart."""
        # Among few points, and most of all from a single neighbour, a high density is often chance.
        doubt = 10 if self.neighbors == 1 else 2 if len(self.distances) < 40 else 1
        wide = _WIDE / 2 if self.fills_space else _WIDE
        wanted = doubt * float(np.interp(level / self.size, [wide / 3, wide], [_MISSING, _MISSING_IF_WIDE]))
        return self._missing(level, side, core) / wanted if level > np.median(self.errors[side]) else 0.0

    def _missing(self, level: float, side: Array, core: Floats) -> float:
        """The points within that distance of a typical one, or that would be if the side went on as a line."""
        denser = side[np.argsort(core[side], kind="stable")[: (len(side) + 1) // 2]]
        counted = np.median((self.distances[np.ix_(spread_out(denser, 50), side)] < level).sum(axis=1))
        return max(float(counted), self.neighbors * level / max(float(np.median(core[denser])), 1e-9 * level))
