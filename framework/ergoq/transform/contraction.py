"""Writes the matrix products that take the grid to its cosine and sine sums."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import INTEGER, Memory, Value, Variable
from ergoq.simd.compiler import vector_bytes
from ergoq.transform.writer import Writer


def contract(
    writer: Writer, grid: Memory, leading: Sequence[Floats], last: Array, lanes: int
) -> tuple[Memory, int]:
    """Apply a matrix (nodes, modes) along each axis of the grid: real ones to the `leading`, and a complex one.

    Returns the sums, with a row of complex numbers for each product of the leading axes' modes, and the distance
    between rows in real numbers.
    """
    shape = [*map(len, leading), len(last)]
    # The later axes go first, as their nodes lie close together in memory.
    for axis, matrix in reversed(list(enumerate(leading))):
        before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
        shape[axis] = matrix.shape[1]
        target = writer.scratch(math.prod(shape))
        _contract_leading(writer, grid, target, matrix, (before, after), lanes)
        grid = target
    return _contract_last(writer, grid, math.prod(shape[:-1]), last, lanes)


def _contract_leading(
    writer: Writer, source: Memory, target: Memory, matrix: Floats, others: tuple[int, int], lanes: int
) -> None:
    """From source (before, nodes, after) to target (before, modes, after), where `others` are those two sizes.

    Every mode is even or odd about the middle of the axis. Adding or subtracting opposite nodes first halves the
    products.
    """
    function, (before, after), (nodes, modes) = writer.function, others, matrix.shape
    half = matrix[: (nodes + 1) // 2].copy()
    half[nodes // 2 :] /= 2  # A node in the very middle is its own opposite.
    even = (matrix * matrix[::-1]).sum(axis=0) > 0
    tiles = _tiles([np.flatnonzero(even), np.flatnonzero(~even)], _capacity(writer, lanes))
    height = tiles.shape[1]
    table = writer.table(half[:, tiles].transpose(1, 0, 2))
    signs, places = writer.table(np.where(even[tiles[:, 0]], 1, -1)), writer.table(tiles * after, INTEGER)

    with function.loop(before) as slab, function.loop(after, lanes) as column:
        given, wanted = source + slab * (nodes * after) + column, target + slab * (modes * after) + column
        with function.loop(len(tiles)) as tile:
            sign, own = signs[tile], table + tile * (len(half) * height)

            def term(node: Value) -> tuple[Value, Memory]:
                near, far = given + node * after, given + (nodes - 1 - node) * after
                return near.load(lanes) + far.load(lanes) * sign, own + node * height

            for index, total in enumerate(_products(writer, len(half), term, range(height), lanes)):
                (wanted + places[tile * height + index]).store(total)


def _contract_last(
    writer: Writer, source: Memory, rows: int, matrix: Array, lanes: int
) -> tuple[Memory, int]:
    function, nodes = writer.function, len(matrix)
    parts = np.ascontiguousarray(matrix).view(float)
    parts = np.pad(parts, [(0, 0), (0, -parts.shape[1] % lanes)])
    length = parts.shape[1]
    table = writer.table(parts.reshape(nodes, -1, lanes).transpose(1, 0, 2))
    target, height = writer.scratch(rows * length), _even_share(rows, _capacity(writer, lanes))

    with function.loop(rows, height) as start, function.loop(length, lanes) as column:
        # The last tile overlaps the one before.
        first = start.minimum(rows - height)

        def term(node: Value) -> tuple[Value, Memory]:
            return (table + column * nodes + node * lanes).load(lanes), source + first * nodes + node

        for index, total in enumerate(_products(writer, nodes, term, range(0, height * nodes, nodes), lanes)):
            (target + (first + index) * length + column).store(total)
    return target, length


def _products(
    writer: Writer, count: int, term: Callable[[Value], tuple[Value, Memory]], offsets: range, lanes: int
) -> list[Value]:
    """For each offset, Σ vector × factors[offset] over `count` terms, each of which gives (vector, factors)."""
    totals = [Variable(writer.function.constant(0, writer.element, lanes)) for _ in offsets]
    with writer.function.loop(count) as index:
        vector, factors = term(index)
        for total, offset in zip(totals, offsets, strict=True):
            total.value += vector * factors[offset]
    return [total.value for total in totals]


def _capacity(writer: Writer, lanes: int) -> int:
    """How many running sums fit in three quarters of the registers: AVX-512 has 32, and AVX2 has 16."""
    registers = 24 if vector_bytes() == 64 else 12
    return registers // math.ceil(lanes * writer.element_bytes / vector_bytes())


def _even_share(count: int, most: int) -> int:
    """The size of the fewest equal tiles, of at most `most`, that cover `count`."""
    return math.ceil(count / math.ceil(count / most))


def _tiles(groups: list[Array], most: int) -> Array:
    """(tiles, height) the members of the groups, with no tile from two. Some repeat, to fill their tiles."""
    height = _even_share(max(map(len, groups)), most)
    return np.concatenate([np.resize(each, (math.ceil(len(each) / height), height)) for each in groups])
