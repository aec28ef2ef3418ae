"""Which trajectories and which coordinates a picture of the quotient shows."""

import itertools
from collections.abc import Sequence

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.views.geometry.captions import chi
from ergoq.views.geometry.clouds import shuffled
from ergoq.views.geometry.tree import Tree

_MOST_STRUCTURES, _BINS = 12, 16


def separating_coordinates(result: Result, count: int) -> tuple[int, ...]:
    """The first few, unless others overlap clearly less."""
    first, structures = tuple(range(1, count + 1)), min(int(result.labels.max()) + 1, _MOST_STRUCTURES)
    if structures < 3 or result.coordinates.shape[1] <= count:
        return first
    rows = analysed_sample(result, 10_000)
    coordinates, labels = result.coordinates[rows], result.labels[rows]
    if len(present := np.intersect1d(labels, range(structures))) < 3:
        return first
    unit = (coordinates - coordinates.min(axis=0)) / np.maximum(np.ptp(coordinates, axis=0), 1e-300)
    bins = np.minimum(unit * _BINS, _BINS - 1).astype(int)[np.isin(labels, present)]
    groups = np.searchsorted(present, labels[np.isin(labels, present)])

    def purity(numbers: tuple[int, ...]) -> float:
        """The mean share of its cells that a structure has to itself, if all structures are equally large."""
        cells = bins[:, np.subtract(numbers, 1)] @ _BINS ** np.arange(count)
        counts = np.bincount(groups * _BINS**count + cells, minlength=len(present) * _BINS**count)
        shares = counts.reshape(len(present), -1) / np.bincount(groups)[:, None]
        return float((shares**2 / np.maximum(shares.sum(axis=0), 1e-300)).sum(axis=1).mean())

    candidates = itertools.combinations(range(1, min(bins.shape[1], structures, 8) + 1), count)
    best = max(candidates, key=purity, default=first)
    return best if purity(best) > purity(first) + 0.05 else first


def padded(coordinates: Floats, numbers: Sequence[int]) -> Floats:
    """The columns with these `numbers`, counted from 1; zeros for those that a tiny run lacks."""
    return np.pad(coordinates, [(0, 0), (0, 3)])[:, np.subtract(numbers, 1)]


def sample(result: Result, most: int) -> Array:
    """Up to `most` trajectories, evenly drawn but for small structures, which keep enough to be seen."""
    rows = shuffled(len(result))
    if len(rows) <= most:
        return rows
    groups = Tree.of(result).classes[rows] + 1
    sizes = np.bincount(groups)
    # The rows are in a random order, so each group keeps its first few, and the rest are taken as they come.
    order = np.argsort(groups.astype(np.min_scalar_type(len(sizes))), kind="stable")
    ranks = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    kept = np.zeros(len(rows), bool)
    kept[order[ranks < most / len(sizes) / 10]] = True
    kept[np.flatnonzero(~kept)[: max(0, most - kept.sum())]] = True
    return rows[kept]


def analysed_sample(result: Result, most: int) -> Array:
    """Those of a `sample` that have a place in the quotient, from back to front."""
    rows = sample(result, most)
    rows = rows[np.isfinite(result.coordinates[rows]).all(axis=1)]
    return rows[from_back_to_front(result, rows)]


def from_back_to_front(result: Result, rows: Array) -> Array:
    """An order in which trajectories in no structure, and then the background, lie under the others."""
    labels = result.labels[rows]
    return np.argsort(np.select([labels < 0, labels == Tree.of(result).background], [0, 1], 2), kind="stable")


def ordinate(result: Result) -> tuple[str, Array]:
    """What states on a line are drawn against."""
    if result.coordinates.shape[1]:
        return chi(1), result.coordinates[:, 0]
    return "structure", result.labels
