"""A structure while the tree is being built."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.structures import Structures

_MISSING = {
    "period": 0,
    "description": "",
    "attractor": "",
    "rotation_number": np.nan,
    "cycle_time": np.nan,
    "exponent": np.nan,
    "radius": np.nan,
}


@dataclass(eq=False)
class Node:
    """Attributes
    ----------
    kind
    rows
        The orbits that it holds and none of its children does.
    evidence
        Its entries in the table of structures.
    children
    """

    kind: str
    rows: Array
    evidence: dict[str, Any]
    children: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        """Itself and all below it, each after its parent."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.children

    def all_rows(self) -> Array:
        return np.concatenate([node.rows for node in self.walk()])

    def add(self, rows: Array) -> None:
        self.rows = np.r_[self.rows, rows]


def flatten(top: list[Node], count: int, confidence: Floats | None = None) -> Structures:
    nodes = [node for root in top for node in root.walk()]
    numbers = {node: number for number, node in enumerate(nodes)}
    labels, parents = np.full(count, -1), np.full(len(nodes), -1)
    for number, node in enumerate(nodes):
        labels[node.rows] = number
        parents[[numbers[child] for child in node.children]] = number
    evidence = {
        name: np.array([node.evidence.get(name, missing) for node in nodes], dtype=type(missing))
        for name, missing in _MISSING.items()
    }
    return Structures(labels, parents, [node.kind for node in nodes], evidence, confidence)
