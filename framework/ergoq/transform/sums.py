"""The whole transform, for a batch of trajectories."""

import functools
import math

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.calling import call
from ergoq.space import StateSpace
from ergoq.transform.spreader import BLOCK, SLOT, spreader
from ergoq.transform.stencil import design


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
    affine = np.r_[box.lower, 1 / (box.upper - box.lower)]
    arrays = (np.ascontiguousarray(each, dtype=float) for each in (points, weights))
    return _transform(*arrays, np.asarray(counts, np.int64), affine, *_plan(cutoffs, cosine, accuracy))


@functools.lru_cache(maxsize=16)
def _plan(cutoffs: tuple[int, ...], cosine: tuple[bool, ...], accuracy: float) -> tuple:
    dimension = len(cutoffs)
    # Single precision halves the work, which matters only from three dimensions on.
    single = dimension >= 3 and accuracy >= 1e-5
    gain = min(1e6, accuracy / (1e-7 if single else 1e-15)) ** (1 / dimension)
    stencils, matrices = [], []
    for axis, (cutoff, is_cosine) in enumerate(zip(cutoffs, cosine, strict=True)):
        spacing = 0.5 if is_cosine else 1.0
        vector = 1 if axis < dimension - 1 else 8 if single else 4
        share = 0.9 * accuracy / dimension / math.sqrt(2) ** sum(cosine)
        stencils.append(design(cutoff * spacing, spacing, share, gain, range(vector, SLOT + 1, vector)))
        # With real weights, half of the first axis's modes give the rest as conjugates.
        wavenumbers = np.arange(0 if is_cosine or axis == 0 else -cutoff, cutoff + 1)
        matrix = stencils[-1][0].matrix(wavenumbers * spacing) / math.sqrt(2 * math.pi)
        matrices.append(matrix.real * np.where(wavenumbers, math.sqrt(2), 1) if is_cosine else matrix)

    shape = [matrix.shape[1] for matrix in matrices]
    computed = np.arange(math.prod(shape)).reshape(shape)
    mirrored = np.flip(computed, [axis for axis in range(dimension) if not cosine[axis]])[
        : 0 if cosine[0] else -1
    ]
    real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
    typed = tuple(np.ascontiguousarray(matrix, dtype=complex_) for matrix in matrices)
    address = spreader(stencils, [not each for each in cosine], single)
    return address, typed[0].view(real), typed, mirrored.flatten()


@numba.njit(cache=True, nogil=True)
def _transform(
    points: Floats,
    weights: Floats,
    counts: Array,
    affine: Floats,
    spread: int,
    first: Array,
    matrices: tuple[Array, ...],
    mirrored: Array,
) -> Array:
    cells = computed = largest = 1
    for matrix in matrices:
        cells, computed, largest = (
            cells * len(matrix),
            computed * matrix.shape[1],
            largest * max(matrix.shape),
        )
    grid = np.empty(cells, first.dtype)
    buffers = np.empty((2, largest), matrices[0].dtype)
    scratch, offsets = np.empty(BLOCK * SLOT * len(matrices), first.dtype), np.empty(BLOCK, np.int64)
    sums = np.empty((len(points), weights.shape[1], len(mirrored) + computed), np.complex128)
    for row in range(len(points)):
        for channel in range(weights.shape[1]):
            weight, total = weights[min(row, len(weights) - 1), channel], sums[row, channel]
            start, stop = 0, counts[row]
            while start < stop and weight[start] == 0:
                start += 1
            while start < stop and weight[stop - 1] == 0:
                stop -= 1
            if start == stop:
                total[:] = 0
                continue
            grid[:] = 0
            for point in range(start, stop, BLOCK):
                given = (points[row, point:].ctypes.data, weight[point:].ctypes.data, affine.ctypes.data)
                memory = (scratch.ctypes.data, offsets.ctypes.data, grid.ctypes.data)
                call(spread, (min(BLOCK, stop - point),) + given + memory)  # noqa: RUF005
            modes = _contract(grid, first, matrices, buffers)
            for index in range(len(mirrored)):
                total[index] = modes[mirrored[index]].conjugate()
            rest = total[len(mirrored) :]
            for index in range(computed):
                rest[index] = modes[index]
    return sums


@numba.njit(cache=True, nogil=True)
def _contract(grid: Array, first: Array, matrices: tuple[Array, ...], buffers: Array) -> Array:
    """Each product transforms the leading axis and moves it to the end."""
    rest = len(grid) // len(first)
    result = buffers[0, : rest * matrices[0].shape[1]]
    np.dot(grid.reshape(len(first), rest).T, first, result.view(grid.dtype).reshape(rest, first.shape[1]))
    for axis in range(1, len(matrices)):
        cells, modes = matrices[axis].shape
        rest = len(result) // cells
        source, result = result, buffers[axis % 2, : rest * modes]
        np.dot(source.reshape(cells, rest).T, matrices[axis], result.reshape(rest, modes))
    return result
