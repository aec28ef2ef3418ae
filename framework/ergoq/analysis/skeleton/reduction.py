"""Cuts the quotient into pieces, traces each, and joins them into the skeleton."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ergoq.analysis.skeleton.branches import contract, find_paths, project
from ergoq.analysis.skeleton.curves import extent, trace
from ergoq.analysis.skeleton.joining import join
from ergoq.analysis.skeleton.pieces import (
    PROMINENCE,
    diameter,
    find_pieces,
    is_mixed,
    noise,
    part_chaos,
    without_twins,
)
from ergoq.arrays import Array, Floats
from ergoq.interfaces.embedding import Embedded
from ergoq.interfaces.quotient import Quotient, euclidean_distances
from ergoq.neighbors import blocks, spread_out

_LANDMARKS, _DIMENSIONS, _TRACED_POINTS = 400, 40, 1500


@dataclass(frozen=True)
class Skeleton:
    """The components, branches, junctions and loops of a quotient of N points."""

    graph: nx.MultiGraph
    """An edge for each family of orbits. A node's `kind` is `end`, `junction`, `loop` or `set`."""
    branches: Array
    """(N,) the branch that each point lies on, largest first; −1 for none."""
    branch_coordinates: Floats
    """(N,) position along that branch, from 0 to 1; NaN for none."""
    pieces: Array
    """(N,) the groups that gaps set apart, with any chaotic layer as one more; −1 for none."""


def skeletonise(quotient: Quotient, embedded: Embedded) -> Skeleton:
    """The skeleton, from the quotient's distances. `embedded` gives only the positions for drawing it."""
    return reduce_to_skeleton(quotient, embedded, parting_chaos=True)


def reduce_to_skeleton(quotient: Quotient, embedded: Embedded, *, parting_chaos: bool) -> Skeleton:
    """`parting_chaos` changes only the `pieces`, and nearly doubles the work."""
    if quotient._thinned is None:
        return _skeletonise(quotient, embedded.coordinates, parting_chaos=parting_chaos)
    sample, thinning = quotient._thinned
    found = _skeletonise(sample, embedded.coordinates[thinning.rows], parting_chaos=parting_chaos)
    branches, pieces = thinning.extend(found.branches), thinning.extend(found.pieces)
    for *_, edge in found.graph.edges(data=True):
        edge["size"] = int(np.sum(branches == edge["branch"]))
    for node in found.graph.nodes.values():
        node["size"] = round(node["size"] * quotient.count / sample.count)
    return Skeleton(found.graph, branches, thinning.extend(found.branch_coordinates), pieces)


def _skeletonise(quotient: Quotient, coordinates: Floats, *, parting_chaos: bool) -> Skeleton:
    size = diameter(quotient)
    pieces = find_pieces(quotient, size, np.arange(quotient.count))
    members = [np.flatnonzero(pieces == piece) for piece in range(pieces.max() + 1)]
    points = _flatten(quotient, members)
    net = nx.disjoint_union_all(
        _outline(quotient, points, coordinates, rows, piece, size) for piece, rows in enumerate(members)
    )
    families = DisjointSet(range(len(members)))
    for pair in join(net, size):
        families.merge(*pair)
    paths = find_paths(net)
    branches, along = project(net, paths, points, pieces)
    order = np.argsort(-np.bincount(branches[branches >= 0], minlength=len(paths)), kind="stable")
    paths, branches = [paths[number] for number in order], np.append(np.argsort(order), -1)[branches]
    graph = contract(net, paths, branches, pieces)
    merged = np.unique([families[piece] for piece in range(len(members))], return_inverse=True)[1]
    pieces = np.append(merged, -1)[pieces]
    return Skeleton(graph, branches, along, part_chaos(quotient, size, pieces) if parting_chaos else pieces)


def _flatten(quotient: Quotient, members: list[Array]) -> Floats:
    """A few Euclidean coordinates with nearly the quotient's distances, by landmark scaling (de Silva and Tenenbaum).

    An embedding would bend the lines that the skeleton follows, and shrink each separate piece to a point.
    """
    landmarks = np.concatenate([spread_out(rows, max(8, _LANDMARKS // len(members))) for rows in members])
    squares = quotient.between(landmarks, landmarks) ** 2
    means = squares.mean(axis=0)
    values, vectors = np.linalg.eigh((means[:, None] + means - squares - means.mean()) / 2)
    kept = np.flatnonzero(values > 1e-10 * abs(values).max())[-_DIMENSIONS:]
    inverse, everything = vectors[:, kept] / np.sqrt(values[kept]) / 2, np.arange(quotient.count)
    parts = [
        (means - quotient.between(everything[block], landmarks) ** 2) @ inverse
        for block in blocks(quotient.count, len(landmarks))
    ]
    return np.concatenate(parts) if len(kept) else np.zeros((quotient.count, 1))


def _outline(
    quotient: Quotient, points: Floats, coordinates: Floats, rows: Array, piece: int, size: float
) -> nx.Graph:
    """A piece as a tree of segments, or as one node if it is a single invariant set or a shapeless cloud."""
    some = spread_out(rows, _TRACED_POINTS)
    own = points[some]
    distances = euclidean_distances(own, own)
    if (merged := without_twins(distances, quotient.resolution)) is not None:
        some, own, distances = some[merged[0]], own[merged[0]], distances[np.ix_(merged[0], merged[0])]
    is_long = len(own) > 2 and extent(distances) > max(
        0.02 * size, 7 * float(np.median(noise(quotient)[some]))
    )
    least_twig = PROMINENCE * size * quotient.count * len(some) / len(rows)
    traced = trace(own, distances, least_twig) if is_long and not is_mixed(quotient, some) else None
    if traced is None:
        node = nx.empty_graph(1)
        position = np.median(coordinates[some], axis=0)
        node.nodes[0].update(
            set=True, piece=piece, point=np.median(own, axis=0), cloud=own, position=position
        )
        return node
    tree, radius = traced
    for facts in tree.nodes.values():
        facts.update(piece=piece, radius=radius, position=coordinates[some[facts["rows"]]].mean(axis=0))
    return tree
