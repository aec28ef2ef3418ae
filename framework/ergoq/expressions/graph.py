"""Formulas as a graph of operations, in which a part that several of them share is worked out once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ergoq.expressions.operations import NUMPY, Operations


@dataclass(frozen=True, eq=False)
class Node:
    """A number, a name, or an operation on earlier nodes."""

    index: int
    operation: str
    arguments: tuple[Node, ...] = field(default=(), repr=False)
    number: float | None = None
    name: str = ""


class Graph:
    """Makes each distinct node once."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def number(self, value: float) -> Node:
        # The text tells −0 from 0, and is the same for every NaN.
        return self._node(("number", repr(float(value))), number=float(value))

    def variable(self, name: str) -> Node:
        return self._node(("name", name), name=name)

    def apply(self, operation: str, *arguments: Node) -> Node:
        if any(each.number is None for each in arguments):
            return self._node((operation, *arguments), arguments=arguments)
        with np.errstate(all="ignore"):
            return self.number(NUMPY[operation](*(np.float64(each.number) for each in arguments)))

    def _node(self, key: tuple[Any, ...], **fields: Any) -> Node:
        if key not in self._nodes:
            self._nodes[key] = Node(len(self._nodes), key[0], **fields)
        return self._nodes[key]


def ancestors(results: Iterable[Node]) -> list[Node]:
    """`results` and all the nodes that they need, each after its arguments."""
    found, waiting = set(), list(results)
    while waiting:
        node = waiting.pop()
        if node not in found:
            found.add(node)
            waiting += node.arguments
    return sorted(found, key=lambda node: node.index)


class Program:
    """The operations that give some results, in order. `constants` are names whose values are fixed."""

    def __init__(self, results: Sequence[Node], constants: Mapping[str, float] | None = None) -> None:
        self.results, self.constants = list(results), dict(constants or {})
        self.nodes = ancestors(results)
        self.names = {node.name for node in self.nodes if node.operation == "name"} - self.constants.keys()
        self._last_reader = {argument: node for node in self.nodes for argument in node.arguments}
        for result in results:
            self._last_reader.pop(result, None)

    def evaluate(self, values: Mapping[str, Any], operations: Operations = NUMPY) -> list[Any]:
        """The results, from the `values` of the names, in the arithmetic of `operations`."""
        known: dict[Node, Any] = {}
        with np.errstate(all="ignore"):
            for node in self.nodes:
                if node.name in self.constants:
                    known[node] = operations["number"](self.constants[node.name])
                elif node.operation == "name":
                    known[node] = values[node.name]
                elif node.operation == "number":
                    known[node] = operations["number"](node.number)
                else:
                    known[node] = operations[node.operation](*(known[each] for each in node.arguments))
                # The values may be large arrays.
                for argument in node.arguments:
                    if self._last_reader.get(argument) is node:
                        known.pop(argument, None)
        return [known[result] for result in self.results]
