"""The whole transform, for a batch of trajectories."""

import math

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.space import StateSpace
from ergoq.transform.cycles import on_short_cycle
from ergoq.transform.program import Products, compile_transform


def trigonometric_sums(
    points: Floats,
    weights: Floats,
    counts: Array,
    box: StateSpace,
    cutoffs: tuple[int, ...],
    cosine: tuple[bool, ...],
    accuracy: float,
) -> Array:
    """`ObservableBasis.weighted_sums` for (2π)^(−D/2) times products of one mode per axis, in C order.

    An axis has the modes exp(2πiku) for |k| ≤ its cut-off or, if `cosine`, 1 and √2 cos(πku) for 0 < k ≤ its
    cut-off. The error is at most `accuracy` × (2π)^(−D/2) × Σ|weights|.
    """
    points, weights = (np.ascontiguousarray(each, dtype=float) for each in (points, weights))
    counts, products = np.ascontiguousarray(counts, np.int64), Products(tuple(cutoffs), tuple(cosine))
    _check_shapes(points, weights, counts, box, len(cutoffs))
    if weights.shape[2] != points.shape[1]:
        weights = _to_length(weights, points.shape[1])
    sides = box.upper - box.lower
    affine = np.concatenate([box.lower, 1 / sides])
    sums = np.empty((len(points), weights.shape[1], math.prod(products.shape)), complex)
    # Single precision halves the work. In one dimension there is little, and too many points share a cell.
    in_single = np.zeros(len(points), bool)
    if len(cutoffs) >= 2 and accuracy >= 1e-5:
        # Motion along an axis that has only the constant changes nothing that is added to the grid.
        in_single = ~on_short_cycle(points, counts, np.where(cutoffs, sides, np.inf))
    for single in set(in_single.tolist()):
        transform = compile_transform(products, accuracy, single=single)
        transform(np.flatnonzero(in_single == single), points, weights, counts, affine, sums)
    return sums


def _check_shapes(points: Floats, weights: Floats, counts: Array, box: StateSpace, dimension: int) -> None:
    """Refuse arrays that do not fit each other, before compiled code reads past their end."""
    if not (
        points.ndim == weights.ndim == 3
        and points.shape[2] == box.dimension == dimension
        and len(weights) in (1, len(points))
        and counts.shape == (len(points),)
        and counts.max(initial=0) <= min(points.shape[1], weights.shape[2])
    ):
        raise InputError(
            f"trigonometric_sums: expected points (B, n, {box.dimension}), weights (B or 1, C, n), counts (B,) of "
            f"at most n, and {box.dimension} cutoffs; got the shapes {points.shape}, {weights.shape} and "
            f"{counts.shape}, counts of up to {counts.max(initial=0)}, and {dimension} cutoffs"
        )


def _to_length(weights: Floats, length: int) -> Floats:
    """With other padding after the last sample that counts."""
    return np.pad(weights[:, :, :length], [(0, 0), (0, 0), (0, max(0, length - weights.shape[2]))])
