"""The period of a map's regular orbit: how many islands, or points of a cycle, it visits in turn.

An orbit on q islands comes back near a point only after multiples of q iterates. On one closed curve the times of
successive closest returns have no common factor, being the denominators of the rotation number's convergents. So the
period is the greatest common divisor of the times of the closest returns.
"""

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.orbits.follower import Follower

_CIRCUITS, _SHORT_RUN = 800, 64
_ORIGINS = 3
# How many returns count. A torus of two dimensions or more fills less evenly than a curve, so it needs more.
_CLOSEST_IN_A_PLANE, _CLOSEST_OTHERWISE = 6, 48
_SAME_PLACE = 1e-6


def measure_periods(follower: Follower, states: Floats, longest: float = _CIRCUITS) -> Array:
    """(B,) the period of each orbit; 1 for a single curve, and where the run is too short to tell."""
    assert follower.interval
    count = max(2 * _SHORT_RUN, round(follower.time_of(min(longest, _CIRCUITS)) / follower.interval))
    # Cycles are known after a short run.
    periods = _cycle_periods(_unit_iterates(follower, states, _SHORT_RUN), follower.box.periodic)
    rest, size = np.flatnonzero(periods == 0), max(32, 2**19 // count // 32 * 32)
    closest = _CLOSEST_IN_A_PLANE if follower.box.dimension <= 2 else min(_CLOSEST_OTHERWISE, count // 32)
    for rows in np.split(rest, range(size, len(rest), size)) if len(rest) else []:
        periods[rows] = _periods(
            _unit_iterates(follower, states[rows], count), follower.box.periodic, closest
        )
    return periods


def _unit_iterates(follower: Follower, states: Floats, count: int) -> Floats:
    """(B, D, count) in the unit box."""
    points = follower.observed(follower.iterates(states, count))
    unit = np.ascontiguousarray(points.transpose(0, 2, 1))
    unit *= 1 / (follower.box.upper - follower.box.lower)[:, None]
    return unit


def _cycle_periods(paths: Floats, periodic: Array) -> Array:
    """(B,) the first return of the last point to the same place, looking back; 0 if there is none."""
    offsets = paths[..., -2::-1] - paths[..., -1:]
    offsets -= np.round(offsets) * periodic[:, None]
    returned = (abs(offsets) < _SAME_PLACE).all(axis=1)
    return np.where(returned.any(axis=1), returned.argmax(axis=1) + 1, 0)


@numba.njit(cache=True, nogil=True)
def _periods(paths: Floats, periodic: Array, closest: int) -> Array:
    periods, count = np.ones(len(paths), np.int64), paths.shape[2]
    squares, votes = np.empty(count), np.empty(_ORIGINS, np.int64)
    for row in range(len(paths)):
        for vote in range(_ORIGINS):
            # Origins a little apart in time lie in different parts of the orbit.
            origin = vote * (count // 16)
            squares[:] = 0
            for axis in range(paths.shape[1]):
                values, wraps = paths[row, axis, origin:], 1.0 * periodic[axis]
                for lag in range(len(values)):
                    offset = values[lag] - values[0]
                    squares[lag] += (offset - wraps * np.rint(offset)) ** 2
            votes[vote] = _common_divisor_of_returns(squares[: count - origin], closest)
        periods[row] = max(min(votes[0], votes[1]), min(max(votes[0], votes[1]), votes[2]))
    return periods


@numba.njit(cache=True, nogil=True)
def _common_divisor_of_returns(squares: Floats, count: int) -> int:
    """Of the few closest returns, and of the last return that was the closest so far but is no longer.

    Without that one, a curve whose rotation number is very near p/q, and which has been seen as q short arcs only,
    would pass for q islands. On real islands the orbit has gone round, so it too is a multiple of q.
    """
    lags, closest, earlier_record = np.zeros(count, np.int64), np.full(count, np.inf), 0
    for lag in range(1, len(squares)):
        if squares[lag] < closest[-1]:
            if squares[lag] < closest[0]:
                earlier_record = lags[0]
            place = count - 1
            while place and squares[lag] < closest[place - 1]:
                lags[place], closest[place] = lags[place - 1], closest[place - 1]
                place -= 1
            lags[place], closest[place] = lag, squares[lag]
    divisor = earlier_record
    for lag in lags:
        while lag:
            divisor, lag = lag, divisor % lag
    return max(divisor, 1)
