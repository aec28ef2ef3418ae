"""Values between and just beyond the nodes of a smooth grid."""

import numpy as np

from ergoq import Floats

# By degree: the weights of the last nodes in the value one step beyond them.
_BEYOND = [[1.0], [2.0, -1.0], [3.0, -3.0, 1.0]]


def extended(values: Floats, axis: int, ends: tuple[int, int], degree: int) -> Floats:
    """With a node more at the start and at the end, as `ends` say, on the polynomial through the nearest."""
    values = np.moveaxis(values, axis, 0)
    weights = _BEYOND[min(degree, len(values) - 1)]
    first = np.tensordot(weights, values[: len(weights)], 1)[None]
    last = np.tensordot(weights, values[::-1][: len(weights)], 1)[None]
    return np.moveaxis(np.concatenate([first[: int(ends[0])], values, last[: int(ends[1])]]), 0, axis)


def midpoints(values: Floats, axis: int) -> Floats:
    """Values halfway between n nodes, and half a step beyond each end: n + 1 in all, by cubics."""
    wide = np.moveaxis(extended(extended(values, axis, (1, 1), 2), axis, (1, 1), 2), axis, 0)
    return np.moveaxis((9 * (wide[1:-2] + wide[2:-1]) - (wide[:-3] + wide[3:])) / 16, 0, axis)
