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

    One loop finds the cells, one evaluates the stencils and one adds them to the grid; apart, none waits for
    another. The last axis is one vector.
    """
    function = Function("ipppppp")
    count, points, weights, affine, scratch, offsets, grid = function.arguments
    element, dimension = SINGLE if single else DOUBLE, len(stencils)
    scratch, grid, offsets = scratch.of(element), grid.of(element), offsets.of(INTEGER)
    sizes = [stencil.size for stencil, _ in stencils]
    strides = [int(np.prod(sizes[axis + 1 :])) for axis in range(dimension)]

    def narrow(value: Value) -> Value:
        return value.cast("fptrunc", SINGLE) if single else value

    cells = function.constant([float(stencil.cells) for stencil, _ in stencils])
    limits = function.constant([float(np.nextafter(stencil.cells, 0)) for stencil, _ in stencils])
    corner, scale = affine.load(dimension), (affine + dimension).load(dimension)
    with function.loop(count) as point:
        unit = ((points + point * dimension).load(dimension) - corner) * scale
        unit = unit - unit.intrinsic("floor") * function.constant([float(each) for each in periodic])
        # Clipping also keeps a NaN from writing outside the grid.
        position = (unit * cells).clip(0.0, limits)
        cell = position.intrinsic("floor")
        steps = cell * function.constant([float(each) for each in strides])
        (offsets + point).store(
            sum(map(steps.lane, range(1, dimension)), steps.lane(0)).cast("fptosi", INTEGER)
        )
        (scratch + point * (dimension * SLOT)).store(narrow(2 * (position - cell) - 1))

    with function.loop(count) as point:
        slots = scratch + point * (dimension * SLOT)
        fractions = [(slots + axis).load() for axis in range(dimension)]
        for axis, (stencil, coefficients) in enumerate(stencils):
            padded = np.pad(coefficients, [(0, 0), (0, -stencil.width % 4)])
            polynomial = [function.constant(row.tolist(), element) for row in padded]
            values = fractions[axis].broadcast(padded.shape[1]).polynomial(polynomial)
            (slots + axis * SLOT).store(
                values * narrow((weights + point).load()) if axis == dimension - 1 else values
            )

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
            for axis, node in zip(unrolled, indices, strict=True):
                target, term = target + node * strides[axis], term * factors[axis][node]
            target.store(target.load(widths[last]) + term)
