"""The period of a map's regular orbit: how many islands, or points of a cycle, it visits in turn.

An orbit on q islands comes back near a point only after multiples of q iterates. On one closed curve the times of
successive closest returns have no common factor, being the denominators of the rotation number's convergents. So the
period is the greatest common divisor of the times of the closest returns.
"""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.orbits.follower import Follower
from ergoq.simd.builder import INTEGER, Function, Memory, Value, Variable
from ergoq.simd.compiler import compile_function, run
from ergoq.simd.vectors import in_vectors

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
    returned = np.asarray((abs(offsets) < _SAME_PLACE).all(axis=1))
    return np.where(returned.any(axis=1), returned.argmax(axis=1) + 1, 0)


def _periods(paths: Floats, periodic: Array, closest: int) -> Array:
    """(B,) for `paths` (B, D, n): the median, over a few origins, of the common divisor of the closest returns.

    The last return that was the closest so far, but is no longer, counts too. Without that one, a curve whose
    rotation number is very near p/q, and which has been seen as q short arcs only, would pass for q islands. On
    real islands the orbit has gone round, so it too is a multiple of q.
    """
    paths, wraps = np.ascontiguousarray(paths, dtype=float), periodic.astype(float)
    lags = np.zeros((_ORIGINS, len(paths), closest + 1), np.int64)
    for vote in range(_ORIGINS):
        # Origins a little apart in time lie in different parts of the orbit.
        origin = vote * (paths.shape[2] // 16)
        squares, nearest = np.empty(paths.shape[2]), np.full((len(paths), closest), np.inf)
        run(_compile_returns(), *paths.shape, origin, closest, paths, wraps, squares, nearest, lags[vote])
    votes = np.gcd.reduce(lags, axis=2).clip(min=1)
    return np.sort(votes, axis=0)[_ORIGINS // 2]


@functools.cache
def _compile_returns() -> int:
    """Fills each row of `lags` with the times of the closest returns, and then that of the record before."""
    function = Function("iiiiippppp")
    rows, dimension, count, origin, closest, paths, wraps, squares, nearest, lags = function.arguments
    with function.loop(rows) as row:

        def measure(first: Value, length: int) -> None:
            total = Variable(function.constant(0, width=length))
            with function.loop(dimension) as axis:
                values = paths + (row * dimension + axis) * count + origin
                offset = (values + first).load(length) - values[0]
                offset -= offset.intrinsic("rint") * wraps[axis]
                total.value += offset * offset
            (squares + first).store(total.value)

        in_vectors(function, count - origin, 8, measure)
        own_nearest, own_lags = nearest + row * closest, lags.of(INTEGER) + row * (closest + 1)
        with function.loop(count - origin - 1) as before:
            lag = before + 1
            with function.when(squares[lag].compare("<", own_nearest[closest - 1]), rare=True):
                _insert(squares[lag], lag, own_nearest, own_lags, closest)
    return compile_function(function.finish())


def _insert(square: Value, lag: Value, nearest: Memory, lags: Memory, closest: Value) -> None:
    """Put a return in its place among the `closest`, which are in order, and drop the farthest."""
    function = square.function
    with function.when(square.compare("<", nearest[0])):
        lags[closest] = lags[0]
    place = Variable(closest - 1)

    def belongs_earlier() -> Value:
        return place.value.compare(">", 0) & square.compare("<", nearest[(place.value - 1).maximum(0)])

    with function.repeat(belongs_earlier):
        nearest[place.value], lags[place.value] = nearest[place.value - 1], lags[place.value - 1]
        place.value -= 1
    nearest[place.value], lags[place.value] = square, lag
