"""From the stored averages to a `Quotient`: exact distances for a few points, and short vectors for many."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ergoq.analysis.averaged import Averaged, Features, measure
from ergoq.analysis.compression import compressed_quotient
from ergoq.arrays import Array, Floats
from ergoq.interfaces.embedding import Embedding
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.quotient import Quotient, euclidean_distances
from ergoq.neighbors import blocks

# The columns of compressed features.
_WIDTH = 256
# So many trajectories get narrower features, which bounds the memory.
_VERY_MANY, _WIDTH_FOR_VERY_MANY = 250_000, 96


def quotient_of(averaged: Averaged, metric: Metric, embedding: Embedding) -> tuple[Quotient, str, str]:
    """The quotient's distances alone, the name of the route taken, and a line that describes it."""
    count, features = averaged.count, Features.of(averaged, metric)
    dense = embedding.is_dense(count, features is not None)
    exact = f"exact distances between all {count:,} trajectories"
    if features is None:
        matrix = _all_pairs(
            count,
            16 * len(averaged.modes.wavenumbers),
            averaged.whole,
            lambda first, second: measure(metric, first, second, averaged.modes),
        )
        return Quotient.from_distances(matrix), "dense", exact

    def read(rows: Array) -> Floats:
        return features.read(rows) * features.weights

    width = len(features.weights)
    if dense:
        matrix = _all_pairs(count, width, read, euclidean_distances)
        points = read(np.arange(count)) if width <= count else _positions(matrix)
        return Quotient(count, Quotient.from_distances(matrix).between, points), "dense", exact
    summary = f"no matrix over all {count:,} trajectories"
    short = _WIDTH if count < _VERY_MANY else _WIDTH_FOR_VERY_MANY
    if width <= short:
        return Quotient.from_features(read(np.arange(count))), "landmarks", summary
    quotient = compressed_quotient(averaged, features, short)
    rows = averaged.spread_out(min(200, 2**23 // width + 2))
    points = read(rows)
    true = euclidean_distances(points, points)
    errors = abs(quotient.between(rows, rows) - true)[true > 0] / true[true > 0]
    error = f", which moves a distance by {errors.mean():.1%} on average" if len(errors) else ""
    return quotient, "landmarks", f"{summary}; {width:,} features compressed to {short}{error}"


def _all_pairs(
    count: int, width: int, read: Callable[[Array], Array], between: Callable[[Array, Array], Floats]
) -> Floats:
    """The matrix of distances, with no more than two blocks of rows in memory."""
    matrix, rows, parts = np.empty((count, count)), np.arange(count), list(blocks(count, width, 2**24))
    for index, part in enumerate(parts):
        first = read(rows[part])
        square = between(first, first)
        matrix[part, part] = (square + square.T) / 2
        for earlier in parts[:index]:
            matrix[part, earlier] = between(first, read(rows[earlier]))
            matrix[earlier, part] = matrix[part, earlier].T
    np.fill_diagonal(matrix, 0)
    return matrix


def _positions(distances: Floats) -> Floats:
    """At most N coordinates with these Euclidean distances: a Cholesky factor of the inner products."""
    products = distances**2 / -2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1)[:, None]
    factor, pivots, rank, _ = lapack.dpstrf(products.T, lower=True, overwrite_a=True)
    return np.tril(factor[:, :rank])[np.argsort(pivots)] if rank else np.zeros((len(distances), 1))
