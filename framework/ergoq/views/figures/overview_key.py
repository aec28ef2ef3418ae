"""The key under the overview. The more structures there are, the less it says of each. Lengths are in inches."""

import math
from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ergoq.views.figures import keys
from ergoq.views.figures.keys import Entry
from ergoq.views.figures.styling import write_at
from ergoq.views.geometry.captions import percentage
from ergoq.views.geometry.colours import Colouring
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.maps import Ground
from ergoq.views.geometry.tree import Node

_LINE, _MARGIN, _SWATCH, _NARROWEST = 0.23, 0.3, 0.45, 1.3
_CHARACTERS_PER_INCH = 14.5
_ROWS, _MOST_WITH_CHILDREN, _MOST_ENTRIES = 8, 16, 96


@dataclass(frozen=True)
class OverviewKey:
    entries: list[Entry]
    columns: int

    @classmethod
    def of(
        cls, views: DefaultViews, colouring: Colouring, ground: Ground | None, width: float
    ) -> "OverviewKey":
        width, tree, count = width - 2 * _MARGIN, views.tree, len(views.result)
        if colouring.tree is None and colouring.categories is not None:
            entries = keys.category_entries(colouring, views.seeds.selection.shown.rows)[:_MOST_ENTRIES]
            return cls(entries + keys.ground_entries(ground), int(width / 2))

        nodes = tree.highlights(_MOST_WITH_CHILDREN)
        if colouring.name != "fine_label":
            nodes = [node for node in tree.below() if not node.depth or node.kind == "escaped"]
        nodes = nodes[:_MOST_ENTRIES]
        columns = _columns(nodes, width)
        room = int((width / columns - _SWATCH) * _CHARACTERS_PER_INCH)
        entries = [keys.node_entry(node, room, node.size / count) for node in nodes]
        if colouring.tree is None:
            # The colours mean something else, but what the structures are is still worth saying.
            entries = [
                keys.swatch("none", entry.text)
                for entry, node in zip(entries, nodes, strict=True)
                if node.description
            ]
        elif tree.nodes and (in_none := (tree.classes < 0).sum()):
            entries.append(keys.swatch(tree.none_colour, f"in no structure ({percentage(in_none / count)})"))
        unlisted = tree.structure_count - sum(node.kind != "escaped" for node in nodes)
        if unlisted and colouring.tree is not None:
            entries.append(keys.swatch("none", f"{unlisted:,} more in the report"))
        return cls(entries + keys.ground_entries(ground), columns)

    @property
    def rows(self) -> int:
        return math.ceil(len(self.entries) / self.columns)

    @property
    def height(self) -> float:
        return 0.2 + _LINE * self.rows

    def draw(self, figure: Figure) -> None:
        """Along the foot of the figure."""
        for place, entry in enumerate(self.entries):
            column, row = divmod(place, self.rows)
            left = _MARGIN + 0.1 + (figure.get_figwidth() - 2 * _MARGIN) * column / self.columns
            lower = self.height - _LINE * (row + 1)
            across = [left] if "marker" in entry.look else [left - 0.11, left + 0.11]
            figure.add_artist(
                Line2D(across, [lower] * len(across), transform=figure.dpi_scale_trans, **entry.look)
            )
            write_at(figure, left + 0.17, lower, entry.text, fontsize=9)


def _columns(nodes: list[Node], width: float) -> int:
    """As many as hold every description whole, or more if there would be too many rows."""
    longest = max((len(keys.node_entry(node, 1000, share=0.001).text) for node in nodes), default=10)
    whole = int(width / (_SWATCH + longest / _CHARACTERS_PER_INCH))
    return max(1, whole, min(math.ceil(len(nodes) / _ROWS), int(width / _NARROWEST)))
