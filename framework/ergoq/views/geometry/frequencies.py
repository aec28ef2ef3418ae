"""Fits a quasi-periodic function of one or two angles to a sequence.

The frequencies are read from the peaks of the windowed spectrum, as in Laskar's frequency analysis, and the
Fourier coefficients then follow by least squares. Frequencies are in turns per sample, and so modulo 1.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ergoq.arrays import Array, Floats

_PEAKS, _GENERATORS, _WEAKEST_PEAK = 16, 6, 1e-3
# Two frequencies are the same if they part by less than this many turns over the whole sequence.
_SAME = 2e-3
_LONGEST_PERIOD, _HIGHEST_HARMONIC, _HIGHEST_COMBINATION = 64, 64, 12
_MOST_MODES = 1400
# A fit is refined until its error, as a share of each signal's spread, is this small.
_GOAL = 3e-3


@dataclass(frozen=True)
class Series:
    """A Fourier series in two angles. One that describes a closed curve does not depend on the second.

    Attributes
    ----------
    coefficients : (2K + 1, 2L + 1, C)
        For the harmonics −K to K and −L to L, of each of C signals.
    error
        The largest error on the last quarter of the sequence, which the fit did not see, as a share of the
        signal's standard deviation.
    """

    coefficients: Array
    error: float

    @property
    def angles(self) -> int:
        return 1 if self.coefficients.shape[1] == 1 else 2

    def on_grid(self, first: Floats, second: Floats) -> Array:
        """(n, m, C) the signals at each pair of the angles `first` (n,) and `second` (m,), in turns."""
        across, along = (
            _waves(angles, size // 2).T
            for angles, size in zip((first, second), self.coefficients.shape, strict=False)
        )
        return along @ np.tensordot(across, self.coefficients, axes=1)


def period_of(signals: Array) -> int:
    """q, if the sequence (n, C) visits q separate pieces in turn, as on an island chain; otherwise 1."""
    period = 1
    for frequency in _peaks(signals)[0].tolist():
        fraction = Fraction(frequency).limit_denominator(_LONGEST_PERIOD)
        if abs(fraction - frequency) * len(signals) < _SAME / 4:
            period = math.lcm(period, fraction.denominator)
    return period if period <= _LONGEST_PERIOD else 1


def fit_series(signals: Array, most_angles: int) -> Series | None:
    """For complex `signals` (n, C) of unit spread. None if their peaks stem from no one or two frequencies."""
    generators = _generators(*_peaks(signals), _SAME / len(signals), most_angles)
    if generators is None:
        return None
    orders = np.where(generators == 0, 0, 5)
    best = series = _least_squares(signals, generators, orders)
    while series.error > _GOAL:
        tails = np.array([_tail(series.coefficients, axis) for axis in (0, 1)]) * (orders > 0)
        orders = np.where(tails > 0.2 * tails.max(), orders * 3 // 2 + 1, orders)
        if np.prod(2 * orders + 1) > min(_MOST_MODES, len(signals) // 4) or not tails.any():
            break
        series = _least_squares(signals, generators, orders)
        if series.error > 0.9 * best.error and series.error > 10 * tails.max():
            break
        best = min(best, series, key=lambda each: each.error)
    return best


def _peaks(signals: Array) -> tuple[Floats, Floats]:
    """The strongest frequencies, from 0 to 1/2, and their amplitudes.

    A peak's phase advances by its frequency times the shift of the window, which gives the frequency far more
    exactly than the position of the peak does.
    """
    shift = len(signals) // 8
    length = len(signals) - shift
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None] ** 8
    centred = signals - (window * signals[:length]).sum(axis=0) / window.sum()
    early, late = (np.fft.fft(window * centred[start : start + length], axis=0) for start in (0, shift))
    power = (abs(early) ** 2).sum(axis=1)
    bins = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    bins = bins[np.argsort(-power[bins])][: 2 * _PEAKS]
    bins = bins[power[bins] > _WEAKEST_PEAK**2 * power.max()]
    turns = np.angle((late[bins] * early[bins].conj()).sum(axis=1)) / (2 * np.pi)
    frequencies = abs(_centred(bins / length + _centred(turns - bins / length * shift) / shift))
    # A real signal has each peak twice, at ω and at −ω.
    repeated = np.tril(abs(frequencies[:, None] - frequencies) * length < 1, -1).any(axis=1)
    kept = np.flatnonzero(~repeated & (frequencies * length > 1))[:_PEAKS]
    return frequencies[kept], np.sqrt(power[bins[kept]])


def _generators(peaks: Floats, amplitudes: Floats, tolerance: float, most_angles: int) -> Floats | None:
    """(2,) the frequencies of which the peaks are the simplest whole combinations; the second is 0 if one will do."""

    def complexity(generators: tuple[float, float]) -> float:
        second = np.arange(-_HIGHEST_COMBINATION, _HIGHEST_COMBINATION + 1) if generators[1] else np.zeros(1)
        highest = _HIGHEST_COMBINATION * 2 if generators[1] else _HIGHEST_HARMONIC
        first = np.arange(-highest, highest + 1)
        combinations = np.add.outer(first * generators[0], second * generators[1]).ravel()
        orders = np.add.outer(abs(first), abs(second)).ravel()
        # The weaker a peak is, the less exactly it is known.
        allowed = (tolerance * np.sqrt(amplitudes[0] / amplitudes))[:, None]
        lowest = np.where(abs(_centred(peaks[:, None] - combinations)) < allowed, orders, np.inf).min(axis=1)
        explained = np.isfinite(lowest)
        if amplitudes[~explained].sum() > 0.005 * amplitudes.sum():
            return np.inf
        return float(lowest[explained] @ amplitudes[explained])

    strongest = peaks[:_GENERATORS].tolist()
    candidates = [(each, 0.0) for each in strongest]
    if most_angles > 1:
        candidates += itertools.combinations(strongest, 2)
    # A pair of which one is a multiple of the other would describe a curve as a surface.
    for angles in (1, 2):
        costs = {each: complexity(each) for each in candidates if np.count_nonzero(each) == angles}
        if costs and np.isfinite(min(costs.values())):
            return np.array(min(costs, key=costs.__getitem__))
    return None


def _least_squares(signals: Array, generators: Floats, orders: Array) -> Series:
    """The normal equations depend only on differences of harmonics, and are sums of geometric series."""
    from scipy import linalg

    fitted = 3 * len(signals) // 4
    differences = (
        np.arange(-2 * order, 2 * order + 1) * each for each, order in zip(generators, orders, strict=True)
    )
    turns = _centred(np.add.outer(*differences))
    sums = fitted * np.exp(1j * np.pi * (fitted - 1) * turns) * np.sinc(fitted * turns) / np.sinc(turns)
    across, along = (each.ravel() for each in np.indices(2 * orders + 1))
    normal = sums[across - across[:, None] + 2 * orders[0], along - along[:, None] + 2 * orders[1]]
    # Where two modes have nearly one frequency, this gives the weight to the lower of them.
    roughness = (across - orders[0]) ** 2 + (along - orders[1]) ** 2
    normal[np.diag_indices_from(normal)] += 1e-9 * fitted * (1 + roughness**2)

    steps = np.arange(len(signals))
    signals = np.asfortranarray(signals)
    first, second = (_waves(steps * each, order) for each, order in zip(generators, orders, strict=True))
    # The conjugate of a harmonic is that of the opposite sign.
    products = (second[::-1, None, :fitted] * signals[:fitted].T).reshape(-1, fitted)
    known = (first[:, :fitted] @ products.T)[::-1].reshape(len(normal), -1)
    solution = linalg.cho_solve(linalg.cho_factor(normal, check_finite=False), known, check_finite=False)
    coefficients = solution.reshape(*(2 * orders + 1), -1)
    predicted = np.einsum(
        "lcn,ln->nc", np.tensordot(coefficients, first[:, fitted:], (0, 0)), second[:, fitted:]
    )
    return Series(coefficients, float(abs(predicted - signals[fitted:]).max()))


def _tail(coefficients: Array, axis: int) -> float:
    """The size of the highest two harmonics along one angle."""
    return float(np.linalg.norm(np.take(coefficients, [0, 1, -2, -1], axis=axis, mode="wrap")))


def _waves(turns: Floats, order: int) -> Array:
    """(2 order + 1, n) exp(2πi k turns), for k from −order to order."""
    waves, rotation = np.empty((2 * order + 1, len(turns)), complex), np.exp(2j * np.pi * _centred(turns))
    waves[order] = 1
    for row in range(order, 2 * order):
        np.multiply(waves[row], rotation, out=waves[row + 1])
    np.conjugate(waves[:order:-1], out=waves[:order])
    return waves


def _centred(turns: Floats) -> Floats:
    return turns - np.round(turns)
