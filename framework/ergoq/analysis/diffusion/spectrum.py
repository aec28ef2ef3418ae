"""What the dense and the landmark solvers share: the kernel, and the eigenvalue 1."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from ergoq.arrays import Array, Floats

NEGLIGIBLE = 1e-14
"""Points whose kernel is less are not joined."""


@dataclass(frozen=True)
class Spectrum:
    values: Floats
    """(m,) the leading eigenvalues of the Markov chain, without that of the constant mode."""
    modes: Floats
    """(N, m) its eigenvectors, at any scale."""
    densities: Floats


def kernel(squares: Floats, bandwidth: float) -> Floats:
    """exp(−d²/4h), written over the `squares` d²."""
    with np.errstate(over="ignore"):
        squares /= -4 * bandwidth
    # Arithmetic on numbers that have nearly underflowed is many times slower.
    np.exp(np.maximum(squares, -40, out=squares), out=squares)
    squares *= squares > NEGLIGIBLE
    return squares


def components(joined: Array) -> Array:
    """(N,) the connected component of each point, from an (N, N) table of which are joined."""
    labels, count = np.full(len(joined), -1), 0
    for start in range(len(joined)):
        if labels[start] < 0:
            frontier = np.array([start])
            while len(frontier):
                labels[frontier] = count
                frontier = np.flatnonzero(joined[frontier].any(axis=0) & (labels < 0))
            count += 1
    return labels


def component_modes(labels: Array, degrees: Floats, most: int) -> Floats:
    """(N, up to `most`) eigenvectors of the eigenvalue 1, besides the constant one.

    Any functions that are constant on each component will do. Cosines of the component's rank by size tell
    all components apart, even when there are more components than coordinates.
    """
    sizes = np.bincount(labels)
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    cosines = np.cos(np.pi * np.outer(ranks + 0.5, np.arange(min(len(sizes), most + 1))) / len(sizes))
    roots = np.sqrt(np.bincount(labels, degrees))[:, None]
    return (np.linalg.qr(roots * cosines)[0] / roots)[labels, 1:]


def stationary_vectors(labels: Array, degrees: Floats) -> Floats:
    """(N, components) orthonormal eigenvectors of the symmetrised operator for the eigenvalue 1."""
    entries = np.sqrt(degrees / np.bincount(labels, degrees)[labels])
    return (labels[:, None] == np.arange(labels.max() + 1)) * entries[:, None]


def leading(matrix: Floats, known: Floats, count: int) -> tuple[Floats, Floats]:
    """The `count` leading eigenpairs, other than the `known` ones, of a symmetric matrix, which is lost.

    Where the matrix is too small to have so many, zeros fill the rest.
    """
    values, vectors = np.zeros(count), np.zeros((len(matrix), count))
    if found := min(count, len(matrix) - known.shape[1]):
        for start in range(0, len(matrix), 256):
            # That sends the known eigenvalues from 1 to −2, below all others.
            matrix[start : start + 256] -= 3 * known[start : start + 256] @ known.T
        wanted = len(matrix) - found, len(matrix) - 1
        top = _krylov(matrix, found) or eigh(matrix.T, subset_by_index=wanted, overwrite_a=True)
        values[:found], vectors[:, :found] = top[0][::-1], top[1][:, ::-1]
    return values, vectors


def _krylov(matrix: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The last `count` eigenpairs by the block Lanczos method; None where a direct solver would be quicker.

    ARPACK works on one vector, and so may miss the copies of an eigenvalue that a symmetry repeats.
    """
    size, width = len(matrix), count + 6
    basis, images = np.empty((2, size // 5 // width * width, size))
    block = np.random.default_rng(0).standard_normal((width, size))
    for end in range(width, len(basis) + 1, width):
        earlier = basis[: end - width]
        for _ in range(2):
            block = np.linalg.qr((block - block @ earlier.T @ earlier).T)[0].T
        basis[end - width : end] = block
        images[end - width : end] = block = block @ matrix
        if end % (3 * width) == 0:
            values, mixtures = eigh(basis[:end] @ images[:end].T, subset_by_index=(end - count, end - 1))
            vectors = basis[:end].T @ mixtures
            residuals = np.linalg.norm(images[:end].T @ mixtures - vectors * values, axis=0)
            if residuals.max() < 1e-13 and np.allclose(vectors.T @ vectors, np.eye(count), atol=1e-12):
                return values, vectors
    return None
