"""Which trajectories and which coordinates a picture of the quotient shows."""

import itertools
from collections.abc import Sequence

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.views.geometry.colours import PALETTE, chi, structure_count


def separating_coordinates(result: Result, count: int) -> tuple[int, ...]:
    """The first few, unless others keep the structures much further apart."""
    first, structures = tuple(range(1, count + 1)), min(structure_count(result), len(PALETTE))
    if structures < 3 or result.coordinates.shape[1] <= count:
        return first
    centres = np.array([np.median(result.coordinates[result.labels == k], axis=0) for k in range(structures)])
    centres /= np.maximum(
        np.nanmax(result.coordinates, axis=0) - np.nanmin(result.coordinates, axis=0), 1e-300
    )
    gaps = np.array([one - other for one, other in itertools.combinations(centres, 2)])

    def nearest_pair(numbers: tuple[int, ...]) -> float:
        return float(np.linalg.norm(padded(gaps, numbers), axis=1).min())

    candidates = itertools.combinations(range(1, min(centres.shape[1], structures, 8) + 1), count)
    best = max(candidates, key=nearest_pair, default=first)
    return best if nearest_pair(first) < min(0.15, 0.5 * nearest_pair(best)) else first


def padded(coordinates: Floats, numbers: Sequence[int]) -> Floats:
    """The columns with these `numbers`, counted from 1; zeros for those that a tiny run lacks."""
    return np.pad(coordinates, [(0, 0), (0, 3)])[:, np.subtract(numbers, 1)]


def sample(result: Result, most: int) -> Array:
    """Up to `most` trajectories, evenly drawn but for small structures, which keep enough to be seen."""
    rows = np.random.default_rng(0).permutation(len(result))
    if len(rows) <= most:
        return rows
    groups = result.labels[rows] + 1
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    ranks = np.empty(len(rows))
    ranks[order] = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    turns = np.where(ranks < most / len(sizes) / 10, ranks - most, ranks / sizes[groups])
    return rows[np.sort(np.argsort(turns, kind="stable")[:most])]


def ordinate(result: Result) -> tuple[str, Array]:
    """What states on a line are drawn against."""
    if result.coordinates.shape[1]:
        return chi(1), result.coordinates[:, 0]
    return "structure", result.labels
