"""One formula, read from text."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ergoq.errors import InputError
from ergoq.expressions.derivatives import differentiate
from ergoq.expressions.graph import Graph, Node, Program
from ergoq.expressions.operations import NUMPY, Operations
from ergoq.expressions.parser import Steps, read

_DATE = re.compile(r"\d{4}-\d\d?|\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2\d{4}")
_NUMBER = re.compile(r"-?[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?")


@dataclass(frozen=True)
class Expression:
    """A formula, ready to be evaluated.

    Attributes
    ----------
    steps
        The formula as a postfix program of ("number", value), ("name", name) and (operation, arity).
    """

    steps: Steps
    _program: Program | None = field(default=None, compare=False, repr=False)

    @classmethod
    def parse(
        cls, text: str, names: Collection[str], key: str, *, definitions: Mapping[str, str] | None = None
    ) -> Expression:
        """Read `text`. An `InputError` starts with `key` and points at the fault.

        The text may use `names` and `definitions`, which are formulas by name that may use those before them.
        """
        definitions = definitions or {}
        # A plain number stays a variable of the graph, so that formulas can differentiate by it.
        numbers = {name: float(each) for name, each in definitions.items() if _NUMBER.fullmatch(each)}
        scope = Scope({*names, *numbers})
        for name, definition in definitions.items():
            if name not in numbers:
                scope.define(name, definition, f"{key}: in {name}")
        steps = scope.read(text, key)
        return cls(steps, Program([scope.build(steps, key)], numbers))

    @property
    def names(self) -> set[str]:
        """The names that its value depends on."""
        return set(self._operations.names)

    def evaluate(self, values: Mapping[str, Any], operations: Operations = NUMPY) -> Any:
        """The value for numbers or NumPy arrays, which is NaN or infinite outside the formula's domain."""
        return self._operations.evaluate(values, operations)[0]

    @functools.cached_property
    def _operations(self) -> Program:
        names = [value for operation, value in self.steps if operation == "name"]
        return self._program or Program([Scope(names).build(self.steps, "formula")])

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle follows a chain of nodes by recursion, which a long formula would exhaust.
        places = {node: place for place, node in enumerate(self._operations.nodes)}
        rows = [(n.operation, [places[each] for each in n.arguments], n.number, n.name) for n in places]
        return _restore, (self.steps, rows, self._operations.constants)


def _restore(
    steps: Steps, rows: list[tuple[str, list[int], float | None, str]], constants: dict[str, float]
) -> Expression:
    nodes: list[Node] = []
    for operation, places, number, name in rows:
        nodes.append(Node(len(nodes), operation, tuple(nodes[place] for place in places), number, name))
    return Expression(steps, Program(nodes[-1:], constants))


class Scope:
    """The names that formulas may use, and the graph that they share."""

    def __init__(self, variables: Collection[str]) -> None:
        self.graph = Graph()
        self.variables = set(variables)
        self.nodes = {name: self.graph.variable(name) for name in sorted(self.variables)}

    def read(self, text: str, key: str) -> Steps:
        return read(text, self.nodes, self.variables, key)

    def define(self, name: str, text: str, key: str) -> Steps:
        """Let later formulas use `name` for `text`."""
        steps = self.read(text, key)
        self.nodes[name] = self.build(steps, key)
        self.variables.discard(name)
        return steps

    def build(self, steps: Steps, key: str) -> Node:
        stack: list[Node] = []
        for operation, value in steps:
            if operation == "name":
                stack.append(self.nodes[value])
            elif operation == "number":
                stack.append(self.graph.number(value))
            elif operation == "diff":
                try:
                    stack[-2:] = [differentiate(self.graph, *stack[-2:])]
                except InputError as error:
                    raise InputError(f"{key}: {error}") from None
            else:
                stack[-value:] = [self.graph.apply(operation, *stack[-value:])]
        return stack[0]


def constant(text: str, key: str) -> float:
    """The value of a formula with no names, such as "2*pi"."""
    if _DATE.fullmatch(text.strip()):
        raise InputError(f"{key}: expected a number, but {text!r} looks like a date")
    return float(Expression.parse(text, (), key).evaluate({}))
