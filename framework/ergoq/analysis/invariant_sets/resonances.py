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

from ergoq.analysis.invariant_sets.regular import FEWEST
from ergoq.arrays import Array, Floats
from ergoq.orbits.examination import Orbits
from ergoq.orbits.frequencies import measure_frequencies

_HIGHEST_ORDER = 12
# Relative to the fraction: how near a locked ratio is measured, and how far the tori beside it are looked for.
_LOCKED, _BESIDE = 4e-4, 0.1
# By how many of its errors a ratio must lie within that, or beyond it.
_MARGIN = 2
# Averages take long to converge where an orbit swings slowly, and a record far shorter would not show the swing.
_SHARE_OF_AVERAGING = 0.25


@dataclass(frozen=True)
class Plateau:
    """Among some tori: those that are `locked` at the `ratio`, and the sign of each one's distance from it."""

    ratio: Fraction
    locked: Array
    sides: Floats


def frequencies_of(orbits: Orbits, rows: Array) -> Floats:
    """(len(rows), axes), each exact enough to tell whether the orbit is locked."""
    measure = functools.partial(measure_frequencies, suffice=_is_decided)
    shortest = _SHARE_OF_AVERAGING * orbits.durations[rows] / orbits.follower.turnover
    return orbits.map(measure, orbits.final_states[rows], shortest, size=128)


def _is_decided(frequencies: Floats, errors: Floats) -> Array:
    """(B,) whether each ratio of the frequencies (B, axes) is surely locked at a fraction, or surely at none."""
    offsets = abs(_ratios(frequencies)[..., None] / np.array(_fractions(), dtype=float) - 1)
    first, second = np.triu_indices(frequencies.shape[1], 1)
    with np.errstate(all="ignore"):
        shares = errors / frequencies
    doubt = _MARGIN * np.hypot(shares[:, first], shares[:, second])
    return ~(abs(offsets - _LOCKED) < doubt[..., None]).any(axis=(1, 2))


def _ratios(frequencies: Floats) -> Floats:
    """(n, pairs of axes) the lower frequency over the higher."""
    first, second = (frequencies[:, axes] for axes in np.triu_indices(frequencies.shape[1], 1))
    with np.errstate(all="ignore"):
        return np.minimum(first, second) / np.maximum(first, second)


def find_plateaus(frequencies: Floats) -> list[Plateau]:
    """Among the tori of one family, with `frequencies` (n, axes). No torus is in two; the largest comes first."""
    found = []
    for ratios in _ratios(frequencies).T:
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
