"""Writes the loops that turn sums of cosines and sines into those of complex exponentials."""

import math
from collections.abc import Sequence

import numpy as np

from ergoq.simd.builder import INTEGER, Memory, Value
from ergoq.simd.vectors import in_vectors, shuffle, swap_pairs
from ergoq.transform.writer import Writer

_TOGETHER = 4
"""Complex numbers in one vector."""


def combine_leading(
    writer: Writer, rows: Memory, length: int, shape: Sequence[int], cosine: Sequence[bool]
) -> None:
    """Along each leading axis that is to have exponentials, replace cos and sin by cos ± i sin, in place.

    The sine of k is in the place of the mode −k. `shape` is that of the leading axes, and rows have this `length`.
    """
    function, width = writer.function, 2 * _TOGETHER
    signs = function.constant([-1.0, 1.0] * _TOGETHER, writer.element)
    for axis, modes in enumerate(shape):
        if cosine[axis]:
            continue
        before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :]) * length
        with (
            function.loop(before) as slab,
            function.loop(modes // 2) as lower,
            function.loop(after, width) as column,
        ):
            minus = rows + (slab * modes + lower) * after + column
            plus = rows + (slab * modes + (modes - 1 - lower)) * after + column
            cosines, i_times_sines = plus.load(width), swap_pairs(minus.load(width)) * signs
            plus.store(cosines + i_times_sines)
            minus.store(cosines - i_times_sines)


def write_modes(
    writer: Writer, rows: Memory, length: int, shape: Sequence[int], cosine: Sequence[bool], sums: Memory
) -> None:
    """Fill `sums` (*shape) in double precision from `rows`, which hold the last axis's modes from 0 upwards.

    The weights are real, so the modes below 0 are the conjugates of others.
    """
    function, modes = writer.function, shape[-1]
    negative = 0 if cosine[-1] else modes // 2
    numbers = np.arange(math.prod(shape[:-1])).reshape(shape[:-1])
    flipped = tuple(axis for axis in range(len(shape) - 1) if not cosine[axis])
    opposites = writer.table(np.flip(numbers, flipped), INTEGER)

    with function.loop(numbers.size) as row:
        own, opposite, target = rows + row * length, rows + opposites[row] * length, sums + row * (2 * modes)

        def conjugate(first: Value, count: int) -> None:
            values = (opposite + 2 * (negative + 1 - count - first)).load(2 * count)
            backwards = shuffle(values, (lane ^ 1 for lane in reversed(range(2 * count))))
            (target + 2 * first).store(writer.widen(backwards) * function.constant([1.0, -1.0] * count))

        def copy(first: Value, count: int) -> None:
            (target + 2 * (negative + first)).store(writer.widen((own + 2 * first).load(2 * count)))

        in_vectors(function, negative, _TOGETHER, conjugate)
        in_vectors(function, modes - negative, _TOGETHER, copy)
