"""The compiled velocity: a tensor product of the tables of `splines`, over time and each axis.

The kernel's data are 64-bit integers. For time, x, y and z in turn they give the address of the table, the
number of cells and the stride of the coefficients. Then come the address of the slices' addresses, a row of
them for each cell of time, and whether x is a longitude whose velocity is an arc.
"""

import functools
import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ergoq import Kernel
from ergoq_plugins.data.fields.splines import (
    DENSITY,
    LEFT,
    LOWER,
    PERIOD,
    RIGHT,
    ROW,
    SCALE,
    UPPER,
    WEIGHTS,
)

TABLE, CELLS, STRIDE, ENTRIES = range(4)
SLICES, METRIC, LENGTH = range(4 * ENTRIES, 4 * ENTRIES + 3)
LANES = Kernel.LANES

_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(9, -1, -1))
_DOUBLES, _INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)


# Numba supplies the first argument, which its type annotations do not say.
_intrinsic: Any = intrinsic


@_intrinsic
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


class _Contraction:
    """Writes the weighted sum with explicit vectors, which Numba would not find.

    The nodes along x, with their components, are adjacent in memory, so a row of the stencil is one vector.
    """

    def __init__(self, builder: Any, dimension: int, order: int, time_order: int) -> None:
        self.builder, self.dimension, self.order, self.time_order = builder, dimension, order, time_order

    def velocity(self, data: Any, places: list[list[Any]]) -> list[Any]:
        """`places` has the cell and s for time, x, y and z."""
        builder, dimension, order = self.builder, self.dimension, self.order
        width = dimension * order

        def entry(index: int) -> Any:
            return builder.load(builder.gep(data, [_INDEX(index)]))

        weights = [
            self._weights(entry(axis * ENTRIES + TABLE), cell, place, order if axis else self.time_order)
            for axis, (cell, place) in enumerate(places[: dimension + 1])
        ]
        strides = [entry(axis * ENTRIES + STRIDE) for axis in range(dimension + 1)]
        offsets = [builder.mul(place[0], stride) for place, stride in zip(places, strides, strict=False)]
        corner = functools.reduce(builder.add, offsets[1:])
        slices = builder.gep(builder.inttoptr(entry(SLICES), data.type), [offsets[0]])

        def along(axis: int, start: Any) -> Any:
            if axis == 1:
                return self._load(start, width)
            steps = [builder.gep(start, [builder.mul(strides[axis], corner.type(k))]) for k in range(order)]
            return self._sum([along(axis - 1, each) for each in steps], weights[axis])

        rows = []
        for index in range(self.time_order):
            start = builder.inttoptr(builder.load(builder.gep(slices, [_INDEX(index)])), _DOUBLE.as_pointer())
            rows.append(along(dimension, builder.gep(start, [corner])))
        row = self._sum(rows, weights[0]) if len(rows) > 1 else rows[0]
        nodes = [self._pick(row, range(k * dimension, (k + 1) * dimension)) for k in range(order)]
        total = self._sum(nodes, weights[1])
        return [builder.extract_element(total, _INDEX(min(axis, dimension - 1))) for axis in range(3)]

    def _weights(self, address: Any, cell: Any, place: Any, order: int) -> Any:
        builder = self.builder
        table = builder.gep(
            builder.inttoptr(address, _DOUBLE.as_pointer()), [builder.mul(cell, cell.type(ROW))]
        )
        terms = [self._load(builder.gep(table, [_INDEX(ROW + WEIGHTS + 4 * p)]), order) for p in range(order)]
        places = self._pick(builder.insert_element(terms[0], place, _INDEX(0)), [0] * order)
        return functools.reduce(lambda total, term: self._add(total, places, term), terms[::-1])

    def _sum(self, vectors: list[Any], weights: Any) -> Any:
        total = None
        for index, vector in enumerate(vectors):
            total = self._add(vector, self._pick(weights, [index] * vector.type.count), total)
        return total

    def _add(self, first: Any, second: Any, total: Any) -> Any:
        product = self.builder.fmul(first, second, flags=("contract",))
        return product if total is None else self.builder.fadd(total, product, flags=("contract",))

    def _pick(self, vector: Any, lanes: Any) -> Any:
        mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
        return self.builder.shuffle_vector(vector, vector, mask)

    def _load(self, start: Any, width: int) -> Any:
        return self.builder.load(
            self.builder.bitcast(start, ir.VectorType(_DOUBLE, width).as_pointer()), align=8
        )


@_intrinsic(prefer_literal=True)
def _contract(
    typing_context: Any, dimension: Any, order: Any, time_order: Any, data: Any, places: Any
) -> Any:
    sizes = [each.literal_value for each in (dimension, order, time_order)]
    result = types.UniTuple(types.float64, 3)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pairs = [cgutils.unpack_tuple(builder, each) for each in cgutils.unpack_tuple(builder, given[4])]
        return context.make_tuple(builder, result, _Contraction(builder, *sizes).velocity(given[3], pairs))

    return result(dimension, order, time_order, data, places), generate


@numba.njit(inline="always")
def _cosine(latitude: float) -> float:
    """As the sine of the distance to the pole, which stays accurate there, and never quite reaches zero."""
    angle = max(90.0 - abs(latitude), 1e-6) * (math.pi / 180)
    total = 0.0
    for coefficient in _SINE:
        total = total * (angle * angle) + coefficient
    return total * angle


@functools.cache
def compiled(dimension: int, order: int, time_order: int) -> Any:
    """The C function for a `Kernel`. An order is the number of weights: 4, 2, or in time also 3 or 1."""

    def velocity(count: int, times: Any, states: Any, out: Any, data: Any) -> None:
        for lane in range(count):
            when = locate(data[TABLE], data[CELLS], times[lane]) if time_order > 1 else (0, 0.0)
            x = locate(data[ENTRIES + TABLE], data[ENTRIES + CELLS], states[lane])
            y = z = locate(data[2 * ENTRIES + TABLE], data[2 * ENTRIES + CELLS], states[LANES + lane])
            if dimension == 3:
                z = locate(data[3 * ENTRIES + TABLE], data[3 * ENTRIES + CELLS], states[2 * LANES + lane])
            values = _contract(dimension, order, time_order, data, (when, x, y, z))
            out[lane], out[LANES + lane] = values[0], values[1]
            if dimension == 3:
                out[2 * LANES + lane] = values[2]
        if data[METRIC]:
            for lane in range(count):
                out[lane] /= _cosine(states[LANES + lane])

    # Numba names the machine code after the function, and variants loaded from its cache must not collide.
    velocity.__qualname__ = f"velocity_{dimension}_{order}_{time_order}"
    signature = types.void(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, _INTEGERS)
    return numba.cfunc(signature, cache=True, error_model="numpy")(velocity)
