"""`overview.png`: the main pictures, the quotient, and a key that says what each structure is.

It is laid out by hand, in inches, because matplotlib's own layout draws everything twice.
"""

import os
import textwrap
import weakref
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ergoq.result import Result
from ergoq.views.figures import keys
from ergoq.views.figures.charts import draw_quotient_points
from ergoq.views.figures.overview_key import OverviewKey
from ergoq.views.figures.states import draw
from ergoq.views.figures.styling import house_style, png, write_at
from ergoq.views.geometry.colours import Colour, Colouring
from ergoq.views.geometry.default_views import DefaultViews, View
from ergoq.views.geometry.headline import answer, period_covered, subject, verdict

_HEIGHT, _QUOTIENT, _LEFT, _BELOW, _LINE, _WIDEST = 5.0, 3.1, 0.85, 0.6, 0.23, 9.0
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
    key = OverviewKey.of(views, colouring, panels[0].selection.ground or panels[-1].selection.ground, width)
    heading = _heading(result, width)
    bottom = _BELOW + key.height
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
            middle = box[0] + box[2] / 2
            write_at(figure, middle, bottom + height + 0.15, view.drawing.caption, fontsize=11, ha="center")
    side = min(_QUOTIENT, height - has_bar)
    if has_quotient:
        draw_quotient_points(result, add_axes(right + _LEFT, height - side, _QUOTIENT, side), None, colouring)
    if has_bar:
        keys.add_colour_bar(
            add_axes(right + _LEFT, max(height - side - 0.95, 0), _QUOTIENT, 0.14), colouring, "horizontal"
        )
    top = figure.get_figheight() - 0.28
    write_at(figure, 0.3, top, heading[0], fontsize=13, fontweight="bold")
    for line, text in enumerate(heading[1:], 1):
        write_at(figure, 0.3, top - 0.04 - _LINE * line, text, fontsize=9.5)
    key.draw(figure)


def _panels(views: DefaultViews) -> list[View]:
    """A still picture has no slider, so a film shows its opening frame and its last."""
    first = views.first
    if len(first) > 1 or first[0].slider != "time" or first[0].film is None:
        return first
    opening, stills = first[0].drawing, first[0].film()
    last = [each for each in stills if 10 * len(each.dots) >= len(opening.dots)][-1]
    earlier = stills[0] if opening is last else opening
    return first if earlier is last else [View("Film", earlier), View("Film", last)]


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
