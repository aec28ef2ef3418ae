"""A kernel's values at any number of states."""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import Function
from ergoq.simd.compiler import compile_function, run


def evaluate(address: int, data: Array, states: Floats, times: Floats, *, lanes: int, rows: int) -> Floats:
    """(M, D) for contiguous `states` (M, D) and `times` (M,). The kernel may touch `rows` rows of `lanes` numbers."""
    values, work = np.empty_like(states), np.zeros((2 * rows + 1, lanes))
    run(_compile(lanes), address, *states.shape, rows, data, states, times, values, work)
    return values


@functools.cache
def _compile(width: int) -> int:
    function = Function("iiiippppp")
    kernel, total, dimension, rows, data, states, times, values, time = function.arguments
    state, value = time + width, time + (rows + 1) * width
    with function.loop(total, width) as first:
        lanes = (total - first).minimum(width)
        with function.loop(lanes) as lane:
            time[lane] = times[first + lane]
        with function.loop(dimension) as axis, function.loop(lanes) as lane:
            state[axis * width + lane] = states[(first + lane) * dimension + axis]
        function.call(kernel, lanes, time, state, value, data)
        with function.loop(dimension) as axis, function.loop(lanes) as lane:
            values[(first + lane) * dimension + axis] = value[axis * width + lane]
    return compile_function(function.finish())
