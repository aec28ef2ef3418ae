"""The whole transform, for a batch of trajectories."""

import functools
import math

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.calling import aligned, call
from ergoq.space import StateSpace
from ergoq.transform.contraction import contraction
from ergoq.transform.spreader import BLOCK, SLOT, spreader
from ergoq.transform.stencil import design

# An orbit that comes back this near, as a share of the box, within so many samples, repeats its rounding errors.
_SAME_PLACE, _SHORT_PERIOD = 1e-4, 64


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
    affine, counts = np.r_[box.lower, 1 / (box.upper - box.lower)], np.asarray(counts, np.int64)
    points, weights = (np.ascontiguousarray(each, dtype=float) for each in (points, weights))
    shape = np.array(
        [cutoff + 1 if flat else 2 * cutoff + 1 for cutoff, flat in zip(cutoffs, cosine, strict=True)]
    )
    sums = np.empty((len(points), weights.shape[1], shape.prod()), complex)
    # Single precision halves the work. In one dimension there is little, and too many points share a cell.
    fit = len(cutoffs) >= 2 and accuracy >= 1e-5
    in_single = ~_repeating(points, counts, affine) if fit else np.zeros(len(points), bool)
    for single in set(in_single.tolist()):
        rows, plan = np.flatnonzero(in_single == single), _plan(cutoffs, cosine, accuracy, single)
        _transform(points, weights, counts, rows, affine, shape, np.array(cosine), sums, *plan)
    return sums


@functools.lru_cache(maxsize=16)
def _plan(cutoffs: tuple[int, ...], cosine: tuple[bool, ...], accuracy: float, single: bool) -> tuple:
    dimension = len(cutoffs)
    gain = min(1e6, accuracy / (1e-7 if single else 1e-15)) ** (1 / dimension)
    share = 0.9 * accuracy / dimension / math.sqrt(2) ** sum(cosine)
    stencils, matrices = [], []
    for axis, (cutoff, is_cosine) in enumerate(zip(cutoffs, cosine, strict=True)):
        spacing = 0.5 if is_cosine else 1.0
        vector = 1 if axis < dimension - 1 else 8 if single else 4
        stencils.append(design(cutoff * spacing, spacing, share, gain, range(vector, SLOT + 1, vector)))
        wavenumbers = np.arange(cutoff + 1)
        waves = stencils[-1][0].matrix(wavenumbers * spacing) / math.sqrt(2 * math.pi)
        # Real grids stay real: the sine of k takes the place of the mode −k until the end.
        exponentials = np.c_[waves.imag[:, :0:-1], waves.real]
        matrices.append(waves.real * np.where(wavenumbers, math.sqrt(2), 1) if is_cosine else exponentials)
    return spreader(stencils, [not each for each in cosine], single), *contraction(matrices, single)


@numba.njit(cache=True, nogil=True)
def _repeating(points: Floats, counts: Array, affine: Floats) -> Array:
    """(B,) which rows rest on a fixed point or a short cycle, where single precision would drift one way."""
    dimension, found = points.shape[2], np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        for probe in range(counts[row] - 1, _SHORT_PERIOD - 1, -8 * _SHORT_PERIOD):
            for earlier in range(probe - _SHORT_PERIOD, probe):
                axis = 0
                while axis < dimension and (
                    abs(points[row, probe, axis] - points[row, earlier, axis]) * affine[dimension + axis]
                    < _SAME_PLACE
                ):
                    axis += 1
                found[row] |= axis == dimension
    return found


@numba.njit(cache=True, nogil=True)
def _transform(
    points: Floats,
    weights: Floats,
    counts: Array,
    rows: Array,
    affine: Floats,
    shape: Array,
    cosine: Array,
    sums: Array,
    spread: int,
    contract: int,
    table: Array,
    room: int,
) -> None:
    grid, spare = aligned(np.empty(room + 16, table.dtype)), aligned(np.zeros(room + 16, table.dtype))
    scratch, offsets = (
        aligned(np.empty((BLOCK * len(shape) + 1) * SLOT, table.dtype)),
        np.empty(BLOCK, np.int64),
    )
    real, imaginary = (spare, grid) if len(shape) % 2 else (grid, spare)
    constant = 0
    for axis in range(len(shape)):
        constant = constant * shape[axis] + (0 if cosine[axis] else shape[axis] // 2)
    for row in rows:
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
                # Numba frees an array after its last mention, so the addresses must be taken inside the loop.
                memory = (scratch.ctypes.data, offsets.ctypes.data, grid.ctypes.data)
                call(spread, (min(BLOCK, stop - point),) + given + memory)  # noqa: RUF005
            call(contract, (grid.ctypes.data, table.ctypes.data, spare.ctypes.data))
            _to_exponentials(real[: len(total)], imaginary[: len(total)], shape, cosine)
            for mode in range(len(total)):
                total[mode] = complex(real[mode], imaginary[mode])
            # The constant has by far the largest Sobolev weight, and its sum is known exactly.
            total[constant] = weight[start:stop].sum() * (2 * np.pi) ** (-len(shape) / 2)


@numba.njit(cache=True, nogil=True)
def _to_exponentials(real: Array, imaginary: Array, shape: Array, cosine: Array) -> None:
    """Along each axis in turn, replace the sums of cos and sin by those of cos ± i sin."""
    imaginary[:] = 0
    stride = len(real)
    for axis in range(len(shape)):
        block, stride, cutoff = stride, stride // shape[axis], shape[axis] // 2
        for centre in range(cutoff * stride, 0 if cosine[axis] else len(real), block):
            for shift in range(stride, cutoff * stride + 1, stride):
                # Unsigned indices spare a test for negative ones.
                up, down = np.uint64(centre + shift), np.uint64(centre - shift)
                for each in range(np.uint64(stride)):
                    a, b, c, d = (
                        real[up + each],
                        imaginary[up + each],
                        real[down + each],
                        imaginary[down + each],
                    )
                    real[up + each], imaginary[up + each] = a - d, b + c
                    real[down + each], imaginary[down + each] = a + d, b - c
