"""Traces a piece of the quotient as a tree of short segments, if it is thin enough to be a family of orbits."""

import networkx as nx
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import euclidean_distances

# The sizes of cell that are tried in turn, as shares of the piece's extent.
_SCALES = (1 / 28, 1 / 14, 1 / 7, 1 / 4)
_THIN = 0.25
"""The most of a neighbourhood's variance that may lie across its axis."""
_FEWEST = 6


def extent(distances: Floats) -> float:
    return float(np.quantile(distances.max(axis=1), 0.9))


def trace(points: Floats, distances: Floats, least_twig: float) -> tuple[nx.Graph, float] | None:
    """A tree whose nodes have the `rows` of their cell and its mean `point`, and the radius of the cells.

    None for a cloud that is thin at no scale. A side branch is kept if its length times its number of points
    reaches `least_twig`.
    """
    order, length = np.argsort(distances, axis=1)[:, :_FEWEST], extent(distances)
    spacing = float(np.median(distances[np.arange(len(points)), order[:, min(3, len(points) - 1)]]))
    for scale in _SCALES:
        radius = min(max(scale * length, spacing), length / 4)
        centres = _cover(distances, radius)
        cells = distances[centres].argmin(axis=0)
        near = [
            np.union1d(np.flatnonzero(distances[centre] < 1.5 * radius), order[centre]) for centre in centres
        ]
        if np.median(np.array([_thickness(points[rows]) for rows in near])[cells]) < _THIN:
            tree = _spanning_tree(points, cells)
            _prune(tree, 3 * radius, least_twig)
            return tree, radius
    return None


def _cover(distances: Floats, radius: float) -> list[int]:
    """Points that leave none further than `radius` away, each the furthest from those before it."""
    centres = [int(distances[0].argmax())]
    gaps = distances[centres[0]].copy()
    while gaps.max() > radius:
        centres.append(int(gaps.argmax()))
        np.minimum(gaps, distances[centres[-1]], out=gaps)
    return centres


def _thickness(points: Floats) -> float:
    variances = np.linalg.svd(points - points.mean(axis=0), compute_uv=False) ** 2
    return float(1 - variances[0] / variances.sum()) if variances[0] else 0.0


def _spanning_tree(points: Floats, cells: Array) -> nx.Graph:
    from scipy.sparse.csgraph import minimum_spanning_tree

    members = [np.flatnonzero(cells == cell) for cell in np.unique(cells)]
    means = np.array([points[rows].mean(axis=0) for rows in members])
    lengths = euclidean_distances(means, means)
    tree = nx.from_scipy_sparse_array(minimum_spanning_tree(lengths / lengths.max() + 1))
    for node, rows in enumerate(members):
        tree.nodes[node].update(rows=rows, point=means[node])
    for first, second, edge in tree.edges(data=True):
        edge.update(weight=lengths[first, second], traced=True)
    return tree


def walk(graph: nx.Graph, start: int, second: int) -> list[int]:
    """The nodes from `start` through `second` to the next that is not in the middle of a line."""
    path = [start, second]
    while graph.degree[path[-1]] == 2 and path[-1] != start and not graph.nodes[path[-1]].get("set"):
        path.append(next(node for node in graph[path[-1]] if node != path[-2]))
    return path


def _prune(tree: nx.Graph, shortest: float, least_twig: float) -> None:
    """Cut off the least of the side branches, again and again, while it is too short or too sparse."""
    while True:
        paths = [walk(tree, leaf, *tree[leaf]) for leaf in tree if tree.degree[leaf] == 1]
        twigs = []
        for path in (path for path in paths if tree.degree[path[-1]] > 2):
            length, count = (
                nx.path_weight(tree, path, "weight"),
                sum(len(tree.nodes[n]["rows"]) for n in path[:-1]),
            )
            if length < shortest or count < _FEWEST or length * count < least_twig:
                twigs.append((length * count, path[:-1]))
        if not twigs:
            return
        tree.remove_nodes_from(min(twigs)[1])
