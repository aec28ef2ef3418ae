"""The compiled velocity: a tensor product of the tables of `splines`, over time and each axis.

After the entries for time (see `lookup`), the kernel's data give for x, y and z in turn the address of the
table, the number of cells and the stride of the coefficients. The last says whether x is a longitude whose
velocity is an arc.
"""

import functools
import math
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ergoq import Kernel
from ergoq_plugins.data.fields.interpolation.lookup import (
    CELLS,
    ENTRIES,
    SIGNATURE,
    SLICES,
    STRIDE,
    TABLE,
    locate,
    typed_intrinsic,
)
from ergoq_plugins.data.fields.interpolation.splines import ROW, SCALE, WEIGHTS

METRIC, LENGTH = range(4 * ENTRIES, 4 * ENTRIES + 2)
LANES = Kernel.LANES

_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(9, -1, -1))
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)


class _Contraction:
    """Writes the weighted sum with explicit vectors, which Numba would not find.

    The nodes along x, with their components, are adjacent in memory, so a row of the stencil is one vector.
    """

    def __init__(self, builder: Any, dimension: int, order: int, time_order: int) -> None:
        self.builder, self.dimension, self.order, self.time_order = builder, dimension, order, time_order

    def values(self, data: Any, places: list[list[Any]], derivative: int) -> list[Any]:
        """`places` has the cell and s for time, x, y and z. `derivative` is 1 for ∂/∂x, 2 for ∂/∂y, or 0."""
        builder, dimension, order = self.builder, self.dimension, self.order
        width = dimension * order

        def entry(index: int) -> Any:
            return builder.load(builder.gep(data, [_INDEX(index)]))

        weights = [
            (self._slopes if axis == derivative > 0 else self._weights)(
                self._row(entry(axis * ENTRIES + TABLE), cell), place, order if axis else self.time_order
            )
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

    def _row(self, address: Any, cell: Any) -> Any:
        table = self.builder.inttoptr(address, _DOUBLE.as_pointer())
        offset = self.builder.mul(self.builder.add(cell, cell.type(1)), cell.type(ROW))
        return self.builder.gep(table, [offset])

    def _terms(self, row: Any, order: int) -> list[Any]:
        return [self._load(self.builder.gep(row, [_INDEX(WEIGHTS + 4 * p)]), order) for p in range(order)]

    def _weights(self, row: Any, place: Any, order: int) -> Any:
        return self._polynomial(self._terms(row, order), place)

    def _slopes(self, row: Any, place: Any, order: int) -> Any:
        """The derivatives of the weights along their axis."""
        builder = self.builder
        scale = builder.load(builder.gep(row, [_INDEX(SCALE)]))
        terms = [
            builder.fmul(term, self._spread(builder.fmul(scale, _DOUBLE(power)), term))
            for power, term in enumerate(self._terms(row, order))
        ]
        return self._polynomial(terms[1:], place)

    def _polynomial(self, terms: list[Any], place: Any) -> Any:
        places = self._spread(place, terms[0])
        return functools.reduce(lambda total, term: self._add(total, places, term), terms[::-1])

    def _spread(self, number: Any, like: Any) -> Any:
        return self._pick(self.builder.insert_element(like, number, _INDEX(0)), [0] * like.type.count)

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


@typed_intrinsic(prefer_literal=True)
def _contract(
    typing_context: Any, dimension: Any, order: Any, time_order: Any, derivative: Any, data: Any, places: Any
) -> Any:
    sizes = [each.literal_value for each in (dimension, order, time_order)]
    result = types.UniTuple(types.float64, 3)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pairs = [cgutils.unpack_tuple(builder, each) for each in cgutils.unpack_tuple(builder, given[5])]
        values = _Contraction(builder, *sizes).values(given[4], pairs, derivative.literal_value)
        return context.make_tuple(builder, result, values)

    return result(dimension, order, time_order, derivative, data, places), generate


@numba.njit(inline="always")
def _cosine(latitude: float) -> float:
    """As the sine of the distance to the pole, which stays accurate there, and never quite reaches zero."""
    angle = max(abs(90.0 - abs(latitude)), 1e-6) * (math.pi / 180)
    total = 0.0
    for coefficient in _SINE:
        total = total * (angle * angle) + coefficient
    return total * angle


@functools.cache
def compiled(dimension: int, order: int, time_order: int, *, is_stream_function: bool) -> Any:
    """The C function for a `Kernel`. An order is the number of weights: 4, 2, or in time also 3 or 1.

    The coefficients are those of the components, or else of a stream function and a factor on its velocity.
    """

    def velocity(count: int, times: Any, states: Any, out: Any, data: Any) -> None:
        for lane in range(count):
            first, second, northward = states[lane], states[LANES + lane], 1.0
            if data[METRIC] and abs(second) > 90:  # Past a pole, the path goes down the opposite meridian.
                first, second, northward = first + 180, math.copysign(180.0, second) - second, -1.0
            when = locate(data[TABLE], data[CELLS], times[lane]) if time_order > 1 else (0, 0.0)
            x = locate(data[ENTRIES + TABLE], data[ENTRIES + CELLS], first)
            y = z = locate(data[2 * ENTRIES + TABLE], data[2 * ENTRIES + CELLS], second)
            if dimension == 3:
                z = locate(data[3 * ENTRIES + TABLE], data[3 * ENTRIES + CELLS], states[2 * LANES + lane])
            values = _contract(dimension, order, time_order, 0, data, (when, x, y, z))
            if is_stream_function:
                along_x = _contract(dimension, order, time_order, 1, data, (when, x, y, z))[0]
                along_y = _contract(dimension, order, time_order, 2, data, (when, x, y, z))[0]
                values = -along_y * values[1], along_x * values[1], 0.0
            out[lane], out[LANES + lane] = values[0], northward * values[1]
            if dimension == 3:
                out[2 * LANES + lane] = values[2]
        if data[METRIC]:
            for lane in range(count):
                cosine = _cosine(states[LANES + lane])
                out[lane] /= cosine
                if is_stream_function:
                    out[LANES + lane] /= cosine

    # Numba names the machine code after the function, and variants loaded from its cache must not collide.
    velocity.__qualname__ = f"velocity_{dimension}_{order}_{time_order}_{is_stream_function}"
    return numba.cfunc(SIGNATURE, cache=True, error_model="numpy")(velocity)
