"""The nearest of some hundreds of points, by trying all. A tree would take longer to build than to search."""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import DOUBLE, INTEGER, Function, Variable
from ergoq.simd.compiler import compile_function, run, vector_bytes

# Points are taken so many at a time, in four vectors whose comparisons do not wait for each other.
_TOGETHER = 4 * vector_bytes() // 8


def nearest(points: Floats, others: Floats, *, excluded: Array | None = None) -> tuple[Array, Floats]:
    """For each of `points` (P, E), the nearest of `others` (Q, E) and its distance.

    `excluded` (P,) names one of the others that each point must not take.
    """
    count, dimension = points.shape
    if others.shape[1] != dimension or not len(others):
        raise ValueError(f"cannot find the nearest of {others.shape} points to {points.shape}")
    room = count + -count % _TOGETHER
    by_axis, squares, places = np.zeros((dimension, room)), np.empty(room), np.full(room, -1, np.int64)
    by_axis[:, :count] = points.T
    if excluded is not None:
        places[:count] = excluded
    others_by_axis = np.ascontiguousarray(others.T, dtype=float)
    run(_compile(), room, len(others), dimension, by_axis, others_by_axis, places, squares)
    return places[:count], np.sqrt(squares[:count])


@functools.cache
def _compile() -> int:
    """`places` holds the excluded at first, and then the nearest. A point that is not a number gets NaN."""
    function = Function("iiipppp")
    count, other_count, dimension, points, others, places, squares = function.arguments
    places = places.of(INTEGER)
    with function.loop(count, _TOGETHER) as first:
        excluded = (places + first).load(_TOGETHER)
        least = Variable(function.constant(np.inf, DOUBLE, _TOGETHER))
        best = Variable(function.constant(0, INTEGER, _TOGETHER))
        square = Variable(least.value)
        with function.loop(other_count) as other:
            square.value = function.constant(0, DOUBLE, _TOGETHER)
            with function.loop(dimension) as axis:
                offset = (points + axis * count + first).load(_TOGETHER) - others[axis * other_count + other]
                square.value += offset * offset
            nearer = square.value.compare("<", least.value) & excluded.compare("!=", other)
            least.value = nearer.select(square.value, least.value)
            best.value = nearer.select(excluded.like(other), best.value)
        (places + first).store(best.value)
        (squares + first).store(least.value.compare("<", np.inf).select(least.value, square.value))
    return compile_function(function.finish())
