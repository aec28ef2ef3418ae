"""The frames of a film, drawn with matplotlib."""

from collections.abc import Iterator
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ergoq.arrays import Array
from ergoq.errors import InputError, suggest
from ergoq.views.figures.keys import add_key
from ergoq.views.figures.states import draw, draw_states
from ergoq.views.geometry import clouds, films
from ergoq.views.geometry.camera import AZIMUTH
from ergoq.views.geometry.colours import Colour
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.surfaces import Drawing

Film = Literal["time", "phase", "turn"]

_TIMES, _PHASES, _ANGLES = 100, 24, 48
_TRAJECTORIES, _PHASE_STATES, _MOST_RESOLUTION = 40_000, 100_000, 80


def frames(selection: Selection, film: Film | None, colour: Colour, style: Style | None) -> Iterator[Array]:
    """Images (height, width, 3) of one size."""
    film = _checked(selection, film)
    if film == "turn":
        yield from _turn(selection, colour, style)
        return
    if style not in (None, "points") and not (
        style == "tori" and film == "phase" and selection.frame.dimension == 2
    ):
        raise InputError(
            f"style: a film through {film} is drawn with points. Solids, levels and tori go with a turn."
        )
    if film == "time":
        stills = films.through_time(selection, _TIMES, _TRAJECTORIES)
    else:
        few = selection.narrowed(given=selection.cloud.first(_PHASE_STATES))
        stills = films.through_phases(Drawing.of(few, style or "points"), _PHASES)
    colouring, figure = selection.colouring(colour), _figure(stills[0].selection)
    for still in stills:
        figure.clear()
        axes = _axes(figure, still.selection)
        draw(still, axes, colouring)
        add_key(axes, colouring, selection.shown.rows)
        yield _pixels(figure)


def _checked(selection: Selection, film: Film | None) -> Film:
    result = selection.result
    if film is not None and film not in get_args(Film):
        raise InputError(f"film: got {film!r}. {suggest(film, get_args(Film))}")
    spatial, finite = selection.frame.dimension == 3, clouds.finite_time(result)
    if film == "turn" and not spatial:
        raise InputError("film: a turn needs a 3D picture, and this one is flat")
    if film == "time" and not finite:
        raise InputError("film: these structures are invariant, so nothing moves in time. Use phase or turn.")
    if film is not None:
        return film
    if finite:
        return "time"
    if spatial:
        return "turn"
    if clouds.forced(result):
        return "phase"
    raise InputError(
        "film: nothing moves here, as the picture is flat and the system is steady. Write a .png file."
    )


def _turn(selection: Selection, colour: Colour, style: Style | None) -> Iterator[Array]:
    figure = _figure(selection)
    axes: Any = draw_states(_coarse(selection), _axes(figure, selection), colour, style)
    # The numbers were placed for one angle of view.
    for text in list(axes.texts):
        text.remove()
    for step in range(_ANGLES):
        axes.view_init(axes.elev, AZIMUTH + 360 * step / _ANGLES)
        yield _pixels(figure)


def _coarse(selection: Selection) -> Selection:
    if selection.frame.dimension < 3:
        return selection
    return selection.narrowed(resolution=min(selection.resolution, _MOST_RESOLUTION))


def _figure(selection: Selection) -> Figure:
    """Video codecs want sides that are multiples of 16 pixels."""
    frame = selection.frame
    height = np.clip(600 * frame.shape[1] / frame.shape[0] + 110, 400, 720) if frame.dimension == 2 else 640
    return Figure(figsize=(9.6, height // 16 * 16 / 100 + 1e-6), dpi=100)


def _axes(figure: Figure, selection: Selection) -> Any:
    if selection.frame.dimension == 3:
        return figure.add_axes((0, 0.04, 0.66, 0.89), projection="3d")
    return figure.add_axes((0.08, 0.55 / figure.get_figheight(), 0.62, 1 - 1 / figure.get_figheight()))


def _pixels(figure: Figure) -> Array:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]
