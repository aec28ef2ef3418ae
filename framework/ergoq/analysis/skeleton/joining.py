"""Joins the traced pieces of a quotient across the gaps that sampling leaves.

An orbit near a separatrix spends a share 1 − O(1/log δ) of its time at the saddle, where δ is its distance.
No sample comes near the limit, so there is a wide gap. But the averages approach the saddle's along a straight
line, and the families that meet there are those whose ends point at one place.
"""

import itertools
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ergoq.analysis.skeleton.curves import walk
from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import euclidean_distances

_AIM = np.sin(np.radians(45))
# As shares of the quotient's diameter: how far an end is followed to a junction, and to another branch's side.
_FURTHEST, _NEAR = 0.8, 0.15


@dataclass(frozen=True)
class _End:
    node: int
    point: Floats
    rays: list[tuple[Floats, Floats]]
    """Origins and directions: from the tip, and from just behind it, as a stray point may have bent the tip."""
    radius: float
    length: float
    """Of its branch."""
    middle: Floats
    stride: float
    """The longest of its branch's segments."""

    def reach(self, targets: Floats) -> Floats:
        """The distance to each of the `targets` (..., F) that it points at, and infinity for the others."""
        aimed = np.zeros(targets.shape[:-1], bool)
        for origin, direction in self.rays:
            distances, ahead = np.linalg.norm(targets - origin, axis=-1), (targets - origin) @ direction
            aside = np.sqrt(np.maximum(distances**2 - ahead**2, 0))
            aimed |= (ahead > 0) & (aside <= _AIM * distances + self.radius / 2)
        return np.where(aimed, np.linalg.norm(targets - self.point, axis=-1), np.inf)


def join(net: nx.Graph, size: float) -> list[tuple[int, int]]:
    """Add edges and junctions to `net`. Returns the pairs of pieces that are one family with a hole in it."""
    ends = [_end(net, node) for node in net if net.degree[node] == 1]
    _join_sets(net, ends, size)
    _join_junctions(net, _free(net, ends), size)
    continued = _join_pairs(net, _free(net, ends))
    _join_sides(net, _free(net, ends), size)
    return continued


def _end(net: nx.Graph, node: int) -> _End:
    path, radius = walk(net, node, *net[node]), net.nodes[node]["radius"]
    points = np.array([net.nodes[each]["point"] for each in path])
    strides = np.linalg.norm(np.diff(points, axis=0), axis=1)
    rays = [_ray(points[first:], radius) for first in range(min(2, len(path) // 2))]
    return _End(node, points[0], rays, radius, strides.sum(), points[len(path) // 2], strides.max())


def _ray(points: Floats, radius: float) -> tuple[Floats, Floats]:
    """Through the first of the points, from one far enough back that the cells' scatter does not tilt it."""
    lengths = np.linalg.norm(points[1:] - points[0], axis=1)
    back = min(int(np.searchsorted(np.maximum.accumulate(lengths), 2.5 * radius)), (len(lengths) - 1) // 2)
    return points[0], (points[0] - points[back + 1]) / (lengths[back] or 1)


def _free(net: nx.Graph, ends: list[_End]) -> list[_End]:
    return [end for end in ends if net.degree[end.node] == 1]


def _neighbouring(ends: list[_End], count: int) -> list[list[_End]]:
    """Groups of so many ends, of which all are among the few nearest to one."""
    if len(ends) < count:
        return []
    points = np.array([end.point for end in ends])
    nearest = np.argsort(euclidean_distances(points, points), axis=1)[:, :7].tolist()
    groups = {
        tuple(sorted((own, *others)))
        for own, *row in nearest
        for others in itertools.combinations(row, count - 1)
    }
    return [[ends[member] for member in group] for group in sorted(groups)]


def _link(net: nx.Graph, first: int, second: int) -> None:
    net.add_edge(first, second, weight=np.linalg.norm(net.nodes[first]["point"] - net.nodes[second]["point"]))


def _join_sets(net: nx.Graph, ends: list[_End], size: float) -> None:
    """A family of tori ends in the nearest chaotic set that it approaches."""
    options = []
    for end, node in itertools.product(ends, [node for node, is_set in net.nodes(data="set") if is_set]):
        gap, inner = (
            np.linalg.norm(net.nodes[node]["cloud"] - at, axis=1).min() for at in (end.point, end.middle)
        )
        if gap < min(inner, _FURTHEST * size):
            options.append((gap, end.node, node))
    for _, end_node, node in sorted(options):
        if net.degree[end_node] == 1:
            _link(net, end_node, node)


def _join_junctions(net: nx.Graph, ends: list[_End], size: float) -> None:
    """Three ends or more that point at one place. Two alone may be families that merely look alike."""
    if len(ends) < 3:
        return
    places = np.array(
        [_meeting([end.rays[n] for end in group]) for group in _neighbouring(ends, 3) for n in (0, -1)]
    )
    reaches = np.array([end.reach(places) for end in ends])
    reaches[reaches > _FURTHEST * size] = np.inf
    while np.isfinite(costs := np.sort(reaches, axis=0)[:3].sum(axis=0)).any():
        best = int(costs.argmin())
        members: Array = np.flatnonzero(reaches[:, best] <= 1.5 * np.sort(reaches[:, best])[2])
        nodes, junction = [ends[member].node for member in members], max(net) + 1
        position = np.mean([net.nodes[node]["position"] for node in nodes], axis=0)
        net.add_node(junction, point=places[best], position=position)
        for node in nodes:
            _link(net, node, junction)
        reaches[members] = np.inf


def _meeting(rays: list[tuple[Floats, Floats]]) -> Floats:
    """The point nearest to all the lines, by least squares. Parallel lines meet between their origins."""
    origins, directions = np.swapaxes(rays, 0, 1)
    offsets = origins.mean(axis=0) - origins
    coupling = 1.001 * np.eye(len(rays)) - directions @ directions.T / len(rays)
    along = np.linalg.solve(coupling, np.einsum("rf,rf->r", directions, offsets))
    return origins.mean(axis=0) + along @ directions / len(rays)


def _join_pairs(net: nx.Graph, ends: list[_End]) -> list[tuple[int, int]]:
    """Two ends that touch, or face each other across a gap that is short beside their branches."""
    options, continued = [], []
    for first, second in _neighbouring(ends, 2):
        gap = float(max(first.reach(second.point), second.reach(first.point)))
        if (direct := float(np.linalg.norm(first.point - second.point))) < 2 * min(
            first.stride, second.stride
        ):
            gap = direct if first.rays[0][1] @ second.rays[0][1] < 0.5 else gap
        if gap < (first.length + second.length) / 8:
            options.append((gap, first.node, second.node))
    for _, *nodes in sorted(options):
        if all(net.degree[node] == 1 for node in nodes):
            _link(net, *nodes)
            continued.append((net.nodes[nodes[0]]["piece"], net.nodes[nodes[1]]["piece"]))
    return continued


def _join_sides(net: nx.Graph, ends: list[_End], size: float) -> None:
    """An end that points at the side of another piece's branch, as a narrow resonance does."""
    for end in ends:
        own = net.nodes[end.node]["piece"]
        others = [node for node, piece in net.nodes(data="piece") if piece not in (own, None)]
        if not others or net.degree[end.node] != 1:
            continue
        points = np.array([net.nodes[node]["point"] for node in others])
        nearest = int(np.linalg.norm(points - end.point, axis=1).argmin())
        node = others[nearest]
        is_inner = net.degree[node] > 1 and all(len(walk(net, node, each)) > 3 for each in net[node])
        if is_inner and end.reach(points).min() < _NEAR * size:
            _link(net, end.node, node)
