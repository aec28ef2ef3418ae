"""What the compiled velocities share: arrays by address, and finding a cell in a table of `splines`.

A kernel's data are 64-bit integers, and start with those for time: the address of its table, the number of
its cells, the number of slices that each draws on, and the address of the slices' addresses, a row for each cell.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ergoq_plugins.data.fields.interpolation.splines import (
    DENSITY,
    LEFT,
    LOWER,
    PERIOD,
    RIGHT,
    ROW,
    SCALE,
    UPPER,
)

TABLE, CELLS, STRIDE, SLICES, ENTRIES = range(5)
_DOUBLES = types.CPointer(types.float64)
SIGNATURE = types.void(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, types.CPointer(types.int64))
"""That of a `Kernel`."""

# Numba supplies the first argument, which its type annotations do not say.
typed_intrinsic: Any = intrinsic


@typed_intrinsic
def pointer(typing_context: Any, address: Any, kind: Any) -> Any:
    """The array of the NumPy type `kind` at an address."""
    result = types.CPointer(kind.instance_type)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], context.get_value_type(result))

    return result(address, kind), generate


@numba.njit(inline="always", error_model="numpy")
def locate(address: int, cells: int, value: float) -> tuple[int, float]:
    """The cell of a table that holds `value`, and s within it. Beyond an end, and for NaN, that is an end."""
    table = pointer(address, np.float64)
    lower, period = table[LOWER], table[PERIOD]
    if period > 0:
        value -= period * np.floor((value - lower) / period)
    value = value if value > lower else lower
    value = value if value < table[UPPER] else table[UPPER]
    cell = min(int((value - lower) * table[DENSITY]), cells - 1)
    row = (cell + 1) * ROW
    if not table[row + LEFT] <= value < table[row + RIGHT]:
        cell, above = 0, cells
        while above - cell > 1:
            middle = (cell + above) >> 1
            cell, above = (middle, above) if table[(middle + 1) * ROW + LEFT] <= value else (cell, middle)
        row = (cell + 1) * ROW
    return cell, (value - table[row + LEFT]) * table[row + SCALE]
