"""Operations across the lanes of a vector, and passes over arrays of any length."""

from collections.abc import Callable, Iterable

from llvmlite import ir

from ergoq.simd.builder import Function, Memory, Value


def shuffle(vector: Value, lanes: Iterable[int]) -> Value:
    """A vector of the given lanes, in the given order."""
    order = list(lanes)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return Value(vector.function, vector.function.builder.shuffle_vector(vector.node, vector.node, mask))


def swap_pairs(vector: Value) -> Value:
    """For complex numbers side by side: each one's real and imaginary parts exchanged."""
    return shuffle(vector, (lane ^ 1 for lane in range(vector.width)))


def reduce(vector: Value, combine: Callable[[Value, Value], Value] = Value.__add__) -> Value:
    """The sum of the lanes, or another combination. Their number must be a power of two."""
    while vector.width > 1:
        half = vector.width // 2
        vector = combine(shuffle(vector, range(half)), shuffle(vector, range(half, 2 * half)))
    return vector.lane(0)


def in_vectors(
    function: Function, count: Value | int, width: int, body: Callable[[Value, int], None]
) -> None:
    """Write `body(first, length)` so that it covers `count` items, `width` at a time while there are so many.

    `width` is a power of two.
    """
    whole = count & -width
    with function.loop(whole, width) as first:
        body(first, width)
    if isinstance(count, Value):
        with function.loop(count - whole) as extra:
            body(extra + whole, 1)
    elif count % width:
        body(function.integer(0) + whole, count % width)


def copy(source: Memory, target: Memory, count: Value) -> None:
    def body(first: Value, length: int) -> None:
        (target + first).store((source + first).load(length))

    in_vectors(source.function, count, 8, body)


def clear(target: Memory, count: int) -> None:
    def body(first: Value, length: int) -> None:
        (target + first).store(target.function.constant(0, target.element, length))

    in_vectors(target.function, count, 16, body)


def prefetch(place: Memory) -> None:
    """Have the cache line at `place` fetched, without waiting for it. Any address is harmless."""
    function, number = place.function, ir.IntType(32)
    address = place.of(ir.IntType(8)).node
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    name = "llvm.prefetch.p0"
    callee = function.module.globals.get(name) or ir.Function(function.module, kind, name)
    for_reading, into_every_cache, of_data = number(0), number(3), number(1)
    function.builder.call(callee, [address, for_reading, into_every_cache, of_data])
