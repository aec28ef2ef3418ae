"""`overview.png`: the structures and the quotient."""

import os
import weakref
from pathlib import Path

from matplotlib.figure import Figure

from ergoq.result import Result
from ergoq.views.figures.charts import draw_quotient
from ergoq.views.figures.states import draw_states
from ergoq.views.figures.styling import house_style, png, remove_key
from ergoq.views.geometry.default_views import DefaultViews

# A run wants the picture twice: in the report, and beside it.
_DRAWN: weakref.WeakKeyDictionary[Result, bytes] = weakref.WeakKeyDictionary()


def write_overview(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a PNG of the structures and the quotient. It needs no OpenGL."""
    Path(path).write_bytes(overview(DefaultViews(result)))


def overview(views: DefaultViews) -> bytes:
    if views.result not in _DRAWN:
        with house_style():
            _DRAWN[views.result] = png(_figure(views), dpi=110)
    return _DRAWN[views.result]


def _figure(views: DefaultViews) -> Figure:
    if views.seeds_first:
        pictures = [views.seeds, views.tracks or views.orbits]
    else:
        pictures = [views.solid if views.surfaces else views.orbits, views.slice or views.seeds]
    shown = [each for each in pictures if each is not None]
    # Laid out by hand, because matplotlib's own layout draws everything twice.
    width = 5.2 * (len(shown) + 1) + 0.6
    figure = Figure(figsize=(width, 5))
    for place, selection in enumerate(shown):
        spatial = selection.frame.dimension == 3
        box = (0.1, 0.1, 4.7, 4.5) if spatial else (0.9, 0.6, 4.1, 4)
        corner = ((box[0] + 5.2 * place) / width, box[1] / 5, box[2] / width, box[3] / 5)
        axes = figure.add_axes(corner, projection="3d" if spatial else None)
        remove_key(draw_states(selection, axes, ready=views.surfaces if selection is views.solid else None))
    axes = figure.add_axes(((5.2 * len(shown) + 0.8) / width, 0.12, 4 / width, 0.8))
    draw_quotient(views.result, axes)
    return figure
