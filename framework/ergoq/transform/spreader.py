"""Writes the loop that spreads weighted points onto the grid."""

import itertools
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ergoq.arrays import Floats
from ergoq.simd.builder import DOUBLE, INTEGER, SINGLE, Function, Memory, Value
from ergoq.simd.compiler import compile_function
from ergoq.transform.stencil import Stencil

BLOCK = 64
"""The most points in one call."""
SLOT = 24
"""The room in the scratch array for one stencil's values."""


def spreader(stencils: Sequence[tuple[Stencil, Floats]], periodic: Sequence[bool], single: bool) -> int:
    """The address of spread(count, points, weights, corner and scale, scratch, offsets, grid).

    The first loop evaluates the stencils and the second adds them to the grid; apart, neither waits for the
    other. The last axis is one vector.
    """
    function = Function("ipppppp")
    count, points, weights, affine, scratch, offsets, grid = function.arguments
    element, dimension = SINGLE if single else DOUBLE, len(stencils)
    scratch, grid, offsets = scratch.of(element), grid.of(element), offsets.of(INTEGER)
    sizes = [stencil.size for stencil, _ in stencils]
    strides = [int(np.prod(sizes[axis + 1 :])) for axis in range(dimension)]

    def narrow(value: Value) -> Value:
        return value.cast("fptrunc", SINGLE) if single else value

    with function.loop(count) as point:
        offset = function.constant(0, INTEGER)
        for axis, (stencil, coefficients) in enumerate(stencils):
            unit = ((points + point * dimension + axis).load() - (affine + axis).load()) * (
                affine + dimension + axis
            ).load()
            unit = unit - unit.intrinsic("floor") if periodic[axis] else unit
            # Clipping also keeps a NaN from writing outside the grid.
            position = (unit * stencil.cells).clip(0.0, np.nextafter(stencil.cells, 0))
            cell = position.intrinsic("floor")
            offset = offset + cell.cast("fptosi", INTEGER) * strides[axis]
            padded = np.pad(coefficients, [(0, 0), (0, -stencil.width % 4)])
            fraction = narrow(2 * (position - cell) - 1).broadcast(padded.shape[1])
            values = fraction.polynomial([function.constant(row.tolist(), element) for row in padded])
            if axis == dimension - 1:
                values = values * narrow((weights + point).load())
            (scratch + (point * dimension + axis) * SLOT).store(values)
        (offsets + point).store(offset)

    with function.loop(count) as point:
        widths = [stencil.width for stencil, _ in stencils]
        _add(function, grid + (offsets + point).load(), scratch + point * (dimension * SLOT), widths, strides)
    return compile_function(function.finish())


def _add(function: Function, corner: Memory, values: Memory, widths: list[int], strides: list[int]) -> None:
    """Add the outer product of the axes' stencil values to the grid."""
    last = len(widths) - 1
    row = (values + last * SLOT).load(widths[last])
    with ExitStack() as loops:
        for axis in range(last - 2):
            index = loops.enter_context(function.loop(widths[axis]))
            corner, row = corner + index * strides[axis], row * (values + axis * SLOT + index).load()
        unrolled = range(max(last - 2, 0), last)
        factors = {
            axis: [(values + axis * SLOT + j).load() for j in range(widths[axis])] for axis in unrolled
        }
        for indices in itertools.product(*(range(widths[axis]) for axis in unrolled)):
            target, term = corner, row
            for axis, index in zip(unrolled, indices, strict=True):
                target, term = target + index * strides[axis], term * factors[axis][index]
            target.store(target.load(widths[last]) + term)
