"""Finds the resonant tori of a flow, which a section would show as a chain of islands.

Across a family, the ratio of two of the tori's frequencies changes smoothly. In a resonance it is locked at one
fraction (Laskar's frequency map analysis). So a chain is a plateau: many tori at p/q exactly, with others just beside.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import fft

from ergoq.analysis.invariant_sets.regular import FEWEST
from ergoq.arrays import Array, Floats
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower

_SAMPLES_PER_CIRCUIT = 10
_SHORT, _LONG = 2**12, 2**15
"""The samples of a torus whose averages soon converged, and of one that may swing slowly within a resonance."""
_MOST_AXES, _HIGHEST_ORDER = 8, 12
# Relative to the fraction: how near a locked ratio is measured, and how far the tori beside it are looked for.
_LOCKED, _BESIDE = 4e-4, 0.1
_BANDWIDTH = 0.15


@dataclass(frozen=True)
class Plateau:
    """Among some tori: those that are `locked` at the `ratio`, and the sign of each one's distance from it."""

    ratio: Fraction
    locked: Array
    sides: Floats


def frequencies_of(orbits: Orbits, rows: Array) -> Floats:
    """(len(rows), axes), each orbit followed for at least as long as its averages needed, within reason."""
    is_slow = orbits.durations[rows] / orbits.follower.turnover > _SHORT / _SAMPLES_PER_CIRCUIT
    frequencies = np.empty((len(rows), min(orbits.follower.box.dimension, _MOST_AXES)))
    for samples, chosen in ((_SHORT, ~is_slow), (_LONG, is_slow)):
        if chosen.any():
            measure = functools.partial(measure_frequencies, samples=samples)
            frequencies[chosen] = orbits.map(measure, orbits.final_states[rows[chosen]], size=32)
    return frequencies


def measure_frequencies(follower: Follower, states: Floats, samples: int) -> Floats:
    """(B, axes) how often each observed coordinate goes round: its periodic axis, or its strongest oscillation."""
    step, box = follower.turnover / _SAMPLES_PER_CIRCUIT, follower.box
    points = follower.observed(follower.follow(states, step * np.arange(samples + 1)))
    progress = (np.arange(samples) + 0.5) / samples
    bump = np.exp(4 - 1 / (progress * (1 - progress)))
    # The tails are cut where single precision would become slow.
    bump = np.where(bump > 1e-12, bump / bump.sum(), 0).astype(np.float32)
    frequencies = np.empty((len(states), min(box.dimension, _MOST_AXES)))
    for axis, rates in enumerate(frequencies.T):
        steps = np.diff(points[..., axis]).astype(np.float32) / np.float32(box.upper[axis] - box.lower[axis])
        if box.periodic[axis]:
            steps -= np.rint(steps)
        steps[~np.isfinite(steps)] = 0
        unwrapped = steps.cumsum(axis=1)
        rates[:] = abs(np.einsum("bn,n->b", steps, bump, dtype=float))
        if (swings := np.ptp(unwrapped, axis=1) <= 1.5).any():
            signals = unwrapped[swings]
            rates[swings] = _oscillations(signals - np.einsum("bn,n->b", signals, bump)[:, None], bump)
    return frequencies / step


def _oscillations(signals: Array, bump: Array) -> Floats:
    """In cycles per sample: the mean rate at which the phase of the strongest line turns.

    The line's slow swing within a resonance is kept in the band, and so averages out, where a peak of the spectrum
    would be off by that swing's frequency.
    """
    spectra = fft.rfft(signals * np.sqrt(bump))
    spectra[:, :8] = 0
    peaks = abs(spectra).argmax(axis=1)[:, None].clip(min=8).astype(np.float32)
    detuning = (np.arange(spectra.shape[1], dtype=np.float32) / peaks - 1) / _BANDWIDTH
    spectra *= np.exp(-0.5 * np.minimum(detuning**2, 50))
    analytic = fft.ifft(spectra, len(bump))
    turns = np.angle(analytic[:, 1:] * analytic[:, :-1].conj())
    return np.einsum("bn,n->b", turns, bump[1:], dtype=float) / (2 * np.pi)


def find_plateaus(frequencies: Floats) -> list[Plateau]:
    """Among the tori of one family, with `frequencies` (n, axes). No torus is in two; the largest comes first."""
    found = []
    for first, second in itertools.combinations(frequencies.T, 2):
        with np.errstate(all="ignore"):
            ratios = np.minimum(first, second) / np.maximum(first, second)
        for ratio in _fractions():
            offsets = np.nan_to_num(ratios / float(ratio) - 1, nan=np.inf)
            if _is_plateau(abs(offsets)):
                found.append(
                    Plateau(ratio, abs(offsets) < _LOCKED, np.sign(offsets) * (abs(offsets) < 3 * _BESIDE))
                )
    # One resonance shows in several pairs of coordinates.
    distinct: list[Plateau] = []
    for plateau in sorted(found, key=lambda each: -each.locked.sum()):
        same = next((each for each in distinct if (each.locked & plateau.locked).any()), None)
        if same is None:
            distinct.append(plateau)
        elif same.ratio == plateau.ratio:
            np.copyto(same.sides, plateau.sides, where=same.sides == 0)
    return distinct


def _fractions() -> list[Fraction]:
    """Not 1, at which any two coordinates of one oscillation are."""
    pairs = itertools.combinations(range(1, _HIGHEST_ORDER + 1), 2)
    return [Fraction(*pair) for pair in pairs if math.gcd(*pair) == 1]


def _is_plateau(offsets: Floats) -> bool:
    """A harmonic is at a fraction too, but with no tori just beside it. A smooth family has as many beside as at."""
    locked, just_beside = np.sum(offsets < _LOCKED), np.sum((offsets >= _LOCKED) & (offsets < 6 * _LOCKED))
    beside = np.sum((offsets >= _LOCKED) & (offsets < _BESIDE))
    return bool(locked >= FEWEST and beside >= FEWEST and locked > 2 * just_beside + 1)
