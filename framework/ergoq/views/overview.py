"""`overview.png`: the structures and the quotient."""

import os
import weakref
from pathlib import Path

from matplotlib.figure import Figure

from ergoq.result import Result
from ergoq.views.charts import draw_quotient
from ergoq.views.painting import paint
from ergoq.views.styling import house_style, png, remove_key
from ergoq.views.tour import Tour

# A run wants the picture twice: in the report, and beside it.
_DRAWN: weakref.WeakKeyDictionary[Result, bytes] = weakref.WeakKeyDictionary()


def write_overview(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a PNG of the structures and the quotient. It needs no OpenGL."""
    Path(path).write_bytes(overview(Tour(result)))


def overview(tour: Tour) -> bytes:
    if tour.result not in _DRAWN:
        with house_style():
            _DRAWN[tour.result] = png(_figure(tour), dpi=110)
    return _DRAWN[tour.result]


def _figure(tour: Tour) -> Figure:
    if tour.seeds_first:
        pictures = [tour.seeds, tour.tracks or tour.orbits]
    else:
        pictures = [tour.solid if tour.surfaces else tour.orbits, tour.slice or tour.seeds]
    shown = [each for each in pictures if each is not None]
    # Laid out by hand, because matplotlib's own layout draws everything twice.
    width = 5.2 * (len(shown) + 1) + 0.6
    figure = Figure(figsize=(width, 5))
    for place, selection in enumerate(shown):
        spatial = selection.frame.dimension == 3
        box = (0.1, 0.1, 4.7, 4.5) if spatial else (0.9, 0.6, 4.1, 4)
        corner = ((box[0] + 5.2 * place) / width, box[1] / 5, box[2] / width, box[3] / 5)
        axes = figure.add_axes(corner, projection="3d" if spatial else None)
        remove_key(paint(selection, axes, ready=tour.surfaces if selection is tour.solid else None))
    axes = figure.add_axes(((5.2 * len(shown) + 0.8) / width, 0.12, 4 / width, 0.8))
    draw_quotient(tour.result, axes)
    return figure
