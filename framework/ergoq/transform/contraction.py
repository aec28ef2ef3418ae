"""Writes the matrix products that take the grid to its cosine and sine sums."""

import math
from collections.abc import Sequence

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import DOUBLE, SINGLE, Function, Memory, Value
from ergoq.simd.compiler import compile_function

# A tile of 4 rows by 3 vectors fills the 16 registers of AVX2.
_ROWS, _VECTORS = 4, 3
SLACK = 8 * _VECTORS
"""How far past their last number the products read and write, beside `_ROWS` rows of their output."""


def contraction(matrices: Sequence[Floats], single: bool) -> tuple[int, Array, int]:
    """Compiles contract(grid, table, spare), which applies a matrix (cells, modes) along each axis.

    Returns its address, the table of the matrices, and the room that `grid` and `spare` each need. Each product
    transforms the leading axis and moves it to the end, and goes from one array to the other.
    """
    function, element, lanes = Function("ppp"), SINGLE if single else DOUBLE, 8 if single else 4
    source, table, target = (each.of(element) for each in function.arguments)
    size = room = math.prod(map(len, matrices))
    padded = [np.pad(matrix, [(0, 0), (0, -matrix.shape[1] % lanes)]) for matrix in matrices]
    for matrix, wide in zip(matrices, padded, strict=True):
        rows = size // len(matrix)
        _multiply(function, source, table, target, (rows, *matrix.shape), lanes)
        source, target, table, size = target, source, table + wide.size, rows * matrix.shape[1]
        room = max(room, size + _ROWS * matrix.shape[1])
    values = np.concatenate([each.ravel() for each in padded]).astype(np.float32 if single else np.float64)
    return compile_function(function.finish()), values, room + SLACK


def _multiply(
    function: Function, source: Memory, matrix: Memory, target: Memory, shape: tuple[int, ...], lanes: int
) -> None:
    """target (rows, modes) = source (cells, rows)ᵀ × matrix (cells, modes, padded to whole vectors)."""
    rows, cells, modes = shape
    vectors = math.ceil(modes / lanes)
    whole, last = divmod(vectors - 1, _VECTORS)

    def tile(row: Value, column: Value | int, count: int) -> None:
        sums = [
            [function.variable(function.constant(0, source.element, lanes)) for _ in range(count)]
            for _ in range(_ROWS)
        ]
        with function.loop(cells) as cell:
            factors = [
                (matrix + cell * (vectors * lanes) + column + each * lanes).load(lanes)
                for each in range(count)
            ]
            for offset, line in enumerate(sums):
                value = (source + cell * rows + row + offset).load()
                for total, factor in zip(line, factors, strict=True):
                    total.store(total.load(lanes) + factor * value)
        for offset, line in enumerate(sums):
            for index, total in enumerate(line):
                (target + (row + offset) * modes + column + index * lanes).store(total.load(lanes))

    with function.loop(rows, _ROWS) as row:
        # The last tile spills into the next row, so it goes first.
        tile(row, whole * _VECTORS * lanes, last + 1)
        with function.loop(whole * _VECTORS * lanes, _VECTORS * lanes) as column:
            tile(row, column, _VECTORS)
