"""Which way round a straight grid is, where the file does not say. Read wrongly, a flow gains divergence."""

import numpy as np

from ergoq import Floats
from ergoq_plugins.data.fields.straight.grid import StraightGrid


def divergence(rates: Floats, grid: StraightGrid) -> float:
    """The mean size of the horizontal divergence of a slice."""
    (u_x, _), (_, v_y) = _gradients(rates, grid)
    return _mean(np.abs(u_x + v_y))


def note_on_square(grid: StraightGrid, *, is_exchanged: bool) -> str:
    reason = "which leaves far less divergence" if is_exchanged else "as meshgrid has it"
    return (
        "The grid is square, so the order of its dimensions is in doubt. "
        f"{grid.names[not is_exchanged]} is taken to come first, {reason}. See system.dimensions."
    )


def doubt_about_v(rates: Floats, grid: StraightGrid) -> str:
    """A warning if v seems to point against y, as where y counts an image's rows downward and v is upward."""
    (u_x, u_y), (v_x, v_y) = _gradients(rates, grid)
    as_read, flipped = _mean(np.abs(u_x + v_y)), _mean(np.abs(u_x - v_y))
    determinant = u_x * v_y - u_y * v_x
    rounding = 1e-3 * _mean(np.abs(u_y) + np.abs(v_x))
    if flipped < 0.7 * as_read and as_read > rounding:
        sign = "has far less divergence"
    elif flipped < 1.1 * as_read + rounding and _mean(determinant) < -0.5 * _mean(np.abs(determinant)):
        sign = "turns, where now it is all strain"
    else:
        return ""
    return (
        f"The second component may point against {grid.names[1]}, as PIV programs write it when they count an "
        f"image's rows downward: with its sign changed, the flow {sign}. If so, set system.flip_v = true."
    )


def _gradients(rates: Floats, grid: StraightGrid) -> list[list[Floats]]:
    return [
        [np.gradient(rates[..., each], grid.nodes[axis], axis=-1 - axis) for axis in (0, 1)]
        for each in (0, 1)
    ]


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else 0.0
