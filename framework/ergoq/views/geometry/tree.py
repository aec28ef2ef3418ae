"""The classes of trajectory that pictures tell apart: the tree of structures, and those that escaped."""

import functools
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array
from ergoq.result import Result
from ergoq.structures import Structures
from ergoq.views.geometry import clouds, palette
from ergoq.views.geometry.captions import with_time_unit
from ergoq.views.geometry.exits import EXITS, exits

_KIND_NAMES = {"chaotic": "chaotic set", "tori": "family of tori", "islands": "island chain", "other": ""}
_CELLS = 1000
# Escapes are shaded by their time, in so many classes of equal size, if there are enough of them.
_ESCAPE_SHADES, _FEWEST_SHADED = 4, 40
_TREES: weakref.WeakKeyDictionary[Result, "Tree"] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Node:
    """A structure, or a class of escaped trajectories.

    Attributes
    ----------
    number
        That of `Result.structures`. The classes of escape come after the structures.
    name
        The number as text, or the words for a class of escape.
    parent
        −1 at the top level.
    kind
        As in `Result.structures`, or `escaped`.
    size
        The trajectories in it and below it.
    """

    number: int
    name: str
    parent: int
    depth: int
    kind: str
    description: str
    size: int
    colour: str


@dataclass(frozen=True, eq=False)
class Tree:
    """Every view takes its numbers and colours from here.

    Attributes
    ----------
    nodes
        In the order of their numbers.
    classes : (N,)
        The deepest node that holds each trajectory; −1 for none.
    structure_count
        How many of the nodes are structures.
    background
        The structure in which the others lie, such as a chaotic sea. It is grey, and left out in 3D.
    attractor_sorts
        The column `attractor` of `Result.structures`, if there is one.
    """

    nodes: Sequence[Node]
    classes: Array
    structure_count: int
    background: int | None
    attractor_sorts: Sequence[str]

    @classmethod
    def of(cls, result: Result) -> "Tree":
        if result not in _TREES:
            background = _background(result)
            structures = _structures(result, background)
            escapes, classes = _escapes(result, len(structures))
            sorts = list(result._tree.evidence.get("attractor", ()))
            _TREES[result] = cls([*structures, *escapes], classes, len(structures), background, sorts)
        return _TREES[result]

    @functools.cached_property
    def _children(self) -> dict[int, list[Node]]:
        children: dict[int, list[Node]] = {}
        for node in self.nodes:
            children.setdefault(node.parent, []).append(node)
        return children

    def children(self, number: int) -> list[Node]:
        """Those of −1 are the top level."""
        return self._children.get(number, [])

    def below(self, number: int = -1) -> Iterator[Node]:
        """All descendants, each followed by its own."""
        for child in self.children(number):
            yield child
            yield from self.below(child.number)

    def covers(self, numbers: Sequence[int]) -> Array:
        """A mask that `classes` index: these nodes and all below them. −1 is all that are in no structure."""
        covered = np.zeros(len(self.nodes) + 1, bool)
        for number in numbers:
            if number < 0:
                covered[self.structure_count :] = True
            else:
                covered[[number, *(node.number for node in self.below(number))]] = True
        return covered

    def members(self, numbers: Sequence[int]) -> Array:
        """(N,) whether each trajectory is in one of these nodes."""
        return self.covers(numbers)[self.classes]

    def of_kind(self, *kinds: str) -> list[int]:
        return [node.number for node in self.nodes if node.kind in kinds]

    def attractors(self, sort: str) -> list[int]:
        """The attractors that are a `fixed point`, a `cycle`, a `torus` or `strange`."""
        return [number for number, each in enumerate(self.attractor_sorts) if each == sort]

    def listed(self, most: int) -> list[Node]:
        """The whole top level, and the largest nodes below it up to `most` in all, in the order of the tree."""
        deeper = sorted(
            (node for node in self.nodes if node.depth), key=lambda node: (-node.size, node.depth)
        )
        kept = {node.number for node in deeper[: max(0, most - len(self.children(-1)))]}
        return [node for node in self.below() if not node.depth or node.number in kept]

    def highlights(self, most: int) -> list[Node]:
        """For a key with little room: the top level, each followed by its largest chains and other leaves.

        Bands of tori are only what lies between the chains, so they come last.
        """
        deeper = [
            node
            for node in self.nodes
            if node.depth and (node.kind != "tori" or not self.children(node.number))
        ]
        deeper.sort(key=lambda node: (node.kind == "escaped", self.is_band(node), -node.size))
        kept = {node.number for node in deeper[: max(0, most - len(self.children(-1)))]}
        return [node for node in self.below() if not node.depth or node.number in kept]

    @staticmethod
    def is_band(node: Node) -> bool:
        return node.kind == "tori" and node.depth > 0

    @property
    def none_colour(self) -> str:
        return palette.NONE if self.structure_count else palette.NONE_ALONE


def _structures(result: Result, background: int | None) -> list[Node]:
    tree = result._tree
    colours, depths = _colours(tree, background), (tree.lineage() >= 0).sum(axis=0) - 1
    descriptions = tree.evidence.get("description", [""] * len(depths))
    rows = zip(
        tree.parents.tolist(), depths.tolist(), tree.kinds, descriptions, tree.sizes().tolist(), strict=True
    )
    return [
        Node(
            number,
            str(number),
            parent,
            depth,
            kind,
            str(text) or _KIND_NAMES.get(kind, kind),
            size,
            colours[number],
        )
        for number, (parent, depth, kind, text, size) in enumerate(rows)
    ]


def _colours(tree: Structures, background: int | None) -> dict[int, str]:
    """A hue for each top-level structure. Bands of tori keep near their parent's shade, and the rest stand out."""
    hued = [number for number in np.flatnonzero(tree.parents < 0).tolist() if number != background]
    colours = dict(zip(hued, palette.distinct_colours(len(hued)), strict=True))
    if background is not None:
        colours[background] = palette.BACKGROUND
    bands = (np.array(tree.kinds, dtype=str) == "tori") & (tree.parents >= 0)
    # A band is shaded from the nearest structure above it that is no band, so that shades do not drift apart.
    anchors = tree.parents.copy()
    while (through := (anchors >= 0) & bands[anchors]).any():
        anchors[through] = tree.parents[anchors[through]]
    own_sizes = np.bincount(tree.labels + 1, minlength=len(bands) + 1)[1:]
    depths = (tree.lineage() >= 0).sum(axis=0)
    for anchor in sorted(set(anchors.tolist()) - {-1}, key=lambda number: depths[number]):
        for slight in (False, True):
            numbers = np.flatnonzero((anchors == anchor) & (bands == slight))
            numbers = numbers[np.argsort(-own_sizes[numbers], kind="stable")] if slight else numbers
            shades = palette.shades(
                colours[anchor], len(numbers), [*colours.values(), palette.NONE], slight=slight
            )
            colours.update(zip(numbers.tolist(), shades, strict=True))
    return colours


def _escapes(result: Result, first: int) -> tuple[list[Node], Array]:
    """A node for each way of escape, numbered from `first`, and the class of every trajectory."""
    classes, ways = result.fine_labels.astype(np.int32), exits(result)
    nodes: list[Node] = []

    def add(rows: Array, name: str, parent: int, colour: str) -> int:
        low, high = result.durations[rows].min(), result.durations[rows].max()
        span = f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
        text, number = f"after {with_time_unit(span, result.space)}", first + len(nodes)
        nodes.append(Node(number, name, parent, int(parent >= 0), "escaped", text, len(rows), colour))
        classes[rows] = number
        return number

    for way, name in enumerate(EXITS):
        rows = np.flatnonzero((ways == way) & (result.labels < 0))
        if not len(rows):
            continue
        parent = add(rows, name, -1, palette.EXIT_COLOURS[way])
        times = result.durations[rows]
        limits = np.quantile(times, np.arange(1, _ESCAPE_SHADES) / _ESCAPE_SHADES)
        present, steps = np.unique(np.searchsorted(limits, times), return_inverse=True)
        if len(present) > 1 and len(rows) >= max(_FEWEST_SHADED, 0.05 * len(result)):
            for step, shade in enumerate(palette.light_to_dark(palette.EXIT_COLOURS[way], len(present))):
                add(rows[steps == step], "", parent, shade)
    return nodes, classes


def _background(result: Result) -> int | None:
    kinds = [
        kind for kind, parent in zip(result._tree.kinds, result._tree.parents, strict=True) if parent < 0
    ]
    if len(kinds) < 2:
        return None
    if set(kinds) == {"other"}:
        return _surrounding(result, len(kinds))
    return kinds.index("chaotic") if "chaotic" in kinds else None


def _surrounding(result: Result, count: int) -> int | None:
    """The structure that reaches most of the cells of a coarse grid, and far more than any other."""
    space, labelled = result.space, result.labels >= 0
    # Where the axes are bent into a ring, the outermost tori are as wide as a sea.
    if space.dimension not in (2, 3) or len(space.picture or ()) == 3:
        return None
    cloud = clouds.seeds(result) if clouds.finite_time(result) else clouds.orbits(result, labelled, 100_000)
    cloud = cloud.only(labelled[cloud.rows])
    side = round(min(_CELLS, max(len(cloud) / 4, 1)) ** (1 / space.dimension))
    unit = (cloud.states - cloud.states.min(axis=0)) / np.maximum(np.ptp(cloud.states, axis=0), 1e-300)
    cells = np.minimum(unit * side, side - 1).astype(int) @ side ** np.arange(space.dimension)
    visited = np.zeros((count, side**space.dimension), bool)
    visited[result.labels[cloud.rows], cells] = True
    spread = visited.sum(axis=1)
    runner_up, widest = np.argsort(spread)[-2:]
    regular = clouds.of_regularity(result, "regular")[result.labels == widest].mean() > 0.5
    surrounds = spread[widest] > max(0.5 * visited.any(axis=0).sum(), 1.5 * spread[runner_up])
    return int(widest) if surrounds and not (regular and space.dimension == 2) else None
