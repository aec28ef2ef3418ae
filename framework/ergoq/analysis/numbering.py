"""Checks a clusterer's tree of structures, and numbers it in the order that results have."""

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import PluginError
from ergoq.interfaces.clusterer import Clusterer
from ergoq.interfaces.contracts import expect, title
from ergoq.structures import KINDS, Motion, Structures

_RESERVED_COLUMNS = ("parent", "kind", "size", "depth")


def checked(clusterer: Clusterer, given: object, count: int) -> Structures:
    """`given` with its parts as arrays. Raises `PluginError` unless it is a tree over `count` trajectories."""
    if not isinstance(given, Structures):
        raise PluginError(f"{title(clusterer)} gave a {type(given).__name__}; expected `Structures`.")
    parents = expect(clusterer, "parents", given.parents, (-1,), finite=True)
    labels = expect(clusterer, "labels", given.labels, (count,), finite=True)
    total = len(parents)
    if not np.isin(np.r_[labels, parents], np.arange(-1, total)).all():
        raise PluginError(f"{title(clusterer)} must give labels and parents from −1 to {total - 1}.")
    kinds = expect(clusterer, "kinds", given.kinds, (total,)).tolist()
    if not set(kinds) <= set(KINDS):
        raise PluginError(f"{title(clusterer)} must give kinds among {', '.join(KINDS)}.")
    if given.evidence.keys() & set(_RESERVED_COLUMNS):
        raise PluginError(f"{title(clusterer)} cannot name evidence {', '.join(_RESERVED_COLUMNS)}.")
    evidence = {name: expect(clusterer, name, values, (total,)) for name, values in given.evidence.items()}
    confidence = given.confidence
    if confidence is not None:
        confidence = expect(clusterer, "confidence", confidence, (count,)).astype(float)
        if ((confidence < 0) | (confidence > 1)).any():
            raise PluginError(f"{title(clusterer)} must give a confidence from 0 to 1.")
    if given.motion is not None:
        times = expect(clusterer, "times of motion", given.motion.times, (-1,), finite=True)
        expect(clusterer, "centres", given.motion.centres, (total, len(times), -1))
        expect(clusterer, "outlines", given.motion.outlines, (total, len(times), -1, 2))
    return Structures(labels.astype(int), parents.astype(int), kinds, evidence, confidence, given.motion)


def renumbered(tree: Structures) -> Structures:
    """Level by level from the top; within a level by parent, then largest first. Empty structures are dropped.

    Ties go to the structure that holds the earlier trajectory.
    """
    lineage, sizes = tree.lineage(), tree.sizes()
    depths = (lineage >= 0).sum(axis=0) - 1
    firsts = _first_trajectories(tree, lineage)
    # The last entry maps −1 to itself.
    numbers = np.full(len(sizes) + 1, -1)
    order: list[int] = []
    for depth in range(len(lineage)):
        level = np.flatnonzero((depths == depth) & (sizes > 0))
        level = level[np.lexsort((firsts[level], -sizes[level], numbers[tree.parents[level]]))]
        numbers[level] = len(order) + np.arange(len(level))
        order += level.tolist()
    motion = tree.motion and Motion(
        tree.motion.times, tree.motion.centres[order], tree.motion.outlines[order]
    )
    return Structures(
        labels=numbers[tree.labels],
        parents=numbers[tree.parents[order]],
        kinds=[tree.kinds[each] for each in order],
        evidence={name: values[order] for name, values in tree.evidence.items()},
        confidence=tree.confidence,
        motion=motion,
    )


def _first_trajectories(tree: Structures, lineage: Array) -> Array:
    own = np.full(len(tree.parents) + 1, len(tree.labels))
    np.minimum.at(own, tree.labels, np.arange(len(tree.labels)))
    firsts = own.copy()
    for ancestors in lineage:
        np.minimum.at(firsts, ancestors, own[:-1])
    return firsts[:-1]
