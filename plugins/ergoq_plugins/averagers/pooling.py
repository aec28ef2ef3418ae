"""Folds each span's sums into the running averages, and estimates their error.

The averages of the spans scatter about the running one. Their weighted variance, kept by Welford's method,
gives the error of the whole as in the method of batch means. That is about right for a mixing orbit, and too
large for a regular one.
"""

import numba
import numpy as np

from ergoq import Array, Floats, SpanSums, Tally

# The columns of the tally's memory.
_MASS, _SCATTER, _PARTS, _LEAK = range(4)

# Errors as shares of the basis's scale. A mixing orbit's is about 0.3/√circuits.
_REGULAR_BELOW = 1e-3
_CHAOTIC_ABOVE = 3e-3
_CHAOTIC_AFTER_CIRCUITS = 100


def pool_means(tally: Tally, span: SpanSums, *, sobolev: bool) -> Floats:
    """For the flat window. Returns how far the last part moved each row's averages."""
    weights = span.modes.sobolev_weights()
    for part in range(span.masses.shape[1]):
        change = _fold(tally.averages, tally.memory, span.sums, span.masses, part, weights)
    tally.errors[:] = np.maximum(_batch_means_error(tally.memory), _floor(span))
    return change[int(sobolev)]


def pool_windows(tally: Tally, span: SpanSums, tolerance: float, circuits: float, *, sobolev: bool) -> Array:
    """For bump windows. Returns which rows have converged."""
    weights, memory, mass = span.modes.sobolev_weights(), tally.memory, span.masses[:, 0]
    leaks = _leaks(span.sums, span.masses, weights)
    leak, converged = leaks[1], leaks[int(sobolev)] < tolerance
    # Where this window is far better than all before it, they would only spoil it.
    memory[converged | (leak < tally.errors / 4)] = 0
    _fold(tally.averages, memory, span.sums, span.masses, 0, weights)
    weighed = mass > 0
    memory[weighed, _LEAK] += (mass[weighed] * leak[weighed]) ** 2
    with np.errstate(invalid="ignore"):
        pooled = np.sqrt(memory[:, _LEAK]) / memory[:, _MASS]
    tally.errors[:] = np.maximum(np.fmax(pooled, _batch_means_error(memory)), _floor(span))
    chaotic = (leak > _CHAOTIC_ABOVE * span.scale) & (circuits >= _CHAOTIC_AFTER_CIRCUITS)
    tally.regularity[weighed] = np.where(leak <= _REGULAR_BELOW * span.scale, 1, np.where(chaotic, 2, 0))[
        weighed
    ]
    return converged


def _floor(span: SpanSums) -> float:
    return max(span.precision / 25, 1e-14) * span.scale


def _batch_means_error(memory: Floats) -> Floats:
    freedom = np.where(memory[:, _PARTS] > 1, (memory[:, _PARTS] - 1) * memory[:, _MASS], np.nan)
    return np.sqrt(memory[:, _SCATTER] / freedom)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _move(average: Array, sums: Array, scale: float, share: float, weights: Floats, squares: Floats) -> float:
    total = 0.0
    for mode in range(len(average)):
        real, imaginary = (
            sums[mode].real * scale - average[mode].real,
            sums[mode].imag * scale - average[mode].imag,
        )
        average[mode] = complex(average[mode].real + share * real, average[mode].imag + share * imaginary)
        squares[mode] = real * real + imaginary * imaginary
        total += weights[mode] * squares[mode]
    return total


@numba.njit(cache=True, nogil=True)
def _largest(squares: Floats) -> float:
    """Numbers that are not negative are ordered as their bits, and the maximum of integers vectorises."""
    bits, largest = squares.view(np.int64), np.zeros(1, np.int64)
    top = 0
    for index in range(len(bits)):
        top = max(top, bits[index])
    largest[0] = top
    return largest.view(np.float64)[0]


@numba.njit(cache=True, nogil=True)
def _fold(averages: Array, memory: Floats, sums: Array, masses: Floats, part: int, weights: Floats) -> Floats:
    """Returns (2, B) how far the averages moved, in the maximum and the Sobolev norm."""
    change, squares = np.full((2, len(averages)), np.inf), np.empty(averages.shape[1])
    for row in range(len(averages)):
        before, mass = memory[row, _MASS], masses[row, part]
        if mass > 0:
            share = mass / (before + mass)
            if before == 0:
                averages[row] = 0
            distance = _move(averages[row], sums[row, part], 1 / mass, share, weights, squares)
            memory[row, _MASS] += mass
            memory[row, _SCATTER] += before * share * distance
            memory[row, _PARTS] += 1
            if before > 0:
                change[0, row], change[1, row] = share * np.sqrt(_largest(squares)), share * np.sqrt(distance)
    return change


@numba.njit(cache=True, nogil=True)
def _leaks(sums: Array, masses: Floats, weights: Floats) -> Floats:
    """(2, B) the null window's averages, in the maximum and the Sobolev norm."""
    leaks = np.full((2, len(sums)), np.inf)
    for row in range(len(sums)):
        if masses[row, 0] > 0:
            # On uneven samples the null window does not quite sum to zero.
            bias, largest, total = masses[row, 1] / masses[row, 0], 0.0, 0.0
            for mode in range(len(weights)):
                null = sums[row, 1, mode] - bias * sums[row, 0, mode]
                square = null.real**2 + null.imag**2
                largest, total = max(largest, square), total + weights[mode] * square
            leaks[0, row], leaks[1, row] = np.sqrt(largest) / masses[row, 0], np.sqrt(total) / masses[row, 0]
    return leaks
