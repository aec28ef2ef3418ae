"""From a net of short segments to a graph with an edge for each branch, and each point's place on it."""

import itertools

import networkx as nx
import numpy as np

from ergoq.analysis.skeleton.curves import walk
from ergoq.arrays import Array, Floats
from ergoq.neighbors import blocks


def find_paths(net: nx.Graph) -> list[list[int]]:
    """The nodes along each branch. A branch with a free end starts there, and a loop ends where it starts."""
    paths, seen = [], set()
    for start in sorted(net, key=lambda node: (_kind(net, node) == "loop", _kind(net, node) != "end")):
        for second in net[start]:
            if frozenset((start, second)) not in seen:
                paths.append(walk(net, start, second))
                seen |= set(map(frozenset, itertools.pairwise(paths[-1])))
    return paths


def _kind(net: nx.Graph, node: int) -> str:
    return "set" if net.nodes[node].get("set") else {1: "end", 2: "loop"}.get(net.degree[node], "junction")


def project(net: nx.Graph, paths: list[list[int]], points: Floats, pieces: Array) -> tuple[Array, Floats]:
    """The path that each point is nearest to within its piece, or −1, and how far along it is, from 0 to 1."""
    branches, along = np.full(len(points), -1), np.full(len(points), np.nan)
    segments: dict[int, list[tuple[int, float, Floats, Floats]]] = {}
    lengths = np.zeros(len(paths))
    for number, path in enumerate(paths):
        for first, second in itertools.pairwise(path):
            edge, start = net.edges[first, second], net.nodes[first]["point"]
            if edge.get("traced"):
                step = net.nodes[second]["point"] - start
                segments.setdefault(net.nodes[first]["piece"], []).append(
                    (number, lengths[number], start, step)
                )
            lengths[number] += edge["weight"]
    for piece, own in segments.items():
        numbers, offsets, starts, steps = map(np.array, zip(*own, strict=True))
        rows, spans = np.flatnonzero(pieces == piece), np.linalg.norm(steps, axis=1)
        for block in blocks(len(rows), starts.size):
            relative = points[rows[block], None] - starts
            ahead = np.einsum("psf,sf->ps", relative, steps) / spans
            within = ahead.clip(0, spans)
            best = (np.einsum("psf,psf->ps", relative, relative) + within * (within - 2 * ahead)).argmin(
                axis=1
            )
            branches[rows[block]] = numbers[best]
            along[rows[block]] = offsets[best] + ahead[np.arange(len(best)), best]
    for number, path in enumerate(paths):
        own_along = along[branches == number]
        if _kind(net, path[0]) == "loop":
            along[branches == number] = own_along / lengths[number] % 1
        elif len(own_along):
            along[branches == number] = (own_along - own_along.min()) / (np.ptp(own_along) or 1)
    return branches, along


def contract(net: nx.Graph, paths: list[list[int]], branches: Array, pieces: Array) -> nx.MultiGraph:
    """The graph that a result stores, in plain JSON data."""
    tips = [node for path in paths for node in (path[0], path[-1])]
    numbers = {node: number for number, node in enumerate(dict.fromkeys([*tips, *nx.isolates(net)]))}
    components = {node: number for number, nodes in enumerate(nx.connected_components(net)) for node in nodes}
    graph = nx.MultiGraph()
    for node, number in numbers.items():
        kind, facts = _kind(net, node), net.nodes[node]
        size = int(np.sum(pieces == facts["piece"])) if kind == "set" else 0
        graph.add_node(
            number, kind=kind, component=components[node], size=size, position=facts["position"].tolist()
        )
    for number, path in enumerate(paths):
        size, positions = (
            int(np.sum(branches == number)),
            [net.nodes[node]["position"].tolist() for node in path],
        )
        graph.add_edge(numbers[path[0]], numbers[path[-1]], branch=number, size=size, path=positions)
    return graph
