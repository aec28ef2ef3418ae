"""Nearest neighbours, by comparing all pairs or within the leaves of random trees."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.parallel import in_parallel

if TYPE_CHECKING:
    from ergoq.interfaces.quotient import Quotient

_TREES = 4
_LEAF_SIZE = 640


def blocks(count: int, width: int, numbers: int = 2**22) -> Iterator[slice]:
    """Consecutive rows out of `count`, as many at a time as make up so many `numbers`."""
    size = max(1, numbers // max(1, width))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def spread_out(rows: Array, most: int) -> Array:
    """At most so many of `rows`, the same on every call, and in step with no grid."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def least(indices: Array, distances: Floats, count: int) -> tuple[Array, Floats]:
    """The `count` least `distances` of each row in order, and their `indices`."""
    columns = np.argpartition(distances, min(count, distances.shape[1]) - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(distances, columns, axis=1), axis=1, kind="stable")
    columns = np.take_along_axis(columns, order, axis=1)
    indices = np.broadcast_to(indices, distances.shape)
    return np.take_along_axis(indices, columns, axis=1), np.take_along_axis(distances, columns, axis=1)


def search_exactly(
    between: Callable[[Array, Array], Floats], total: int, rows: Array, count: int
) -> tuple[Array, Floats]:
    """The `count` nearest others, among all `total` points, of those in `rows`."""
    everything = np.arange(total)
    indices, distances = np.empty((len(rows), count), dtype=int), np.empty((len(rows), count))

    def search(block: slice) -> None:
        candidates = np.array(between(rows[block], everything), dtype=float, order="C")
        candidates[np.arange(len(candidates)), rows[block]] = np.inf
        indices[block], distances[block] = least(everything, candidates, count)

    in_parallel(search, blocks(len(rows), total, max(2**21, 32 * total)))
    return indices, distances


def search_trees(features: Floats, count: int, random: np.random.Generator) -> tuple[Array, Floats]:
    """The `count` nearest others that share a leaf with each point, in any of a few random projection trees."""
    indices = np.full((len(features), count), -1)
    squares = np.full((len(features), count), np.inf)

    def search(leaf: Array) -> None:
        points = features[leaf]
        points = points - points.mean(axis=0)
        products = points @ points.T
        sizes = products.diagonal().copy()
        candidates = sizes[:, None] - 2 * products + sizes
        np.fill_diagonal(candidates, np.inf)
        # Neighbours known from another tree must not be counted twice.
        known = indices[leaf]
        places = np.searchsorted(leaf, known).clip(max=len(leaf) - 1)
        row, column = np.nonzero(leaf[places] == known)
        candidates[row, places[row, column]] = np.inf
        found, found_squares = least(leaf, candidates, count)
        merged = np.hstack([known, found]), np.hstack([squares[leaf], found_squares])
        indices[leaf], squares[leaf] = least(*merged, count)

    for _ in range(_TREES):
        in_parallel(search, _leaves(features, max(_LEAF_SIZE, 4 * count), random))
    return indices, np.sqrt(np.maximum(squares, 0))


def _leaves(features: Floats, size: int, random: np.random.Generator) -> Iterator[Array]:
    """Halves the points, again and again, across the line between two of them. Each leaf is sorted."""
    pending = [np.arange(len(features))]
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            yield rows
            continue
        direction = np.subtract(*features[random.choice(rows, 2, replace=False)])
        heights = np.concatenate([features[rows[block]] @ direction for block in blocks(len(rows), 1, 512)])
        # A cut near the middle, but never at the same place in two trees.
        cut = int(len(rows) * random.uniform(0.35, 0.65))
        pending += [np.sort(rows[half]) for half in np.split(np.argpartition(heights, cut), [cut])]


def nearest_among(quotient: "Quotient", rows: Array, targets: Array) -> tuple[Array, Floats]:
    """For each of `rows`, the place in `targets` of the nearest, and its distance to about three digits."""
    if quotient.features is None:
        places, distances = np.empty(len(rows), int), np.empty(len(rows))
        for block in blocks(len(rows), len(targets)):
            candidates = quotient.between(rows[block], targets)
            places[block], distances[block] = candidates.argmin(axis=1), candidates.min(axis=1)
        return places, distances
    known = quotient.features[targets]
    centre = known.mean(axis=0)
    unit = abs(known - centre).max() or 1.0
    search = functools.partial(_nearest_known, ((known - centre) / unit).astype(np.float32), centre, unit)
    found = quotient._map_features(search, rows)
    return found[:, 0].astype(int), unit * found[:, 1]


def _nearest_known(known: Array, centre: Floats, unit: float, features: Floats) -> Floats:
    """(n, 2) the place in `known` that is nearest to each of `features`, and its distance in their units."""
    points = ((features - centre) / unit).astype(np.float32, copy=False)
    places = nearest_by_products(points, known)
    return np.column_stack([places, np.linalg.norm(points - known[places], axis=1)])


def nearest_by_products(points: Array, known: Array) -> Array:
    """For `points` near 0, the place of the nearest in `known`. If the two are one array, that of the nearest other."""
    halves, places = np.einsum("tf,tf->t", known, known) / 2, np.empty(len(points), int)
    for block in blocks(len(points), len(known), max(2**19, 128 * len(known))):
        scores = points[block] @ known.T
        scores -= halves
        if points is known:
            np.fill_diagonal(scores[:, block], -np.inf)
        places[block] = scores.argmax(axis=1)
    return places


def furthest_first(
    distances: Floats, most: int, floor: float = 0.0, *, gaps: Floats | None = None
) -> tuple[Array, float]:
    """Of points with `distances` (n, n): some, each the furthest from those before; and the widest gap left.

    `gaps` (n,) are their distances from any points that were picked earlier.
    """
    gaps = np.full(len(distances), np.inf) if gaps is None else gaps.copy()
    picked: list[int] = []
    while len(picked) < most and gaps.max() > floor:
        picked.append(int(gaps.argmax()))
        np.minimum(gaps, distances[picked[-1]], out=gaps)
    return np.array(picked, dtype=int), max(float(gaps.max()), floor)


def spanning_tree(lengths_from: Callable[[int], Floats], count: int) -> list[tuple[float, int, int]]:
    """The length and the ends of each edge of the shortest tree through so many points, by Prim's algorithm."""
    best, source, edges = np.full(count, np.inf), np.zeros(count, int), []
    outside, last = np.ones(count, bool), 0
    for _ in range(count - 1):
        outside[last], best[last] = False, np.inf
        lengths = lengths_from(last)
        nearer = (lengths < best) & outside
        best[nearer], source[nearer] = lengths[nearer], last
        last = int(best.argmin())
        edges.append((float(best[last]), int(source[last]), last))
    return edges
