"""The compiled loop of the maximum norm. SciPy's Chebyshev distance takes real numbers only."""

import numba
import numpy as np

from ergoq import Array, Floats

_ROWS, _MODES = 128, 16


@numba.njit(cache=True, nogil=True, fastmath=True)
def largest_differences(first: Array, second: Array) -> Floats:
    """(A, B) the largest modulus in the difference of each row of `first` (A, M) and `second` (B, M)."""
    distances = np.empty((len(first), len(second)))
    # A transposed tile of `second` stays in the cache, and lets the inner loop vectorise.
    real, imaginary = np.zeros((_MODES, _ROWS)), np.zeros((_MODES, _ROWS))
    for start in range(0, len(second), _ROWS):
        width = min(_ROWS, len(second) - start)
        squares = np.zeros((len(first), width))
        for offset in range(0, first.shape[1], _MODES):
            depth = min(_MODES, first.shape[1] - offset)
            for lane in range(width):
                for mode in range(depth):
                    value = second[start + lane, offset + mode]
                    real[mode, lane], imaginary[mode, lane] = value.real, value.imag
            for row in range(len(first)):
                for mode in range(depth):
                    own = first[row, offset + mode]
                    for lane in range(width):
                        square = (real[mode, lane] - own.real) ** 2 + (imaginary[mode, lane] - own.imag) ** 2
                        squares[row, lane] = max(squares[row, lane], square)
        for row in range(len(first)):
            for lane in range(width):
                distances[row, start + lane] = np.sqrt(squares[row, lane])
    return distances
