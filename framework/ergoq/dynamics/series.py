"""Arithmetic on Taylor series, by the recurrences of automatic differentiation (Jorba and Zou, 2005)."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from ergoq.simd.builder import Value

Coefficient = Value | None
"""None is a coefficient known to be zero, as most of a parameter's and of the time's are."""

# The derivative of each function, from the algebra `a`, the argument `u` and the function's own value `v`.
_DERIVATIVES: dict[str, Callable[[Algebra, Series, Series], Series]] = {
    "sin": lambda a, u, v: a.apply("cos", u),
    "cos": lambda a, u, v: a.apply("negate", a.apply("sin", u)),
    "tan": lambda a, u, v: a.apply("+", a.number(1), a.apply("*", v, v)),
    "exp": lambda a, u, v: v,
    "log": lambda a, u, v: a.apply("/", a.number(1), u),
    "log10": lambda a, u, v: a.apply("/", a.number(math.log10(math.e)), u),
    "asin": lambda a, u, v: a.apply("/", a.number(1), a.apply("cos", v)),
    "acos": lambda a, u, v: a.apply("/", a.number(-1), a.apply("sin", v)),
    "atan": lambda a, u, v: a.apply("/", a.number(1), a.apply("+", a.number(1), a.apply("*", u, u))),
    "sinh": lambda a, u, v: a.apply("cosh", u),
    "cosh": lambda a, u, v: a.apply("sinh", u),
    "tanh": lambda a, u, v: a.apply("-", a.number(1), a.apply("*", v, v)),
    "sech": lambda a, u, v: a.apply("negate", a.apply("*", v, a.apply("tanh", u))),
}


class NotSmoothError(Exception):
    """A formula uses an operation that has no recurrence here."""


class Series:
    """Coefficients that are worked out when first needed."""

    def __init__(self, first: list[Coefficient], rule: Callable[[int], Coefficient] | None = None) -> None:
        self.known, self.rule = first, rule

    def __getitem__(self, order: int) -> Any:
        while len(self.known) <= order:
            self.known.append(self.rule(len(self.known)) if self.rule else None)
        return self.known[order]

    @property
    def constant(self) -> bool:
        return self.rule is None and not any(self.known[1:])


def _total(terms: Iterable[Coefficient]) -> Coefficient:
    present = [term for term in terms if term is not None]
    return sum(present[1:], present[0]) if present else None


def _times(first: Coefficient, second: Coefficient | float) -> Coefficient:
    return None if first is None or second is None else first * second


def _convolution(
    first: Callable[[int], Coefficient], second: Series, order: int, indices: range
) -> Coefficient:
    # The terms at both ends are the last to be known, so they are added last. Two sums run side by side.
    middle_out = sorted(indices, key=lambda index: abs(2 * index - order))
    terms = [_times(first(index), second[order - index]) for index in middle_out]
    return _total(terms) if len(terms) < 6 else _total([_total(terms[::2]), _total(terms[1::2])])


class Algebra:
    """Builds each distinct series once. `scalar` has the operations on the leading coefficients."""

    def __init__(self, scalar: dict[str, Callable[..., Value]]) -> None:
        self.scalar = scalar
        self.made: dict[tuple[Any, ...], Series] = {}

    def operations(self) -> dict[str, Callable[..., Series]]:
        """The table that `Expression.evaluate` takes."""
        return {name: functools.partial(self.apply, name) for name in self.scalar} | {"number": self.number}

    def number(self, value: float) -> Series:
        return self.made.setdefault(("number", value), Series([self.scalar["number"](value)]))

    def apply(self, name: str, *arguments: Series) -> Series:
        if name == "hypot":
            return self.apply("sqrt", self.apply("+", *(self.apply("*", each, each) for each in arguments)))
        key = (name, *arguments)
        if key not in self.made:
            self.made[key] = self._power(*arguments) if name == "pow" else self._make(name, arguments)
        return self.made[key]

    def _make(self, name: str, arguments: tuple[Series, ...]) -> Series:
        result = Series([self.scalar[name](*(each[0] for each in arguments))])
        if not all(each.constant for each in arguments):
            result.rule = self._rule(name, result, arguments[0], arguments[-1])
        return result

    def _rule(self, name: str, v: Series, u: Series, w: Series) -> Callable[[int], Coefficient]:
        """For v = name(u) or v = name(u, w)."""
        if name == "negate":
            return lambda k: _times(u[k], -1.0)
        if name in ("+", "-"):
            return lambda k: _total([u[k], w[k] if name == "+" else _times(w[k], -1.0)])
        if name == "*":
            return lambda k: _convolution(u.__getitem__, w, k, range(k + 1))
        if name in ("/", "sqrt"):
            # Solve v × w = u, or v × v = u, for the newest coefficient.
            other, first, share = (w, 0, 1.0) if name == "/" else (v, 1, 0.5)
            return lambda k: _times(
                _total([u[k], _times(_convolution(v.__getitem__, other, k, range(first, k)), -1.0)]),
                share / other[0],
            )
        if name not in _DERIVATIVES:
            raise NotSmoothError(name)
        # From v′ = f′(u) u′.
        return lambda k: _times(
            _convolution(lambda j: _times(u[j], j), _DERIVATIVES[name](self, u, v), k, range(1, k + 1)), 1 / k
        )

    def _power(self, base: Series, exponent: Series) -> Series:
        power = exponent[0].literal if exponent.constant else None
        if base.constant and exponent.constant:
            return self._make("pow", (base, exponent))
        if power is None or abs(power) > 32 or (2 * power) % 1:
            return self.apply("exp", self.apply("*", exponent, self.apply("log", base)))
        result = self.apply("sqrt", base) if power % 1 else self.number(1)
        for _ in range(int(abs(power))):
            result = self.apply("*", result, base)
        return result if power >= 0 else self.apply("/", self.number(1), result)
