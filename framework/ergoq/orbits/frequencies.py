"""The frequencies of a flow's regular orbits, one for each observed coordinate."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import fft

from ergoq.arrays import Array, Floats
from ergoq.neighbors import blocks
from ergoq.orbits.follower import Follower

# A record is made of pieces, each of so many samples over so many circuits.
_SAMPLES, _CIRCUITS = 1024, 100
_FEWEST_PIECES, _MOST_PIECES = 2, 32
_MOST_AXES = 8
# A coordinate that covers more of the box than this goes round a periodic axis.
_WIDEST_SWING = 1.5
_BANDWIDTH, _LOWEST_LINE = 0.15, 8
_NUMBERS_AT_ONCE = 2**17


def measure_frequencies(
    follower: Follower, states: Floats, shortest: Floats, suffice: Callable[[Floats, Floats], Array]
) -> Floats:
    """(B, axes) how often each coordinate goes round: its periodic axis, or its strongest oscillation.

    Each orbit's record is doubled until it has its `shortest` (B,) number of circuits, and
    ``suffice(frequencies, errors)`` is true of it.
    """
    live, pieces = np.arange(len(states)), _FEWEST_PIECES
    record, states = _moves(follower, states, pieces)
    frequencies = np.empty(record.shape[:2])
    while True:
        done = (shortest[live] <= pieces * _CIRCUITS) | (pieces >= _MOST_PIECES)
        found, errors = _cycles_per_sample(record[done])
        frequencies[live[done]] = found
        done[done] = suffice(found, errors) | (pieces >= _MOST_PIECES)
        if done.all():
            return frequencies * (_SAMPLES / follower.time_of(_CIRCUITS))
        more, states = _moves(follower, states[~done], pieces)
        live, record, pieces = live[~done], np.concatenate([record[~done], more], axis=2), 2 * pieces


def _moves(follower: Follower, states: Floats, pieces: int) -> tuple[Array, Floats]:
    """(B, axes, samples) from each sample to the next as shares of the box, and (B, D) the last states."""
    box, times = follower.box, np.linspace(0, follower.time_of(_CIRCUITS), _SAMPLES + 1)
    moves = np.empty((len(states), min(box.dimension, _MOST_AXES), pieces, _SAMPLES), np.float32)
    for piece in range(pieces):
        path = follower.follow(states, times)
        states, points = path[:, -1], follower.observed(path)
        for axis in range(moves.shape[1]):
            own = moves[:, axis, piece]
            own[:] = np.diff(points[..., axis]) / (box.upper[axis] - box.lower[axis])
            if box.periodic[axis]:
                own -= np.rint(own)
    moves[~np.isfinite(moves)] = 0
    return moves.reshape(*moves.shape[:2], pieces * _SAMPLES), states


def _cycles_per_sample(record: Array) -> tuple[Floats, Floats]:
    """(B, axes) the frequencies and their errors, from `_moves`. A few signals at a time stay in the cache."""
    length = record.shape[2]
    signals, windows = record.reshape(-1, length), _windows(length)
    means = np.empty((len(signals), len(windows)))
    for block in blocks(len(signals), length, _NUMBERS_AT_ONCE):
        rates, unwrapped = signals[block].copy(), signals[block].cumsum(axis=1)
        if (swings := np.ptp(unwrapped, axis=1) <= _WIDEST_SWING).any():
            rates[swings, 1:] = _phase_rates(unwrapped[swings], windows[0].astype(np.float32))
        means[block] = rates @ windows.T
    means = means.reshape(*record.shape[:2], len(windows))
    return abs(means[..., 0]), np.hypot(means[..., 1], means[..., 2])


@functools.cache
def _windows(length: int) -> Floats:
    """(3, length) a bump that sums to 1, and an odd and an even window of the same energy that sum to 0.

    A slow swing of the rate that spoils the bump's mean shows in one of the others, whatever its phase.
    """
    progress = (np.arange(length) + 0.5) / length
    bump = np.exp(4 - 1 / (progress * (1 - progress)))
    # The tails are cut where single precision would become slow.
    bump = np.where(bump > 1e-12, bump / bump.sum(), 0)
    shapes = (progress - 0.5) ** np.array([[1], [2]])
    nulls = bump * (shapes - (shapes @ bump)[:, None])
    return np.vstack([bump, nulls * np.linalg.norm(bump) / np.linalg.norm(nulls, axis=1, keepdims=True)])


def _phase_rates(signals: Array, bump: Array) -> Array:
    """(B, n − 1) in cycles per sample, the rate at which the phase of the strongest line turns.

    The line's slow swing within a resonance is kept in the band, and so averages out, where a peak of the spectrum
    would be off by that swing's frequency.
    """
    centred = signals - np.einsum("bn,n->b", signals, bump)[:, None]
    spectra = fft.rfft(centred * np.sqrt(bump))
    spectra[:, :_LOWEST_LINE] = 0
    peaks = abs(spectra).argmax(axis=1)[:, None].clip(min=_LOWEST_LINE).astype(np.float32)
    detuning = (np.arange(spectra.shape[1], dtype=np.float32) / peaks - 1) / _BANDWIDTH
    spectra *= np.exp(-0.5 * np.minimum(detuning**2, 50))
    analytic = fft.ifft(spectra, len(bump))
    return np.angle(analytic[:, 1:] * analytic[:, :-1].conj()) / np.float32(2 * np.pi)
