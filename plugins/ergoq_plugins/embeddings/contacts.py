"""The kernel between trajectories at equal times, averaged over time, and the modes of its random walk."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial import KDTree

from ergoq import Array, Floats, Snapshots

_DENSE_UP_TO = 500
_JUMP = 1e-3
"""How often the walk jumps to any trajectory. Without it, each that meets no other would take a mode."""


def mean_kernel(snapshots: Snapshots, neighbors: int) -> tuple[sparse.csr_array, float]:
    """The symmetric (N, N) mean over time of max(0, 1 − d²/radius²), freed of the density; and the radius."""
    count, fullest = len(snapshots.states), int(snapshots.present.sum(axis=0).argmax())
    tree = _tree(snapshots, fullest)[0]
    some = tree.data[:: tree.n // 2000 + 1]
    reaches = tree.query(some, [min(neighbors + 1, tree.n)])[0] if tree.n else np.zeros(1)
    radius = float(np.median(reaches))
    total = sparse.csr_array((count, count))
    for snapshot in range(len(snapshots.times) if radius > 0 else 0):
        tree, rows = _tree(snapshots, snapshot)
        if tree.n < 2:
            continue
        # Trajectories may gather at a point, so the number of contacts of each is bounded.
        distances, others = tree.query(tree.data, min(3 * neighbors, tree.n), distance_upper_bound=radius)
        own, place = np.nonzero(np.isfinite(distances) & (others != np.arange(tree.n)[:, None]))
        others, weights = others[own, place], 1 - (distances[own, place] / radius) ** 2
        densities = 1 + np.bincount(own, weights, minlength=tree.n)
        weights /= np.sqrt(densities[own] * densities[others])
        total += sparse.csr_array((weights, (rows[own], rows[others])), shape=(count, count))
    return (total + total.T) / (2 * len(snapshots.times)), radius


def slowest_modes(kernel: sparse.csr_array, count: int, random_seed: int) -> tuple[Floats, Floats]:
    """Eigenvalues (count,) from the largest down, and right eigenvectors (N, count), without the constant."""
    size, degrees = kernel.shape[0], kernel.sum(axis=1)
    jump = _JUMP * (degrees.mean() or 1)
    roots = np.sqrt(degrees + jump)[:, None]
    constant = roots / np.linalg.norm(roots)

    def step(vectors: Floats) -> Floats:
        """The walk in its symmetric form, with the constant mode moved to the eigenvalue −1."""
        vectors = vectors.reshape(size, -1)
        moved = kernel @ (vectors / roots) + jump * (vectors / roots).mean(axis=0)
        return moved / roots - 2 * constant * (constant * vectors).sum(axis=0)

    if size <= max(_DENSE_UP_TO, 4 * count):
        values, vectors = eigh(step(np.eye(size)), subset_by_index=(size - count, size - 1))
    else:
        start = np.random.default_rng(random_seed).normal(size=size)
        walk = LinearOperator((size, size), step, dtype=float)
        values, vectors = eigsh(walk, count, which="LA", v0=start, ncv=4 * count + 20, tol=1e-8)
    order = np.argsort(-values, kind="stable")
    return values[order], vectors[:, order] / constant


def _tree(snapshots: Snapshots, snapshot: int) -> tuple[KDTree, Array]:
    rows = np.flatnonzero(snapshots.present[:, snapshot])
    periods = snapshots.periods if snapshots.periods.any() else None
    return KDTree(snapshots.points[rows, snapshot], boxsize=periods), rows
