"""Folds each span's sums into the running averages, and estimates their error.

The averages of the spans scatter about the running one. Their weighted variance, kept by Welford's method,
gives the error of the whole as in the method of batch means. That is about right for a mixing orbit, and too
large for a regular one.
"""

import numpy as np

from ergoq import Array, Floats, SpanSums, Tally, mode_norms, move_averages

# The columns of the tally's memory.
_MASS, _SCATTER, _PARTS, _LEAK = range(4)
# The values of its regularity.
_UNDECIDED, _REGULAR, _CHAOTIC = range(3)

# Errors as shares of the basis's scale. A mixing orbit's is about 0.3/√circuits.
_REGULAR_BELOW = 1e-3
_CHAOTIC_ABOVE = 3e-3
_CHAOTIC_AFTER_CIRCUITS = 100


def pool_means(tally: Tally, span: SpanSums, *, sobolev: bool) -> Floats:
    """For the flat window. Returns how far the last part moved each row's averages."""
    weights = span.modes.sobolev_weights()
    for part in range(span.masses.shape[1]):
        change = _fold(tally, span, part, weights)
    tally.errors[:] = np.maximum(_batch_means_error(tally.memory), _floor(span))
    return change[int(sobolev)]


def pool_windows(tally: Tally, span: SpanSums, tolerance: float, circuits: float, *, sobolev: bool) -> Array:
    """For bump windows. Returns which rows have converged."""
    weights, memory, mass = span.modes.sobolev_weights(), tally.memory, span.masses[:, 0]
    leaks = _leaks(span, weights)
    leak, converged = leaks[1], leaks[int(sobolev)] < tolerance
    # Where this window is far better than all before it, they would only spoil it.
    memory[converged | (leak < tally.errors / 4)] = 0
    _fold(tally, span, 0, weights)
    weighed = mass > 0
    memory[weighed, _LEAK] += (mass[weighed] * leak[weighed]) ** 2
    with np.errstate(invalid="ignore"):
        pooled = np.sqrt(memory[:, _LEAK]) / memory[:, _MASS]
    tally.errors[:] = np.maximum(np.fmax(pooled, _batch_means_error(memory)), _floor(span))
    chaotic = (leak > _CHAOTIC_ABOVE * span.scale) & (circuits >= _CHAOTIC_AFTER_CIRCUITS)
    regular = leak <= _REGULAR_BELOW * span.scale
    verdicts = np.where(regular, _REGULAR, np.where(chaotic, _CHAOTIC, _UNDECIDED))
    tally.regularity[weighed] = verdicts[weighed]
    return converged


def _floor(span: SpanSums) -> float:
    return max(span.precision / 25, 1e-14) * span.scale


def _batch_means_error(memory: Floats) -> Floats:
    freedom = np.where(memory[:, _PARTS] > 1, (memory[:, _PARTS] - 1) * memory[:, _MASS], np.nan)
    return np.sqrt(memory[:, _SCATTER] / freedom)


def _fold(tally: Tally, span: SpanSums, part: int, weights: Floats) -> Floats:
    """Returns (2, B) how far the averages moved, in the maximum and the Sobolev norm; infinity at first."""
    memory, before = tally.memory, tally.memory[:, _MASS].copy()
    weighed = span.masses[:, part] > 0
    mass = np.where(weighed, span.masses[:, part], 0)
    share = mass / np.where(weighed, before + mass, 1)
    distances = move_averages(tally.averages, span.sums[:, part], mass, share, weights)
    memory[:, _MASS] += mass
    memory[:, _SCATTER] += before * share * distances[1] ** 2
    memory[:, _PARTS] += weighed
    return np.where(weighed & (before > 0), share * distances, np.inf)


def _leaks(span: SpanSums, weights: Floats) -> Floats:
    """(2, B) the null window's averages, in the maximum and the Sobolev norm."""
    weighed = span.masses[:, 0] > 0
    mass = np.where(weighed, span.masses[:, 0], 1)
    # On uneven samples the null window does not quite sum to zero.
    bias = span.masses[:, 1] / mass
    factors = np.column_stack([-bias, np.ones_like(bias)]) / mass[:, None]
    return np.where(weighed, mode_norms(span.sums, factors, weights), np.inf)
