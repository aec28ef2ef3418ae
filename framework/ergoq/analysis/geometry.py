"""From the stored averages to a `Quotient`: exact distances for a few points, and short vectors for many."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import eigh, lapack

from ergoq.analysis.averaged import Averaged, Features, measure, parts_of
from ergoq.arrays import Array, Floats
from ergoq.interfaces.embedding import Embedding
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.quotient import Quotient, euclidean_distances
from ergoq.neighbors import blocks
from ergoq.thinning import THINNED_BEYOND

# The columns of compressed features: principal directions, and random ones for all that those miss.
_WIDTH, _SHARE_PRINCIPAL = 256, 5 / 8
# So many trajectories get narrower features, which bounds the memory.
_VERY_MANY, _WIDTH_FOR_VERY_MANY = 250_000, 96
_TRAINING_ROWS = 1536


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
    quotient = Quotient.from_features(_compress(averaged, features, short))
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


def _compress(averaged: Averaged, features: Features, short: int) -> Floats:
    """Short vectors with nearly the features' distances, in one pass over the store after a sample of it.

    What the sample's principal directions leave out is projected at random. That keeps its length on
    average (Johnson and Lindenstrauss), so a structure too rare to be in the sample stays where it is.
    """
    count, width, unit = averaged.count, len(features.weights), abs(features.weights).max() or 1.0
    sample = features.read(averaged.spread_out(min(_TRAINING_ROWS, 2**25 // width + 2)))
    centre, weights = sample[0].copy(), (features.weights / unit).astype(sample.dtype)
    sample -= centre
    sample -= sample.mean(axis=0)
    sample *= weights
    sample /= abs(sample).max() or 1
    values, vectors = eigh(sample @ sample.T, driver="evd")
    kept = np.flatnonzero(values > 100 * np.finfo(values.dtype).eps * values[-1])[::-1][
        : round(short * _SHARE_PRINCIPAL)
    ]
    principal = np.linalg.qr(sample.T @ vectors[:, kept])[0]
    spare = short - len(kept)
    random = np.random.default_rng(0).standard_normal((width, spare), dtype=sample.dtype) / spare**0.5
    projection = np.hstack([principal, random - principal @ (principal.T @ random)]) * weights[:, None]
    compressed = np.empty((count, short), np.float32 if count > THINNED_BEYOND else float)
    if features.are_stored and averaged.blocks and averaged.map_blocks:
        groups = _joined(averaged.blocks, 2**21 // width)
        shortened = averaged.map_blocks(functools.partial(_project, centre, projection), groups)
    else:
        groups = [np.arange(count)[block] for block in blocks(count, width, 2**23)]
        shortened = ((features.read(rows) - centre) @ projection for rows in groups)
    for rows, values in zip(groups, shortened, strict=True):
        compressed[rows] = values * unit
    return compressed


def _joined(stored_blocks: Sequence[Array], size: int) -> list[Array]:
    """Consecutive blocks put together into about so many rows."""
    step = max(1, size // max(map(len, stored_blocks)))
    return [
        np.concatenate(stored_blocks[first : first + step]) for first in range(0, len(stored_blocks), step)
    ]


def _project(centre: Floats, projection: Floats, stored: Array) -> Floats:
    parts = parts_of(stored)
    parts -= centre
    return parts @ projection
