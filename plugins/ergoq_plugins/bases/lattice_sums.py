"""Weighted sums of any list of Fourier modes, with one sine and cosine per axis and not per mode."""

import numba
import numpy as np

from ergoq import Array, Floats

_BLOCK = 128


def factorise(wavevectors: Array) -> Array:
    """Steps (depth, axis, k, mode) that build each mode as a product over its axes with k ≠ 0.

    A step multiplies the product at `depth` by one factor, and leaves it at the next depth. Modes that begin
    alike share their first steps. `mode` is −1 where a product is only on the way to another.
    """
    factors = [[(axis, k) for axis, k in enumerate(row) if k] for row in wavevectors.tolist()]
    steps: list[tuple[int, ...]] = []
    held: list[tuple[int, int]] = []
    for mode in sorted(range(len(factors)), key=factors.__getitem__):
        own = factors[mode]
        shared = next((depth for depth, each in enumerate(held) if each != own[depth]), len(held))
        steps += [(depth, *own[depth], -1) for depth in range(shared, len(own) - 1)]
        steps.append((len(own) - 1, *own[-1], mode))
        held = own
    return np.array(steps, dtype=np.int64)


@numba.njit(cache=True, nogil=True, fastmath=True)
def fourier_sums(unit: Floats, weights: Floats, counts: Array, steps: Array) -> Array:
    """(B, C, M) Σ weight × exp(2πi k·u) for points `unit` (B, n, D) and `weights` (B or 1, C, n)."""
    dimension, channels = unit.shape[2], weights.shape[1]
    sums = np.zeros((len(unit), channels, steps[:, 3].max() + 1), np.complex128)
    waves = np.zeros((dimension, np.abs(steps[:, 2]).max() + 1, 2, _BLOCK))
    products, weight = np.zeros((dimension + 1, 2, _BLOCK)), np.zeros((channels, _BLOCK))
    waves[:, 0, 0], products[0, 0] = 1, 1
    for row in range(len(unit)):
        for start in range(0, counts[row], _BLOCK):
            length = min(_BLOCK, counts[row] - start)
            _tabulate(unit[row, start : start + length], waves)
            for channel in range(channels):
                for lane in range(length):
                    weight[channel, lane] = weights[min(row, len(weights) - 1), channel, start + lane]
            for step in range(len(steps)):
                depth, axis, k, mode = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
                _multiply(products[depth], waves[axis, abs(k)], np.sign(k), products[depth + 1], length)
                for channel in range(channels if mode >= 0 else 0):
                    real = imaginary = 0.0
                    for lane in range(length):
                        real += weight[channel, lane] * products[depth + 1, 0, lane]
                        imaginary += weight[channel, lane] * products[depth + 1, 1, lane]
                    sums[row, channel, mode] += complex(real, imaginary)
    return sums


@numba.njit(cache=True, nogil=True, fastmath=True)
def _tabulate(unit: Floats, waves: Floats) -> None:
    """waves[axis, k] becomes the cosine and sine of 2πku."""
    for axis in range(unit.shape[1]):
        for lane in range(len(unit)):
            angle = 2 * np.pi * unit[lane, axis]
            waves[axis, 1, 0, lane], waves[axis, 1, 1, lane] = np.cos(angle), np.sin(angle)
        for k in range(2, waves.shape[1]):
            _multiply(waves[axis, k - 1], waves[axis, 1], 1, waves[axis, k], len(unit))


@numba.njit(cache=True, nogil=True, fastmath=True, inline="always")
def _multiply(first: Floats, second: Floats, sign: int, product: Floats, length: int) -> None:
    """Complex numbers as rows of real and imaginary parts; a `sign` of −1 conjugates `second`."""
    for lane in range(length):
        a, b, c, d = first[0, lane], first[1, lane], second[0, lane], sign * second[1, lane]
        product[0, lane], product[1, lane] = a * c - b * d, a * d + b * c
