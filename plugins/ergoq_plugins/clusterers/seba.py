"""Sparse eigenbasis approximation, by Froyland, Rock and Sakellariou (CNSNS 77, 81, 2019)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from ergoq import Array, Clusterer, Embedded, Floats, InputError, Quotient

_MOST_ITERATIONS = 5000


class Seba(Clusterer):
    """Rotates the embedding's coordinates until each is large on one set, and near 0 elsewhere.

    What is in none of the sets has no label. For sets that stay together, use the embedding `space_time`.
    """

    kind: Literal["seba"] = "seba"
    clusters: PositiveInt | None = None
    """How many sets to seek: at most one more than `embedding.coordinates`. Default: by the widest gap
    between the eigenvalues."""
    threshold: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """A trajectory is in a set if that set's vector, whose peak is 1, is above this on it."""

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        available = len(embedded.eigenvalues) + 1
        if self.clusters and available < self.clusters < quotient.count:
            raise InputError(
                f"clustering.clusters: {self.clusters} sets need {self.clusters - 1} coordinates, and the embedding "
                f"gave {available - 1}. Raise embedding.coordinates."
            )
        count = self.clusters
        if count is None:
            gaps = -np.diff(embedded.eigenvalues)
            count = int(gaps.argmax()) + 2 if len(gaps) else available
            reason = "one set for each eigenvalue above the widest gap, and one for the constant"
            quotient.journal.choose("clustering.clusters", count, reason)
        vectors = sparse_basis(np.c_[np.ones(quotient.count), embedded.coordinates[:, : count - 1]])
        return np.where(vectors.max(axis=1) > self.threshold, vectors.argmax(axis=1), -1)


def sparse_basis(vectors: Floats) -> Floats:
    """(N, r) sparse vectors with peaks of 1 that nearly span the same space as the given ones, of rank r."""
    lengths = np.linalg.norm(vectors, axis=0)
    basis, sizes, _ = np.linalg.svd(vectors[:, lengths > 0] / lengths[lengths > 0], full_matrices=False)
    basis = basis[:, sizes > 1e-9]
    # A unit vector has an entry of at least 1/√N, so this never removes a whole one.
    penalty = 0.99 / np.sqrt(len(basis))
    rotation = _first_rotation(basis)
    for _ in range(_MOST_ITERATIONS):
        turned = basis @ rotation
        shrunk = np.sign(turned) * np.maximum(abs(turned) - penalty, 0)
        shrunk /= np.linalg.norm(shrunk, axis=0)
        previous, rotation = rotation, _nearest_rotation(basis.T @ shrunk)
        if abs(rotation - previous).max() < 1e-9:
            break
    return shrunk / shrunk[abs(shrunk).argmax(axis=0), np.arange(shrunk.shape[1])]


def _first_rotation(basis: Floats) -> Floats:
    """One that gives each vector a trajectory of its own, by pivoted QR (Damle, Minden and Ying, 2019)."""
    from scipy.linalg import qr

    pivots = qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
    return _nearest_rotation(basis[pivots].T)


def _nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
