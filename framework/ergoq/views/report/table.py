"""The rows of the report's tree of structures."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array
from ergoq.interfaces.averager import REGULARITIES
from ergoq.views.geometry.captions import interval, percentage
from ergoq.views.geometry.colours import Colouring, columns
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.tree import Node

_MOST_ROWS, _OPEN_ROWS = 1000, 10
_NUMERIC = ("Size", "Share", "Confidence")


@dataclass(frozen=True)
class Row:
    """A node, whether it has children in the table and shows them at first, and its cells by heading."""

    node: Node
    has_children: bool
    opened: bool
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Columns that would be empty are left out. `headings` says of each whether it holds numbers."""

    headings: dict[str, bool]
    rows: list[Row]
    unlisted: int

    @classmethod
    def of(cls, views: DefaultViews) -> "Table":
        tree, cells = views.tree, _Cells(views)
        nodes = tree.listed(_MOST_ROWS)[:_MOST_ROWS]
        parents = {node.parent for node in nodes}
        # As many levels are open as leave the whole top level in sight.
        depths = np.bincount([node.depth for node in nodes if node.kind != "escaped"], minlength=1)
        open_depths = int(np.count_nonzero(depths.cumsum() <= _OPEN_ROWS - 2 * (len(views.first) > 1))) - 1
        rows = [
            Row(
                node,
                node.number in parents,
                node.depth < open_depths and node.kind != "escaped",
                cells.of(node),
            )
            for node in nodes
        ]
        if in_none := int((tree.classes < 0).sum()):
            none = Node(-1, "none", -1, 0, "", "in no structure", in_none, tree.none_colour)
            rows.append(Row(none, has_children=False, opened=False, cells=cells.of(none)))
        names = dict.fromkeys(
            name for row in sorted(rows, key=lambda row: -len(row.cells)) for name in row.cells
        )
        headings = {
            name: name in _NUMERIC or name.startswith("Median")
            for name in names
            if any(row.cells.get(name) for row in rows)
        }
        return cls(headings, rows, len(tree.nodes) - len(nodes))


class _Cells:
    """Sums are taken once for each class, since there may be hundreds of rows and a million trajectories."""

    def __init__(self, views: DefaultViews) -> None:
        self._views, result, tree = views, views.result, views.tree
        known = np.isfinite(result.confidence)
        self._confidence = self._sums(np.where(known, result.confidence, 0))
        self._known = self._sums(known)
        self._regularity = np.array(
            [self._sums(columns(result)["regularity"] == code) for code in range(len(REGULARITIES))]
        )
        self._sample = np.flatnonzero(views.sampled)
        self._sample_classes = tree.classes[self._sample]

    def of(self, node: Node) -> dict[str, str]:
        result = self._views.result
        cells = {"Size": f"{node.size:,}", "Share": percentage(node.size / len(result))}
        cells |= {"Kind": node.kind if node.kind != "other" else "", "What it is": node.description}
        if node.number < 0:
            return cells | {"Typical trajectory": self._typical(self._sample[self._sample_classes < 0])}
        if node.kind == "escaped":
            return cells
        covered = self._views.tree.covers([node.number])
        known, orbits = self._known[covered].sum(), self._regularity[:, covered].sum(axis=1)
        cells["Confidence"] = f"{self._confidence[covered].sum() / known:.2f}" if known else ""
        classed = orbits[1:].any() and not self._views.finite
        cells["Orbits"] = (
            f"{orbits.max() / orbits.sum():.0%} {REGULARITIES[orbits.argmax()]}" if classed else ""
        )
        cells["Exists"] = self._lifetime(node.number)
        for name in result.diagnostics:
            median = result.structures.at[node.number, f"median_{name}"]
            cells[f"Median {Colouring.title_of(result, name)}"] = (
                f"{median:.3g}" if np.isfinite(median) else ""
            )
        return cells | {"Typical trajectory": self._typical(self._sample[covered[self._sample_classes]])}

    def _sums(self, values: Array) -> Array:
        """For each class, in the order of a mask that the tree's `classes` index."""
        tree = self._views.tree
        return np.roll(np.bincount(tree.classes + 1, values, len(tree.nodes) + 1), -1)

    def _lifetime(self, number: int) -> str:
        result = self._views.result
        if result.motion is None or not len(
            times := result.motion.times[np.isfinite(result.motion.centres[number, :, 0])]
        ):
            return ""
        return interval(result.space, times[0], times[-1])

    def _typical(self, rows: Array) -> str:
        if not len(rows):
            return ""
        result = self._views.result
        coordinates = np.nan_to_num(result.coordinates[rows[:2000]])
        typical = rows[np.argmin(abs(coordinates - np.median(coordinates, axis=0)).sum(axis=1))]
        state = result.initial_states[typical]
        seed = ", ".join(f"{value:.4g}" for value in state[:4]) + ", …" * (len(state) > 4)
        return f"{result.ids[typical]} at ({seed})"
