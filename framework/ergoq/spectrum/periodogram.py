"""The harmonic averages of one trajectory at every frequency of a grid, by one FFT."""

import numpy as np
import scipy.fft
import scipy.sparse

from ergoq.arrays import Array, Floats

# Greengard and Lee's Gaussian gridding, on a grid twice as fine: 4 cells each way give an error near 1e-4.
_REACH = 4
_VARIANCE = 2 * _REACH / (3 * np.pi)


def periodogram(values: Array, ticks: Floats, quadrature: Floats, length: int) -> tuple[Floats, float]:
    """Σ over functions of |average of (f − mean) exp(2πiωt)|² under a Hann window, the mean for ω and −ω.

    The variance of the functions under the same window comes with it.

    Parameters
    ----------
    values : (M, n)
        The functions along the trajectory.
    ticks : (n,)
        The sample times in steps, from 0 to below `length`. They need not be whole.
    quadrature : (n,)
    length
        Even. The frequencies are j/length per step, for j from 0 to length/2.
    """
    weights = quadrature * np.sin(np.pi * ticks / ticks[-1]) ** 2
    weights /= weights.sum()
    swings = (values - (values @ weights)[:, None]).astype(np.complex64)
    signal = swings * weights.astype(np.float32)
    variance = float(np.vdot(swings, signal).real)
    if np.allclose(ticks, np.arange(len(ticks)), rtol=0, atol=1e-4):
        cells, gain = length, np.ones(length // 2 + 1)
    else:
        cells = 2 * length
        signal = signal @ _spreading(2 * ticks, cells)
        gain = 2 * np.pi * _VARIANCE * np.exp(-_VARIANCE * (np.pi * np.arange(length // 2 + 1) / length) ** 2)
    sums = scipy.fft.fft(signal, cells).view(np.float32)
    squares = np.einsum("mj,mj->j", sums, sums)
    power, bins = squares[::2] + squares[1::2], np.arange(length // 2 + 1)
    return (power[bins] + power[-bins]) / 2 / gain, variance


def _spreading(places: Floats, cells: int) -> scipy.sparse.csr_array:
    """(n, cells) a Gaussian about each place on a circle of cells."""
    columns = np.floor(places).astype(int)[:, None] + np.arange(1 - _REACH, _REACH + 1)
    heights = np.exp(-((columns - places[:, None]) ** 2) / (2 * _VARIANCE)).astype(np.float32)
    starts = np.arange(0, columns.size + 1, 2 * _REACH)
    return scipy.sparse.csr_array((heights.ravel(), columns.ravel() % cells, starts), (len(places), cells))
