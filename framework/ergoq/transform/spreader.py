"""Writes the loops that spread weighted points onto the grid."""

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ergoq.arrays import Floats
from ergoq.simd.builder import DOUBLE, INTEGER, Memory, Value
from ergoq.simd.compiler import vector_bytes
from ergoq.simd.vectors import copy, prefetch, shuffle
from ergoq.transform.last_axis import LastAxis
from ergoq.transform.stencil import Stencil
from ergoq.transform.writer import INDEX, Writer

BLOCK = 64
"""The most points that are located at a time."""


class Spreader:
    """The grid has the shape (nodes of each stencil, ..., size of the last axis).

    One loop finds the cells, one evaluates the last axis's vectors and one adds to the grid; apart, none waits
    for another, and the first two serve every set of weights.
    """

    def __init__(
        self,
        writer: Writer,
        stencils: Sequence[tuple[Stencil, Floats]],
        last: LastAxis,
        periodic: Sequence[bool],
    ) -> None:
        self._writer, self._function = writer, writer.function
        self._stencils, self._last, self._periodic = stencils, last, periodic
        self._widths = [stencil.width for stencil, _ in stencils]
        shape = [*(stencil.size for stencil, _ in stencils), last.size]
        self.grid_size = math.prod(shape)
        self._strides = [math.prod(shape[axis + 1 :]) for axis in range(len(stencils))]
        self._points = writer.scratch(BLOCK * len(periodic), DOUBLE)
        self._corners, self._pieces = writer.scratch(BLOCK, INDEX), writer.scratch(BLOCK, INDEX)
        self._fractions = writer.scratch(BLOCK)
        # (width, BLOCK) for each stencil, and (BLOCK, width) for the last axis.
        self._factors = [writer.scratch(width * BLOCK) for width in self._widths]
        self._vectors = writer.scratch(BLOCK * last.coefficients.shape[2])

    def locate(self, points: Memory, count: Value, lower: Memory, scale: Memory) -> None:
        """Work out where `count` points go on the grid. (point − lower) × scale is in the unit box."""
        dimension, together = len(self._periodic), vector_bytes() // self._writer.element_bytes
        # A copy can be read in whole vectors, even at the end of the last trajectory.
        copy(points, self._points, count * dimension)
        with self._function.loop(count, together) as first:
            mixed = (self._points + first * dimension).load(together * dimension)
            units = []
            for axis, periodic in enumerate(self._periodic):
                unit = (shuffle(mixed, range(axis, mixed.width, dimension)) - lower[axis]) * scale[axis]
                units.append(unit - unit.intrinsic("floor") if periodic else unit)
            corner = self._find_pieces(units[-1], first) * self._last.stride
            for axis, stride in enumerate(self._strides):
                corner += self._evaluate_stencil(axis, units[axis], first) * stride
            (self._corners + first).store(corner.cast("fptosi", INDEX))
        self._evaluate_vectors(count)

    def add(self, targets: Sequence[tuple[Memory, Memory]], count: Value, upcoming: Memory) -> None:
        """For each (grid, weights), add each located point's weight times the outer product of its axes' values.

        Meanwhile the `upcoming` points are fetched into the cache.
        """
        lanes, widths = self._last.coefficients.shape[2], self._widths
        unrolled = range(len(widths))[-2:]
        with self._function.loop(count) as point, ExitStack() as loops:
            prefetch(upcoming + point * len(self._periodic))
            corner = self._corners[point].cast("sext", INTEGER)
            vector = (self._vectors + point * lanes).load(lanes)
            for axis in range(len(widths) - 2):
                node = loops.enter_context(self._function.loop(widths[axis]))
                corner += node * self._strides[axis]
                vector *= self._factors[axis][node * BLOCK + point]
            axes = [self._nodes(axis, point) for axis in unrolled]
            for grid, weights in targets:
                _add_outer_product(grid + corner, vector * weights[point], axes)

    def _nodes(self, axis: int, point: Value) -> list[tuple[int, Value]]:
        """For each node of a point's stencil, its distance from the first in memory, and its value."""
        stride, factors = self._strides[axis], self._factors[axis] + point
        return [(node * stride, factors[node * BLOCK]) for node in range(self._widths[axis])]

    def _split(self, unit: Value, cells: int) -> tuple[Value, Value]:
        """The cell that each lane is in, and its place there from −1 to 1."""
        # Clipping also keeps a NaN from writing outside the grid.
        position = (unit * cells).clip(0.0, float(np.nextafter(cells, 0)))
        cell = position.intrinsic("floor")
        return cell, self._writer.narrow(2 * (position - cell) - 1)

    def _find_pieces(self, unit: Value, first: Value) -> Value:
        """Along the last axis, for a vector of points. Returns their cells."""
        pieces = len(self._last.coefficients)
        piece, fraction = self._split(unit, self._last.cells * pieces)
        cell = (piece / pieces).intrinsic("floor")
        (self._pieces + first).store((piece - cell * pieces).cast("fptosi", INDEX))
        (self._fractions + first).store(fraction)
        return cell

    def _evaluate_stencil(self, axis: int, unit: Value, first: Value) -> Value:
        """For a vector of points. Returns their cells."""
        stencil, coefficients = self._stencils[axis]
        cell, fraction = self._split(unit, stencil.cells)
        table, terms = self._writer.table(coefficients.T), len(coefficients)
        with self._function.loop(stencil.width) as node:
            own = table + node * terms
            values = fraction.polynomial([own[power] for power in range(terms)])
            (self._factors[axis] + node * BLOCK + first).store(values)
        return cell

    def _evaluate_vectors(self, count: Value) -> None:
        _, terms, lanes = self._last.coefficients.shape
        table = self._writer.table(self._last.coefficients)
        with self._function.loop(count) as point:
            own = table + self._pieces[point].cast("sext", INTEGER) * (terms * lanes)
            coefficients = [(own + power * lanes).load(lanes) for power in range(terms)]
            values = self._fractions[point].broadcast(lanes).polynomial(coefficients)
            (self._vectors + point * lanes).store(values)


def _add_outer_product(corner: Memory, vector: Value, axes: Sequence[list[tuple[int, Value]]]) -> None:
    if len(axes) > 1:
        for offset, factor in axes[0]:
            _add_outer_product(corner + offset, vector * factor, axes[1:])
        return
    terms = [(corner + offset, vector * factor) for offset, factor in axes[0]] if axes else [(corner, vector)]
    # With all the loads first, none waits to learn whether a store is to the same place.
    sums = [(place, place.load(vector.width) + term) for place, term in terms]
    for place, total in sums:
        place.store(total)
