"""Finds the orbits that rest on a fixed point or a short cycle.

They repeat their rounding errors, so that sums in single precision would drift one way.
"""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import INTEGER, Function
from ergoq.simd.compiler import compile_function, run

# An orbit that comes back this near, as a share of the box, within so many samples, counts as on a cycle.
_SAME_PLACE, _SHORT_PERIOD = 1e-4, 64
_SAMPLES_PER_PROBE = 8 * _SHORT_PERIOD


def on_short_cycle(points: Floats, counts: Array, sides: Floats) -> Array:
    """(B,) for `points` (B, n, D) in a box with these `sides`."""
    found = np.zeros(len(points), np.int64)
    run(_compile(len(sides)), *points.shape[:2], points, counts, _SAME_PLACE * sides, found)
    return found.astype(bool)


@functools.cache
def _compile(dimension: int) -> int:
    function = Function("iipppp")
    rows, samples, points, counts, reach, found = function.arguments
    with function.loop(rows) as row:
        count = counts.of(INTEGER)[row]
        with function.loop(count - _SHORT_PERIOD, _SAMPLES_PER_PROBE) as back:
            probe = points + (row * samples + count - 1 - back) * dimension
            with function.loop(_SHORT_PERIOD) as lag:
                earlier = probe + (-1 - lag) * dimension
                near = [
                    (probe[axis] - earlier[axis]).intrinsic("fabs").compare("<", reach[axis])
                    for axis in range(dimension)
                ]
                with function.when(functools.reduce(lambda a, b: a & b, near), rare=True):
                    found.of(INTEGER)[row] = 1
    return compile_function(function.finish())
