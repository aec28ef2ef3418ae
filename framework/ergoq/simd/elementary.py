"""The operations of `ergoq.expressions` on vectors of doubles.

The C library's sine and exponential take one number at a time, which would make them nine tenths of the cost
of a typical flow. These are polynomials, good to a few units of 1e-16. Rare functions go to the C library.
"""

import math
import operator
from collections.abc import Callable
from functools import partial

from numpy.polynomial import Chebyshev, Polynomial

from ergoq.simd.builder import DOUBLE, INTEGER, Function, Value, Variable

# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
# Cody and Waite: pieces short enough that their multiples are exact.
_PI_PIECES = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
# Up to here those multiples are exact with or without fused multiply-adds.
_LARGEST_ANGLE = 1e8
_ROOT_HALF_AS_BITS = 0x3FE6A09E667F3BCD
_LOG2_PIECES = (0.6931471803691238, 1.9082149292705877e-10)


def _economised(series: list[float], reach: float, terms: int) -> list[float]:
    """Nearly the best polynomial with so many terms for a power series on [0, reach]."""
    chebyshev = Polynomial(series).convert(kind=Chebyshev, domain=[0, reach])
    return chebyshev.truncate(terms).convert(kind=Polynomial).coef.astype(float).tolist()


_SINE = _economised([(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 15)], math.pi**2 / 4, 8)
_COSINE = _economised([(-1) ** n / math.factorial(2 * n) for n in range(1, 15)], math.pi**2 / 4, 8)


def _reduce(x: Value, pieces: tuple[float, ...]) -> tuple[Value, Value]:
    """x = k × sum(pieces) + rest, as (k in the low bits of an integer, rest)."""
    shifted = x * (1 / sum(pieces)) + _ROUNDER
    whole = shifted - _ROUNDER
    for piece in pieces:
        x = x - whole * piece
    return shifted.cast("bitcast", INTEGER), x


def _flip_if_odd(x: Value, whole: Value) -> Value:
    return (x.cast("bitcast", INTEGER) ^ (whole << 63)).cast("bitcast", DOUBLE)


def _sin(x: Value) -> Value:
    half_turns, rest = _reduce(x, _PI_PIECES)
    value = _flip_if_odd(rest * (rest * rest).polynomial([1.0, *_SINE]), half_turns)
    return _from_library_where(x.intrinsic("fabs").compare(">", _LARGEST_ANGLE), value, "sin", x)


def _cos(x: Value) -> Value:
    half_turns, rest = _reduce(x, _PI_PIECES)
    value = _flip_if_odd((rest * rest).polynomial([1.0, *_COSINE]), half_turns)
    return _from_library_where(x.intrinsic("fabs").compare(">", _LARGEST_ANGLE), value, "cos", x)


def cosine_of_half_turns(x: Value) -> Value:
    """cos πx, for x from 0 to 1."""
    angle = (0.5 - x) * math.pi
    return angle * (angle * angle).polynomial([1.0, *_SINE])


def logarithm(x: Value) -> Value:
    """For positive, finite x that is not subnormal."""
    # x = 2^k × m, with m from 1/√2 to √2.
    bits = x.cast("bitcast", INTEGER)
    exponent = (bits - _ROOT_HALF_AS_BITS).instruction("ashr", 52)
    mantissa = (bits - (exponent << 52)).cast("bitcast", DOUBLE)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = ratio * (ratio * ratio).polynomial([2 / (2 * n + 1) for n in range(10)])
    return exponent.cast("sitofp", DOUBLE) * math.log(2) + series


def _mod(x: Value, modulus: Value) -> Value:
    """As in Python: the exact remainder, with the sign of the modulus."""
    quotient = (x / modulus).intrinsic("floor")
    # One fused operation has no rounding error here, as long as the quotient is a whole number to within 1.
    rest = (-quotient).intrinsic("fma", modulus, x)
    beyond = quotient.intrinsic("fabs").compare(">", 2.0**50) | modulus.intrinsic("fabs").compare(
        "==", math.inf
    )
    rest = _from_library_where(beyond, rest, "fmod", x, modulus)
    opposite = rest.compare("<", 0.0) ^ modulus.compare("<", 0.0)
    return (opposite & rest.compare("!=", 0.0)).select(rest + modulus, rest)


def _exp(x: Value) -> Value:
    doublings, rest = _reduce(x, _LOG2_PIECES)
    # Scaling by 2^(k − 1) and then by 2 reaches the largest double.
    scale = ((doublings + 1022) << 52).cast("bitcast", DOUBLE)
    value = rest.polynomial([2 / math.factorial(n) for n in range(14)]) * scale
    return x.compare(">", 710.0).select(x.like(math.inf), x.compare("<", -707.0).select(x.like(0.0), value))


def _cosh(x: Value) -> Value:
    growth = _exp(x.intrinsic("fabs"))
    return 0.5 * growth + 0.5 / growth


def _tanh(x: Value) -> Value:
    near_zero = x * (x * x).polynomial([1, -1 / 3, 2 / 15, -17 / 315, 62 / 2835])
    return x.intrinsic("fabs").compare("<", 0.03).select(near_zero, 1 - 2 / (_exp(2 * x) + 1))


def _library(name: str, *arguments: Value) -> Value:
    function = arguments[0].function
    callee = function.declare(name, DOUBLE, len(arguments))
    calls = (
        function.builder.call(callee, [each.lane(lane).node for each in arguments])
        for lane in range(arguments[0].width)
    )
    return function.gather([Value(function, call) for call in calls])


def _from_library_where(rare: Value, value: Value, name: str, *arguments: Value) -> Value:
    """`value`, but for the lanes of the mask `rare`, which the C library's function fills."""
    function, result = value.function, Variable(value)
    callee, lanes = function.declare(name, DOUBLE, len(arguments)), rare.bits()
    with function.when(lanes.compare("!=", 0), rare=True), function.each_bit(lanes) as lane:
        call = function.builder.call(callee, [each.lane(lane).node for each in arguments])
        result.value = result.value.with_lane(lane, Value(function, call))
    return result.value


def _pow(base: Value, exponent: Value) -> Value:
    power = exponent.literal
    if power is None or abs(power) > 32 or (2 * power) % 1:
        return _library("pow", base, exponent)
    value = base.intrinsic("sqrt") if power % 1 else base.like(1.0)
    for _ in range(int(abs(power))):
        value = value * base
    return value if power >= 0 else 1 / value


def _extreme(sign: str, first: Value, second: Value) -> Value:
    # As in NumPy, a NaN on either side is the answer.
    return first.compare("==", first).select(first.compare(sign, second).select(first, second), first)


def _truth(sign: str, first: Value, second: Value) -> Value:
    return first.compare(sign, second).select(first.like(1.0), 0.0)


def _not(x: Value) -> Value:
    return _truth("==", x, x.like(0.0))


def operations(function: Function, width: int) -> dict[str, Callable[..., Value]]:
    """The table that `Expression.evaluate` takes."""
    in_library = ("tan", "asin", "acos", "atan", "atan2", "sinh", "log", "log10", "hypot")
    return {
        **{name: partial(_library, name) for name in in_library},
        **{name: partial(Value.intrinsic, name=name) for name in ("sqrt", "floor", "ceil")},
        **{sign: partial(_truth, sign) for sign in ("<", "<=", ">", ">=", "==")},
        # As in Python, NaN differs from everything and counts as true.
        "!=": lambda a, b: _not(_truth("==", a, b)),
        "not": _not,
        "and": lambda a, b: _not(_not(a) + _not(b)),
        "or": lambda a, b: _not(_not(a) * _not(b)),
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "sin": _sin,
        "cos": _cos,
        "exp": _exp,
        "cosh": _cosh,
        "tanh": _tanh,
        "pow": _pow,
        "number": partial(function.constant, width=width),
        "negate": operator.neg,
        "abs": partial(Value.intrinsic, name="fabs"),
        "sech": lambda x: 1 / _cosh(x),
        "sign": lambda x: x.compare("!=", 0.0).select(2 * _truth(">", x, x.like(0.0)) - 1, x),
        "min": partial(_extreme, "<"),
        "max": partial(_extreme, ">"),
        "mod": _mod,
        "where": lambda condition, yes, no: condition.compare("==", 0.0).select(no, yes),
    }
