"""Compiled passes over a stretch of samples."""

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import Status

_ESCAPED, _FAILED = int(Status.ESCAPED), int(Status.FAILED)


@numba.njit(cache=True, nogil=True)
def cut_at_exit(points: Floats, lower: Floats, upper: Floats, counts: Array, status: Array) -> None:
    """End each trajectory before its first point that is outside the bounds or not a number."""
    dimension = len(lower)
    # Repeating the bounds lets one flat loop, which vectorises, clear many points at a time.
    lows, highs = np.empty(64 * dimension), np.empty(64 * dimension)
    for index in range(len(lows)):
        lows[index], highs[index] = lower[index % dimension], upper[index % dimension]
    for row in range(len(points)):
        values = points[row, : counts[row]].reshape(-1)
        for first in range(0, len(values), len(lows)):
            block, inside = values[first : first + len(lows)], 0
            for index in range(len(block)):
                inside += (block[index] >= lows[index]) & (block[index] <= highs[index])
            if inside < len(block):
                index = 0
                while lows[index] <= block[index] <= highs[index]:
                    index += 1
                counts[row] = (first + index) // dimension
                status[row] = _ESCAPED if np.isfinite(block[index]) else _FAILED
                break


@numba.njit(cache=True, nogil=True)
def all_finite(values: Floats) -> bool:
    finite = 0
    for index in range(len(values)):
        finite += abs(values[index]) < np.inf
    return finite == len(values)


@numba.njit(cache=True, nogil=True)
def keep(
    points: Floats, times: Floats, counts: Array, rows: Array, kept: Array, kept_times: Floats, places: Array
) -> None:
    """Keep one sample from each block of `stride`; when the room is full, drop half and double the stride.

    `places` (B, 3) holds the samples seen, the doublings so far and the samples kept. The pick within a block
    is scrambled, since a fixed one would show a single island of a chain whose period divides the stride.
    """
    room = kept.shape[1]
    for given, row in enumerate(rows):
        seen, level, filled = places[row]
        while True:
            if filled == room:
                level, filled = level + 1, room // 2
                for slot in range(filled):
                    source = 2 * slot + _scramble(slot, level) % 2
                    kept_times[row, slot] = kept_times[row, source]
                    for axis in range(kept.shape[2]):
                        kept[row, slot, axis] = kept[row, source, axis]
                kept[row, filled:], kept_times[row, filled:] = np.nan, np.nan
            sample = (filled << level) + (_scramble(filled, level) & ((1 << level) - 1)) - seen
            if sample >= counts[given]:
                break
            kept_times[row, filled] = times[min(given, len(times) - 1), sample]
            for axis in range(kept.shape[2]):
                kept[row, filled, axis] = points[given, sample, axis]
            filled += 1
        places[row, 0], places[row, 1], places[row, 2] = seen + counts[given], level, filled


@numba.njit(cache=True, nogil=True)
def _scramble(slot: int, level: int) -> int:
    mixed = (slot * 2654435761 + level * 40503) & 0x7FFFFFFF
    return (((mixed ^ (mixed >> 15)) * 2246822519) >> 16) * (slot > 0)
