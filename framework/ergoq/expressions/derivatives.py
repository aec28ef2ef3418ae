"""Exact partial derivatives of the nodes of a graph, simplified so that they cost what typed ones would."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from ergoq.errors import InputError
from ergoq.expressions.graph import Graph, Node, ancestors

# Each `diff` round another can multiply the size of a formula several times over.
MAX_NODES = 100_000


@dataclass(frozen=True)
class _Term:
    """factor × node. With the factor apart, the 3 of (y³)′ meets the 3 of y³/3, and zeros drop out."""

    graph: Graph
    factor: float
    node: Node | None = None
    """None stands for 1."""

    @classmethod
    def of(cls, graph: Graph, node: Node) -> _Term:
        return cls(graph, 1.0, node) if node.number is None else cls(graph, node.number)

    def whole(self) -> Node:
        if self.node is None or self.factor == 0:
            return self.graph.number(self.factor)
        if self.factor == 1:
            return self.node
        return self.graph.apply("*", self.graph.number(self.factor), self.node)

    def like(self, other: _Term | float) -> _Term:
        return other if isinstance(other, _Term) else _Term(self.graph, other)

    def call(self, operation: str, *others: _Term | float) -> _Term:
        """operation(self, *others)"""
        arguments = [self.whole(), *(self.like(each).whole() for each in others)]
        return _Term.of(self.graph, self.graph.apply(operation, *arguments))

    def __neg__(self) -> _Term:
        return self * -1.0

    def __add__(self, given: _Term | float) -> _Term:
        other = self.like(given)
        if self.factor == 0 or other.factor == 0:
            return other if self.factor == 0 else self
        if self.node is other.node:
            return _Term(self.graph, self.factor + other.factor, self.node)
        if self.factor < 0:
            return -(-self + -other)
        return self.call("-", -other) if other.factor < 0 else self.call("+", other)

    def __sub__(self, other: _Term | float) -> _Term:
        return self + -self.like(other)

    def __rsub__(self, other: float) -> _Term:
        return self.like(other) - self

    def __mul__(self, given: _Term | float) -> _Term:
        other = self.like(given)
        if self.factor == 0 or other.factor == 0:
            return self.like(0.0)
        if self.node is None or other.node is None:
            return _Term(self.graph, self.factor * other.factor, self.node or other.node)
        # One order for both x*y and y*x, so that they are one node.
        ordered = sorted([self.node, other.node], key=lambda node: node.index)
        return _Term(self.graph, self.factor * other.factor, self.graph.apply("*", *ordered))

    def __truediv__(self, other: _Term) -> _Term:
        if self.factor == 0:
            return self
        if other.factor == 0:
            return self.call("/", other)
        if other.node is None:
            return _Term(self.graph, self.factor / other.factor, self.node)
        quotient = self.graph.apply("/", self.node or self.graph.number(1), other.node)
        return _Term(self.graph, self.factor / other.factor, quotient)

    def __rtruediv__(self, other: float) -> _Term:
        return self.like(other) / self

    def __pow__(self, given: _Term | float) -> _Term:
        exponent = self.like(given)
        if exponent.whole().number in (0, 1):
            return self if exponent.factor else self.like(1.0)
        return self.call("pow", exponent)


# f′(u), from the argument u and the value v = f(u).
_SLOPES: dict[str, Callable[[_Term, _Term], _Term]] = {
    "negate": lambda u, v: u.like(-1.0),
    "sin": lambda u, v: u.call("cos"),
    "cos": lambda u, v: -u.call("sin"),
    "tan": lambda u, v: v * v + 1,
    "asin": lambda u, v: 1 / (1 - u * u).call("sqrt"),
    "acos": lambda u, v: -1 / (1 - u * u).call("sqrt"),
    "atan": lambda u, v: 1 / (u * u + 1),
    "sinh": lambda u, v: u.call("cosh"),
    "cosh": lambda u, v: u.call("sinh"),
    "tanh": lambda u, v: 1 - v * v,
    "sech": lambda u, v: -v * u.call("tanh"),
    "exp": lambda u, v: v,
    "log": lambda u, v: 1 / u,
    "log10": lambda u, v: math.log10(math.e) / u,
    "sqrt": lambda u, v: 0.5 / v,
    "abs": lambda u, v: u.call("sign"),
}
# The derivative of v = f(a, b), from a, b, their derivatives and v.
_BINARY_RULES: dict[str, Callable[[_Term, _Term, _Term, _Term, _Term], _Term]] = {
    "+": lambda a, b, da, db, v: da + db,
    "-": lambda a, b, da, db, v: da - db,
    "*": lambda a, b, da, db, v: da * b + a * db,
    "/": lambda a, b, da, db, v: da / b - v / b * db,
    "pow": lambda a, b, da, db, v: b * a ** (b - 1) * da + v * a.call("log") * db,
    "atan2": lambda a, b, da, db, v: (b * da - a * db) / (a * a + b * b),
    "hypot": lambda a, b, da, db, v: (a * da + b * db) / v,
    "min": lambda a, b, da, db, v: a.call("<", b).call("where", da, db),
    "max": lambda a, b, da, db, v: a.call(">", b).call("where", da, db),
    "mod": lambda a, b, da, db, v: da - (a / b).call("floor") * db,
}


def differentiate(graph: Graph, result: Node, variable: Node) -> Node:
    """∂result/∂variable. A jump, as of `floor` or a comparison, adds nothing."""
    zero, term = _Term(graph, 0.0), functools.partial(_Term.of, graph)
    derivatives = {variable: _Term(graph, 1.0)}
    for node in ancestors([result]):
        changes = [derivatives.get(each, zero) for each in node.arguments]
        if not any(change.factor for change in changes):
            continue
        arguments = [term(each) for each in node.arguments]
        if node.operation in _SLOPES:
            derivatives[node] = _SLOPES[node.operation](arguments[0], term(node)) * changes[0]
        elif node.operation in _BINARY_RULES:
            (a, b), (da, db) = arguments, changes
            derivatives[node] = _BINARY_RULES[node.operation](a, b, da, db, term(node))
        elif node.operation == "where" and (changes[1].factor or changes[2].factor):
            derivatives[node] = arguments[0].call("where", *changes[1:])
        if len(graph) > MAX_NODES:
            raise InputError(f"the derivatives take over {MAX_NODES:,} operations. Use fewer `diff`.")
    return derivatives.get(result, zero).whole()
