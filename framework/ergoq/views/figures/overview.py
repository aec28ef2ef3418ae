"""`overview.png`: the main pictures, the quotient, and a key that says what each structure is.

It is laid out by hand, in inches, because matplotlib's own layout draws everything twice.
"""

import math
import os
import textwrap
import weakref
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ergoq.result import Result
from ergoq.views.figures import keys
from ergoq.views.figures.charts import draw_quotient_points
from ergoq.views.figures.keys import Entry
from ergoq.views.figures.states import draw
from ergoq.views.figures.styling import house_style, png
from ergoq.views.geometry.captions import percentage
from ergoq.views.geometry.colours import Colour, Colouring
from ergoq.views.geometry.default_views import DefaultViews, View
from ergoq.views.geometry.headline import answer, period_covered, subject, verdict

_HEIGHT, _QUOTIENT, _LEFT, _BELOW, _LINE, _WIDEST = 5.0, 3.1, 0.85, 0.6, 0.23, 9.0
_CHARACTERS_PER_INCH = 14.5
_KEY_ROWS, _MOST_ENTRIES = 6, 96
# A run wants the picture twice: in the report, and beside it.
_DRAWN: weakref.WeakKeyDictionary[Result, bytes] = weakref.WeakKeyDictionary()


def write_overview(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a PNG of the structures and the quotient. It needs no OpenGL."""
    Path(path).write_bytes(overview(DefaultViews(result)))


def overview(views: DefaultViews) -> bytes:
    if views.result not in _DRAWN:
        with house_style():
            figure = Figure()
            draw_overview(figure, views)
            _DRAWN[views.result] = png(figure, dpi=110)
    return _DRAWN[views.result]


def draw_overview(figure: Figure, views: DefaultViews, colour: Colour = None) -> None:
    """Fill an empty figure, and give it the size that suits."""
    result, panels = views.result, _panels(views)
    colouring = Colouring.of(result, colour)
    boxes, right, height = _arranged(panels)
    has_quotient = bool(result.coordinates.shape[1])
    has_bar = colouring.categories is None
    width = max(right + (_LEFT + _QUOTIENT) * (has_quotient or has_bar) + 0.3, 10)
    entries, columns = _key(views, colouring, panels, width)
    heading = _heading(result, width)
    bottom = _BELOW + _LINE * math.ceil(len(entries) / columns) + 0.2
    figure.set_size_inches(width, bottom + height + 0.75 + _LINE * len(heading))

    def add_axes(left: float, lower: float, across: float, up: float, **options: Any) -> Any:
        total = figure.get_figheight()
        return figure.add_axes(
            (left / width, (bottom + lower) / total, across / width, up / total), **options
        )

    for view, box in zip(panels, boxes, strict=True):
        axes = add_axes(*box, projection="3d" if view.selection.frame.dimension == 3 else None)
        draw(view.drawing, axes, colouring)
        if axes.name == "3d":
            # Its own title would follow the box, and not line up with the others.
            axes.set_title("")
            _write(
                figure,
                box[0] + box[2] / 2,
                bottom + height + 0.15,
                view.drawing.caption,
                {"fontsize": 11, "ha": "center"},
            )
    side = min(_QUOTIENT, height - has_bar)
    if has_quotient:
        draw_quotient_points(result, add_axes(right + _LEFT, height - side, _QUOTIENT, side), None, colouring)
    if has_bar:
        keys.add_colour_bar(
            add_axes(right + _LEFT, max(height - side - 0.95, 0), _QUOTIENT, 0.14), colouring, "horizontal"
        )
    for line, text in enumerate(heading):
        look = {"fontsize": 13, "fontweight": "bold"} if line == 0 else {"fontsize": 9.5}
        _write(figure, 0.3, figure.get_figheight() - 0.28 - _LINE * line - 0.04 * bool(line), text, look)
    _draw_key(figure, entries, columns)


def _panels(views: DefaultViews) -> list[View]:
    """A still picture has no slider, so a film shows its opening frame and its last."""
    first = views.first
    if len(first) > 1 or first[0].slider != "time" or first[0].film is None:
        return first
    opening, stills = first[0].drawing, first[0].film()
    last = [each for each in stills if 10 * len(each.dots) >= len(opening.dots)][-1]
    pair = [stills[0] if opening is last else opening, last]
    return [View("Film", each) for each in pair[: 1 if pair[0] is last else 2]]


def _arranged(panels: list[View]) -> tuple[list[tuple[float, float, float, float]], float, float]:
    """The box of each panel, where they end on the right, and their height. Wide ones lie one above the other."""
    frames = [view.selection.frame for view in panels]
    ratios = [frame.shape[0] / frame.shape[1] if frame.dimension == 2 else 1.2 for frame in frames]
    if min(ratios) > 1.9:
        heights = [_WIDEST / ratio for ratio in ratios]
        lowers = [
            sum(heights[place + 1 :]) + 0.95 * (len(panels) - 1 - place) for place in range(len(panels))
        ]
        boxes = [(_LEFT, lower, _WIDEST, height) for lower, height in zip(lowers, heights, strict=True)]
        return boxes, _LEFT + _WIDEST, max(lowers[0] + heights[0], 2.6)
    height = min(_HEIGHT + (len(panels) == 1), 11.5 / sum(ratios))
    boxes, right = [], 0.0
    for frame, ratio in zip(frames, ratios, strict=True):
        width = max(ratio * height, 3)
        spatial = frame.dimension == 3
        boxes.append(
            (right + 0.1, -0.4, width, height + 0.4) if spatial else (right + _LEFT, 0, width, height)
        )
        right += width + (0.35 if spatial else _LEFT)
    return boxes, right, height


def _heading(result: Result, width: float) -> list[str]:
    about = " · ".join(filter(None, [subject(result), period_covered(result)]))
    lines = textwrap.wrap(verdict(result), int((width - 0.6) * 13.5), max_lines=3, placeholder="…")
    title = f"{answer(result)} · {about}"
    return [title, *lines] if len(title) < 8.5 * width else [answer(result), about, *lines]


def _key(
    views: DefaultViews, colouring: Colouring, panels: list[View], width: float
) -> tuple[list[Entry], int]:
    """The entries, and their columns. The more structures there are, the less is said of each."""
    tree, count = views.tree, len(views.result)
    ground = keys.ground_entries(panels[0].selection.ground or panels[-1].selection.ground)
    if colouring.tree is None and colouring.categories is not None:
        entries = keys.category_entries(colouring, views.seeds.selection.shown.rows) + ground
        return entries[:_MOST_ENTRIES], max(1, int(width / 2))
    nodes = (
        tree.highlights(2 * _KEY_ROWS + 4)
        if colouring.name == "fine_label"
        else [node for node in tree.below() if not node.depth or node.kind == "escaped"]
    )
    unlisted, nodes = len(nodes[_MOST_ENTRIES:]) + (len(tree.nodes) - len(nodes)), nodes[:_MOST_ENTRIES]
    longest = max(
        (len(node.name) + len(node.description) + 2 * bool(node.depth) for node in nodes), default=0
    )
    fitting = int((width - 0.6) / (0.5 + (longest + 9) / _CHARACTERS_PER_INCH))
    columns = max(1, fitting, min(math.ceil(len(nodes) / (_KEY_ROWS + 2)), int(width / 1.3)))
    room = int(((width - 0.6) / columns - 0.4) * _CHARACTERS_PER_INCH)
    entries = [keys.node_entry(node, room, node.size / count) for node in nodes]
    if colouring.tree is None:
        entries = [
            keys.swatch("none", entry.text)
            for entry, node in zip(entries, nodes, strict=True)
            if node.description
        ]
    elif (in_none := (tree.classes < 0).sum()) and tree.nodes:
        entries.append(keys.swatch(tree.none_colour, f"in no structure ({percentage(in_none / count)})"))
    if unlisted and colouring.name == "fine_label":
        entries.append(keys.swatch("none", f"{unlisted:,} more in the report"))
    return entries + ground, columns


def _draw_key(figure: Figure, entries: list[Entry], columns: int) -> None:
    rows = math.ceil(len(entries) / columns)
    for place, entry in enumerate(entries):
        left = 0.4 + (figure.get_figwidth() - 0.6) * (place // rows) / columns
        lower = 0.2 + _LINE * (rows - 1 - place % rows)
        across = [left] if "marker" in entry.look else [left - 0.11, left + 0.11]
        figure.add_artist(
            Line2D(across, [lower] * len(across), transform=figure.dpi_scale_trans, **entry.look)
        )
        _write(figure, left + 0.17, lower, entry.text, {"fontsize": 9})


def _write(figure: Figure, left: float, lower: float, text: str, look: dict[str, Any]) -> None:
    figure.text(left, lower, text, transform=figure.dpi_scale_trans, va="center", parse_math=False, **look)
