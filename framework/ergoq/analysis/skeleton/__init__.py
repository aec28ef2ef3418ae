"""The quotient reduced to a graph."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.embedding import Embedded
from ergoq.quotient import Quotient


@dataclass(frozen=True)
class Skeleton:
    """The components, branches, junctions and loops of a quotient of N points."""

    graph: nx.MultiGraph
    branches: Array
    """(N,) the branch that each point lies on; −1 for none."""
    branch_coordinates: Floats
    """(N,) position along that branch, from 0 to 1; NaN for none."""


def skeletonise(quotient: Quotient, embedded: Embedded) -> Skeleton:
    """One branch along the first coordinate."""
    order = np.argsort(embedded.coordinates[:, 0])
    path = embedded.coordinates[order[np.linspace(0, quotient.count - 1, 20).astype(int)]].tolist()
    graph = nx.MultiGraph()
    graph.add_node(0, kind="end", component=0, position=path[0])
    graph.add_node(1, kind="end", component=0, position=path[-1])
    graph.add_edge(0, 1, branch=0, size=quotient.count, path=path)
    return Skeleton(graph, np.zeros(quotient.count, int), np.argsort(order) / max(1, quotient.count - 1))
