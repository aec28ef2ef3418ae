"""The diffusion operator from the kernel's columns at a few landmarks.

The kernel is not sparse, but it is smooth, so K ≈ LLᵀ for a factor L with few columns (Nyström's method).
Cholesky's algorithm builds L, and its pivots are the landmarks. Half are drawn in proportion to what is still
unexplained (Chen, Epperly, Tropp and Webber's random pivoting), which follows the bulk. The others are the
worst-explained points, which finds every rare structure.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ergoq.analysis.diffusion.spectrum import (
    Spectrum,
    component_modes,
    components,
    kernel,
    leading,
    stationary_vectors,
)
from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import blocks, spread_out

_MOST_LANDMARKS = 1000
_ROUND = 64
_TRIAL_POINTS = 5000
# The share of a step of the Markov chain that may be misplaced: to stop early, and to keep the bandwidth.
_ACCURATE, _TOLERABLE = 1e-3, 0.1


@dataclass(frozen=True)
class _Factor:
    rows: Array
    """(landmarks, N) Lᵀ, in single precision."""
    landmarks: Array
    nearest: Array
    """(N,) the number of the landmark that each point is nearest to."""
    error: float

    def times(self, vectors: Floats) -> Floats:
        """LLᵀ times `vectors`."""
        return self.spread(self.gather(vectors))

    def gather(self, vectors: Floats) -> Floats:
        return np.sum([self.rows[:, block].astype(float) @ vectors[block] for block in self.blocks()], axis=0)

    def spread(self, vectors: Floats) -> Floats:
        return np.concatenate([self.rows[:, block].astype(float).T @ vectors for block in self.blocks()])

    def blocks(self) -> list[slice]:
        return list(blocks(self.rows.shape[1], len(self.rows), 2**20))


def solve(quotient: Quotient, members: Array, bandwidth: float, count: int) -> tuple[Spectrum, float, str]:
    """The spectrum; the bandwidth, raised if landmarks could not resolve it; and an account for the user."""
    trials = [spread_out(members, _TRIAL_POINTS)] if len(members) > 2 * _TRIAL_POINTS else []
    for rows in [*trials, members]:
        while (factor := _factorise(quotient, rows, bandwidth)).error > _TOLERABLE:
            del factor
            bandwidth *= 4
    account = (
        f"{len(factor.landmarks):,} landmarks give the diffusion's steps to {max(factor.error, 1e-3):.1%}"
    )

    # A point's own kernel is 1, which bounds both sums from below.
    densities = np.maximum(factor.times(np.ones(len(members))), 1)
    degrees = np.maximum(factor.times(1 / densities), 1 / densities) / densities
    landmarks = members[factor.landmarks]
    labels = components(kernel(quotient.between(landmarks, landmarks) ** 2, bandwidth) > 0)[factor.nearest]
    flat = component_modes(np.unique(labels, return_inverse=True)[1], degrees, count)
    if flat.shape[1] == count:
        return Spectrum(np.ones(count), flat, densities), bandwidth, account

    # The symmetrised operator is BBᵀ with B = scales × L, and the small BᵀB has the same eigenvalues.
    scales, small = 1 / (densities * np.sqrt(degrees)), np.zeros((len(landmarks),) * 2)
    for block in factor.blocks():
        part = factor.rows[:, block] * scales[block]
        small += part @ part.T
    known = factor.gather(scales[:, None] * stationary_vectors(labels, degrees))
    values, vectors = leading(small, known, count - flat.shape[1])
    modes = np.hstack([flat, factor.spread(vectors) / (densities * degrees)[:, None]])
    return Spectrum(np.r_[np.ones(flat.shape[1]), values], modes, densities), bandwidth, account


def _factorise(quotient: Quotient, members: Array, bandwidth: float) -> _Factor:
    total, random = len(members), np.random.default_rng(quotient.random_seed)
    rows, landmarks = np.empty((min(_MOST_LANDMARKS, total), total), np.float32), np.empty(0, int)
    residuals, nearest, gaps = np.ones(total), np.zeros(total, int), np.full(total, np.inf)
    while True:
        rank, pivots = (
            len(landmarks),
            _pivots(quotient, members, bandwidth, rows[: len(landmarks)], residuals, random),
        )
        if not len(pivots):
            return _Factor(rows[:rank], landmarks, nearest, 0.0)
        distances = np.ascontiguousarray(quotient.between(members[pivots], members))
        exact = kernel(distances**2, bandwidth).astype(np.float32)
        missing = exact - rows[:rank, pivots].T @ rows[:rank]
        # The pivots are among the worst-explained points, so the others' errors are smaller.
        error = float((abs(missing).sum(axis=1) / exact.sum(axis=1)).max())
        if error < _ACCURATE or rank == len(rows):
            return _Factor(rows[:rank], landmarks, nearest, error)

        lower, order, found, _ = lapack.dpstrf(missing[:, pivots].astype(float), tol=1e-5, lower=True)
        order = order[: min(found, len(rows) - rank)] - 1
        inverse = solve_triangular(lower[: len(order), : len(order)], np.eye(len(order)), lower=True)
        new = rows[rank : rank + len(order)]
        new[:] = inverse.astype(np.float32) @ missing[order]
        new *= abs(new) > 1e-15
        residuals -= np.einsum("kn,kn->n", new, new)
        landmarks = np.r_[landmarks, pivots[order]]
        for number, row in enumerate(order, rank):
            nearest[distances[row] < gaps] = number
            np.minimum(gaps, distances[row], out=gaps)


def _pivots(
    quotient: Quotient,
    members: Array,
    bandwidth: float,
    rows: Array,
    residuals: Floats,
    random: np.random.Generator,
) -> Array:
    """The next landmarks: from a pool of the worst and of random points, those that repeat each other least."""
    open_ = np.flatnonzero(residuals > 1e-4)
    if not len(open_):
        return open_
    left, size = residuals[open_], min(2 * _ROUND, len(open_))
    worst = np.argpartition(-left * (1 + 1e-3 * random.random(len(left))), size - 1)[:size]
    pool = open_[np.union1d(worst, random.choice(len(left), size, p=left / left.sum()))]
    points, known = members[pool], rows[:, pool].astype(float)
    block = kernel(quotient.between(points, points) ** 2, bandwidth) - known.T @ known
    _, order, found, _ = lapack.dpstrf(block, tol=5e-5, lower=True)
    return pool[order[: min(found, _ROUND)] - 1]
