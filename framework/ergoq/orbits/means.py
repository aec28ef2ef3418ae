"""The passes over all modes that an averager needs at each check, compiled."""

import functools
from collections.abc import Callable

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.simd.builder import DOUBLE, SINGLE, Function, Memory, Value, Variable
from ergoq.simd.compiler import compile_function, run
from ergoq.simd.vectors import in_vectors, reduce, shuffle, swap_pairs

_TOGETHER = 8
"""Complex numbers in one pass of a loop."""


def mode_norms(sums: Array, factors: Floats, weights: Floats) -> Floats:
    """(2, B) the size of each row's combination z = Σ factors[c] × sums[c], as max |z| and as √Σ weights × |z|².

    Parameters
    ----------
    sums : (B, C, M)
        Complex.
    factors : (B, C)
    weights : (M,)
    """
    sums = np.ascontiguousarray(sums, dtype=complex)
    rows, channels, modes = sums.shape
    squares = np.empty((2, rows))
    arrays = sums, _filled(factors, (rows, channels)), _for_both_parts(weights, modes), squares
    run(_compile_norms(channels), rows, modes, *arrays)
    return np.sqrt(squares)


def move_averages(averages: Array, sums: Array, masses: Floats, shares: Floats, weights: Floats) -> Floats:
    """Move each row of `averages`, in place, by its share of the way to sums ÷ mass.

    Returns (2, B) the length of the whole way, in the norms of `mode_norms`. A row whose share is 0 is left as it
    is, and its way has no length. A share of 1 replaces the row.

    Parameters
    ----------
    averages, sums : (B, M)
        Complex.
    masses, shares : (B,)
    weights : (M,)
    """
    rows, modes = averages.shape
    if sums.shape != averages.shape:
        raise InputError(
            f"move_averages: the sums have the shape {sums.shape}, and the averages {averages.shape}"
        )
    if sums.dtype != complex or sums.strides[1] != sums.itemsize or sums.strides[0] % 8:
        sums = np.array(sums, dtype=complex, order="C")
    single = averages.dtype == np.complex64
    moved = np.require(averages, np.complex64 if single else complex, ["C", "W"])
    squares = np.zeros((2, rows))
    arrays = (
        moved,
        sums,
        _filled(masses, rows),
        _filled(shares, rows),
        _for_both_parts(weights, modes),
        squares,
    )
    run(_compile_move(single=single), rows, modes, sums.strides[0] // 8, *arrays)
    if moved is not averages:
        averages[:] = moved
    return np.sqrt(squares)


def _filled(values: Floats, shape: int | tuple[int, ...]) -> Floats:
    """A contiguous array of exactly this shape, as compiled code needs."""
    array = np.empty(shape)
    array[:] = values
    return array


def _for_both_parts(weights: Floats, modes: int) -> Floats:
    """Each weight twice, for a real and an imaginary part."""
    return (_filled(weights, modes) * (1 + 1j)).view(float)


@functools.cache
def _compile_norms(channels: int) -> int:
    function = Function("iipppp")
    rows, modes, sums, factors, weights, squares = function.arguments
    with function.loop(rows) as row:
        own = [factors[row * channels + channel] for channel in range(channels)]

        def combination(place: Value, width: int) -> Value:
            terms = [
                (sums + (row * channels + channel) * modes * 2 + place).load(width) * own[channel]
                for channel in range(channels)
            ]
            return functools.reduce(Value.__add__, terms)

        squares[row], squares[rows + row] = _squared_norms(combination, modes, weights)
    return compile_function(function.finish())


@functools.cache
def _compile_move(*, single: bool) -> int:
    function = Function("iiipppppp")
    rows, modes, stride, averages, sums, masses, shares, weights, squares = function.arguments
    averages = averages.of(SINGLE if single else DOUBLE)
    with function.loop(rows) as row, function.when(shares[row].compare("!=", 0.0)):
        share, scale = shares[row], 1 / masses[row]

        def move(place: Value, width: int) -> Value:
            average = averages + row * modes * 2 + place
            old = average.load(width).cast("fpext", DOUBLE) if single else average.load(width)
            target = (sums + row * stride + place).load(width) * scale
            new = old * (1 - share) + target * share
            average.store(new.cast("fptrunc", SINGLE) if single else new)
            return target - old

        squares[row], squares[rows + row] = _squared_norms(move, modes, weights)
    return compile_function(function.finish())


def _squared_norms(
    parts: Callable[[Value, int], Value], modes: Value, weights: Memory
) -> tuple[Value, Value]:
    """Of the row whose real and imaginary parts are `parts(place, width)`, which is called for each place once."""
    function, width = modes.function, 2 * _TOGETHER
    largest, total = (Variable(function.constant(0, DOUBLE, width)) for _ in range(2))

    def body(first: Value, count: int) -> None:
        values = parts(2 * first, 2 * count)
        squares = values * values
        weighted = squares * (weights + 2 * first).load(2 * count)
        if count < _TOGETHER:
            # The last few numbers each fill a vector with their copies.
            squares, weighted = (shuffle(each, [0, 1] * _TOGETHER) for each in (squares, weighted))
            weighted *= 1 / _TOGETHER
        largest.value = largest.value.maximum(squares + swap_pairs(squares))
        total.value += weighted

    in_vectors(function, modes, _TOGETHER, body)
    return reduce(largest.value, Value.maximum), reduce(total.value)
