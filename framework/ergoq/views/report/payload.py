"""The data of the report's interactive pictures. Its size is bounded, whatever the size of the run."""

from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import palette
from ergoq.views.geometry.camera import AZIMUTH, elevation
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.colours import RAMP, Colouring, columns, default_colour
from ergoq.views.geometry.default_views import DefaultViews, View
from ergoq.views.geometry.maps import Ground
from ergoq.views.geometry.marks import Marks
from ergoq.views.geometry.quotient_points import ordinate, separating_coordinates
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.surfaces import Drawing
from ergoq.views.report.packing import packed, packed_columns

_LATTICE_SIDE, _PATH_CORNERS = 500, 300
# How many coordinates of the quotient can be its axes, and how many of these can be colours.
_COORDINATES, _COLOURED_COORDINATES = 12, 5
# What says nothing about a record of fixed length.
_ONLY_FOR_LIMITS = ("regularity", "error", "branch", "branch_coordinate")


class Payload:
    """What the scripts draw. Each `rows` in it index the trajectories that are listed, not those of the run."""

    def __init__(self, views: DefaultViews) -> None:
        self._views, self._result = views, views.result
        self._films = {view: view.film() for view in views.all if view.film}
        drawings = [view.drawing for view in views.all] + [
            each for film in self._films.values() for each in film
        ]
        listed = views.sampled.copy()
        for drawing in drawings:
            for surface in drawing.surfaces:
                listed[surface.rows] = True
            if drawing.lines is not None:
                listed[drawing.lines.rows] = True
        self._listed = np.flatnonzero(listed)
        self._index = np.where(listed, listed.cumsum() - 1, -1)
        names = [name for name in columns(self._result) if _coordinate(name) <= _COORDINATES]
        self._colourings = [Colouring.of(self._result, name) for name in names]
        self._offered = [each for each in self._colourings if self._is_offered(each)]

    def data(self) -> dict[str, Any]:
        result, views, tree = self._result, self._views, self._views.tree
        shares = np.linspace(0, 1, 17)
        return {
            "ids": [str(each) for each in result.ids[self._listed].tolist()],
            "quantities": {each.name: self._quantity(each) for each in self._colourings},
            "offered": [each.name for each in self._offered],
            "colour": default_colour(result),
            "parents": [node.parent for node in tree.nodes],
            "structures": tree.structure_count,
            "background": tree.background,
            "coordinates": separating_coordinates(result, 2),
            "layers": [self._layer(view) for view in views.all],
            "panels": len(views.first),
            "inks": {
                "land": palette.LAND,
                "coast": palette.COAST,
                "graticule": palette.GRATICULE,
                "none": palette.NONE,
            },
            "ramp": list(zip(shares.tolist(), palette.hexadecimal(RAMP(shares)[:, :3]), strict=True)),
        }

    def _is_offered(self, colouring: Colouring) -> bool:
        name = colouring.name
        if name in ("fine_label", default_colour(self._result)):
            return True
        if name == "label":
            return bool((self._result.labels != self._result.fine_labels).any())
        if _coordinate(name) > _COLOURED_COORDINATES or (self._views.finite and name in _ONLY_FOR_LIMITS):
            return False
        values = colouring.values[self._listed]
        return bool(np.fmin.reduce(values) < np.fmax.reduce(values))

    def _quantity(self, colouring: Colouring) -> dict[str, Any]:
        values = colouring.values[self._listed]
        return {
            "title": "top-level structure" if colouring.name == "label" else colouring.title,
            "categories": colouring.categories,
            "palette": colouring.palette,
            "limits": colouring.limits,
            # A few wild values must not take all the digits.
            "values": packed(values if _coordinate(colouring.name) else _near_limits(colouring, values)),
        }

    def _layer(self, view: View) -> dict[str, Any]:
        drawing, film = view.drawing, self._films.get(view, [])
        if view.slider == "phase":
            # The first frame is the picture itself, which has more states.
            film = [drawing.reframed(film[0].selection.frame), *film[1:]]
        selection = (film[0] if film else drawing).selection
        frame, marks = selection.frame, [Marks.of(each) for each in film or [drawing]]
        return {
            "name": view.name,
            "titles": frame.titles if frame.dimension > 1 else [*frame.titles, ordinate(self._result)[0]],
            "bounds": frame.bounds.T.tolist(),
            "shape": frame.shape.tolist(),
            "camera": [elevation(frame.shape), AZIMUTH],
            "slider": view.slider,
            "opening": [each is drawing for each in film].index(True) if view.slider == "time" else 0,
            "single": selection.source == "seeds",
            "ground": None if selection.ground is None else _ground(selection.ground),
            "lattice": None if selection.lattice is None else self._lattice(selection),
            "parts": [
                {
                    "label": each.label,
                    "paleness": each.paleness,
                    "places": packed_columns(each.points),
                    "triangles": packed_columns(each.cells),
                    "rows": packed(self._index[each.rows]),
                }
                for each in drawing.surfaces
            ],
            "attractors": _by_structure(marks[0].attractors),
            "frames": [self._frame(*each) for each in zip(film or [drawing], marks, strict=True)],
        }

    def _frame(self, drawing: Drawing, marks: Marks) -> dict[str, Any]:
        selection = drawing.selection
        dots = drawing.dots.first(0) if selection.lattice is not None else drawing.dots
        return {
            "caption": drawing.caption,
            "dots": self._cloud(selection, dots.only(self._index[dots.rows] >= 0)),
            "lines": None if drawing.lines is None else self._cloud(selection, drawing.lines),
            "numbers": [[each.number, each.place.tolist(), each.beside] for each in marks.numbers],
            "spots": _by_structure(marks.spots),
            "outlines": _by_structure(marks.outlines),
            "paths": _by_structure({number: _thinned(path) for number, path in marks.paths.items()}),
            "absent": _by_structure(marks.absent),
        }

    def _cloud(self, selection: Selection, cloud: Cloud) -> dict[str, Any]:
        frame = selection.frame
        places = frame.place(cloud.states)
        # What has left the picture must not take all the digits.
        places = places.clip(*(frame.bounds + np.outer([-1, 1], np.ptp(frame.bounds, axis=0))))
        if frame.dimension == 1:
            places = np.column_stack([places, ordinate(self._result)[1][cloud.rows]])
        joined = None if cloud.joined is None else packed(cloud.joined)
        return {"places": packed_columns(places), "rows": packed(self._index[cloud.rows]), "joined": joined}

    def _lattice(self, selection: Selection) -> dict[str, Any]:
        assert selection.lattice is not None
        across, up, owners = selection.lattice
        step = -(-max(owners.shape) // _LATTICE_SIDE)
        owners = owners[::step, ::step].ravel()
        fields = {each.name: _field(each, owners) for each in self._offered}
        return {"x": across[::step].tolist(), "y": up[::step].tolist(), "fields": fields}


def _coordinate(name: str) -> int:
    """The number of a coordinate of the quotient; 0 for any other quantity."""
    number = name.removeprefix("coordinate_")
    return int(number) if number.isdigit() else 0


def _near_limits(colouring: Colouring, values: Array) -> Array:
    if colouring.categories is not None:
        return values
    low, high = colouring.limits
    return values.clip(low - 20 * (high - low), high + 20 * (high - low))


def _field(colouring: Colouring, owners: Array) -> dict[str, Any]:
    """A quantity on a grid of seeds, with holes where the grid has none."""
    if colouring.categories is not None:
        return packed(np.where(owners < 0, -2, colouring.values[owners]))
    return packed(np.where(owners < 0, np.nan, colouring.values[owners].clip(*colouring.limits)), np.uint8)


def _by_structure(places: dict[int, Floats]) -> list[dict[str, Any]]:
    return [{"number": number, "places": packed_columns(own)} for number, own in places.items()]


def _thinned(path: Floats) -> Floats:
    """Every frame holds its paths, so they are kept short. Their breaks stay."""
    gaps = np.isnan(path[:, 0])
    ends = np.diff(gaps, prepend=True) | np.diff(gaps, append=True)
    step = -(-int(np.count_nonzero(~gaps)) // _PATH_CORNERS)
    return path[ends | (~gaps & (np.arange(len(path)) % max(step, 1) == 0))]


def _ground(ground: Ground) -> dict[str, Any]:
    lines = {name: packed_columns(getattr(ground, name)) for name in ("land", "coast", "edge", "box")}
    if (graticule := ground.graticule) is None:
        return lines
    ticks = [{"tickvals": list(each), "ticktext": list(each.values())} for each in graticule.ticks]
    return lines | {
        "graticule": packed_columns(graticule.lines),
        "ticks": ticks,
        "labels": graticule.inner_labels,
    }
