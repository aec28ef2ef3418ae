"""Legends and colour bars."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ergoq.arrays import Array
from ergoq.views.figures.overlays import BOX, EDGE
from ergoq.views.geometry.captions import abridged, percentage
from ergoq.views.geometry.colours import RAMP, Colouring
from ergoq.views.geometry.maps import Ground
from ergoq.views.geometry.palette import COAST, LAND
from ergoq.views.geometry.tree import Node, Tree

_ROWS, _MOST_COLUMNS, _LONGEST = 16, 4, 34


@dataclass(frozen=True)
class Entry:
    """A line of a legend: the options of its marker or line, and its text."""

    look: dict[str, Any]
    text: str


def swatch(colour: str, text: str) -> Entry:
    return Entry(
        {"color": colour, "marker": "s", "markersize": 9, "markeredgewidth": 0, "linestyle": ""}, text
    )


def node_entry(node: Node, width: int, share: float | None = None) -> Entry:
    """Its number, and as much of its description as fits in `width` characters."""
    name = " ".join(filter(None, ["·" * bool(node.depth), node.name]))
    size = "" if share is None else f" ({percentage(share)})"
    room = width - len(name) - len(size) - 2
    words = abridged(node.description, room)
    return swatch(node.colour, f"{name}{'  ' if node.name.isdigit() else ' '}{words}".rstrip() + size)


def ground_entries(ground: Ground | None) -> list[Entry]:
    if ground is None:
        return []
    land = Entry(swatch(LAND, "").look | {"markeredgewidth": 0.5, "markeredgecolor": COAST}, "land")
    entries = [
        (ground.land, land),
        (ground.edge, Entry(EDGE, "edge of the domain")),
        (ground.box, Entry(BOX, "basis's box")),
    ]
    return [entry for lines, entry in entries if (abs(np.diff(lines, axis=0)) > 0).any()]


def add_key(axes: Axes, colouring: Colouring, rows: Array) -> None:
    """A legend of the categories that `rows` have, or a colour bar."""
    if colouring.categories is None:
        add_colour_bar(
            axes.inset_axes((1.1, 0.2, 0.03, 0.6) if axes.name == "3d" else (1.03, 0, 0.035, 1)), colouring
        )
        return
    entries = category_entries(colouring, rows)
    most = _ROWS * _MOST_COLUMNS
    if len(entries) > most:
        entries = [*entries[: most - 1], swatch("none", f"+{len(entries) - most + 1}")]
    legend = axes.legend(
        handles=[Line2D([], [], **entry.look) for entry in entries],
        labels=[entry.text for entry in entries],
        title=colouring.title,
        loc="center left",
        bbox_to_anchor=(1.08 if axes.name == "3d" else 1, 0.5),
        ncols=max(1, math.ceil(len(entries) / _ROWS)),
        handletextpad=0.1,
        columnspacing=0.6,
        alignment="left",
        frameon=False,
    )
    for text in [legend.get_title(), *legend.get_texts()]:
        text.set_parse_math(False)


def category_entries(colouring: Colouring, rows: Array) -> list[Entry]:
    met = np.roll(np.bincount(colouring.values[rows] + 1, minlength=len(colouring.palette)), -1) > 0
    none = [swatch(colouring.palette[-1], "none")] if met[-1] else []
    if colouring.tree is None:
        names = colouring.categories or ()
        return [swatch(colouring.palette[each], names[each]) for each in np.flatnonzero(met[:-1])] + none
    nodes = _nodes_met(colouring.tree, met)
    return [node_entry(node, _LONGEST if len(nodes) <= _ROWS else 0) for node in nodes] + none


def add_colour_bar(axes: Axes, colouring: Colouring, orientation: Any = "vertical") -> None:
    bar = axes.figure.colorbar(
        ScalarMappable(Normalize(*colouring.limits), RAMP), cax=axes, orientation=orientation
    )
    bar.set_label(colouring.title, parse_math=False)
    bar.locator = MaxNLocator(4 if orientation == "horizontal" else 6, steps=[1, 2, 5, 10])
    bar.outline.set_visible(False)


def _nodes_met(tree: Tree, met: Array) -> list[Node]:
    return [node for node in tree.highlights(_ROWS) if (tree.covers([node.number]) & met).any()]
