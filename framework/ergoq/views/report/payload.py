"""The data of the report's interactive pictures. Its size is bounded, whatever the size of the run."""

import base64
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ergoq.arrays import Array, Floats
from ergoq.views.geometry.camera import AZIMUTH, elevation
from ergoq.views.geometry.colours import NONE, RAMP, Colouring, background, columns, default_colour
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.quotient_points import ordinate, sample, separating_coordinates
from ergoq.views.geometry.selection import Selection

_TRAJECTORIES, _MARKERS, _LATTICE_SIDE = 30_000, 60_000, 512
# How many coordinates of the quotient can be its axes, and how many of these can be colours.
_COORDINATES, _COLOURED_COORDINATES = 12, 5


def payload(views: DefaultViews) -> dict[str, Any]:
    """What report.js draws. A layer's `rows` index the trajectories that are listed, not those of the run."""
    result = views.result
    drawn = [each.rows for each in views.surfaces] + ([views.tracks.shown.rows] if views.tracks else [])
    listed = np.unique(np.concatenate([sample(result, _TRAJECTORIES), *drawn]))
    index = np.full(len(result), -1)
    index[listed] = np.arange(len(listed))

    numbers = {f"coordinate_{k + 1}": k for k in range(result.coordinates.shape[1])}
    names = [name for name in columns(result) if numbers.get(name, 0) < _COORDINATES]
    colourings = [Colouring.of(result, name) for name in names]
    offered = [
        each
        for each in colourings
        if each.name in ("label", default_colour(result))
        or (numbers.get(each.name, 0) < _COLOURED_COORDINATES and _varies(each.values))
    ]
    layers = [_solids(views.solid, views, index)] if views.solid and views.surfaces else []
    others = {"Orbits": views.orbits, "Slice": views.slice, "Seeds": views.seeds, "Tracks": views.tracks}
    for name in sorted(others, key=lambda name: not (name == "Seeds" and views.seeds_first)):
        if (selection := others[name]) is not None:
            layers.append(_states(name, selection, index, offered))
    return {
        "ids": [str(each) for each in result.ids[listed]],
        "quantities": {each.name: _quantity(each, listed) for each in colourings},
        "offered": [each.name for each in offered],
        "colour": default_colour(result),
        "background": background(result),
        "coordinates": separating_coordinates(result, 2),
        "layers": layers,
        "none": NONE,
        "ramp": [[share, to_hex(RAMP(share))] for share in np.linspace(0, 1, 17).tolist()],
    }


def _varies(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() < finite.max())


def _quantity(colouring: Colouring, rows: Array) -> dict[str, Any]:
    return {
        "title": colouring.title,
        "categories": colouring.categories,
        "palette": colouring.palette,
        "limits": colouring.limits,
        "values": _packed(colouring.values[rows]),
    }


def _setting(name: str, selection: Selection) -> dict[str, Any]:
    frame = selection.frame
    return {
        "name": name,
        "caption": selection.shown.caption,
        "titles": frame.titles,
        "bounds": frame.bounds.T.tolist(),
        "shape": frame.shape.tolist(),
        "camera": [elevation(frame.shape), AZIMUTH],
    }


def _solids(selection: Selection, views: DefaultViews, index: Array) -> dict[str, Any]:
    parts = [
        {
            "label": each.label,
            "places": [_packed(values) for values in np.asarray(each.mesh.points).T],
            "triangles": [_packed(corners) for corners in each.triangles.T],
            "rows": _packed(index[each.rows]),
        }
        for each in views.surfaces
    ]
    return _setting("Solids", selection) | {"kind": "solids", "parts": parts}


def _states(name: str, selection: Selection, index: Array, offered: list[Colouring]) -> dict[str, Any]:
    layer = _setting(name, selection)
    if selection.lattice is not None:
        across, up, owners = selection.lattice
        step = -(-max(owners.shape) // _LATTICE_SIDE)
        owners = owners[::step, ::step].ravel()
        fields = {each.name: _field(each, owners) for each in offered}
        return layer | {
            "kind": "lattice",
            "x": across[::step].tolist(),
            "y": up[::step].tolist(),
            "fields": fields,
        }
    cloud = selection.shown
    picks = np.flatnonzero(index[cloud.rows] >= 0)[: _MARKERS if cloud.joined is None else None]
    places: list[Floats] = list(selection.frame.place(cloud.states[picks]).T)
    if len(places) == 1:
        title, values = ordinate(selection.result)
        layer["titles"], places = [*layer["titles"], title], [*places, values[cloud.rows[picks]]]
    layer |= {
        "kind": "points",
        "places": [_packed(each) for each in places],
        "rows": _packed(index[cloud.rows[picks]]),
    }
    return layer if cloud.joined is None else layer | {"kind": "lines", "joined": _packed(cloud.joined * 1)}


def _field(colouring: Colouring, owners: Array) -> dict[str, Any]:
    """A quantity on a grid of seeds, with holes where the grid has none."""
    if colouring.categories is not None:
        return _packed(np.where(owners < 0, -2, colouring.values[owners]))
    return _packed(np.where(owners < 0, np.nan, colouring.values[owners].clip(*colouring.limits)), np.uint8)


def _packed(values: Array, kind: type = np.uint16) -> dict[str, Any]:
    """Numbers as `low + step × code`. The largest code stands for NaN, and integers are kept exactly."""
    finite = values[np.isfinite(values)].astype(float)
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    whole = values.dtype.kind in "iu"
    dtype = np.dtype(np.min_scalar_type(int(high - low) + 1) if whole else kind).newbyteorder("<")
    top = np.iinfo(dtype).max
    step = 1.0 if whole or high == low else (high - low) / (top - 1)
    codes = np.where(np.isfinite(values), np.rint((values - low) / step), top).astype(dtype)
    return {
        "low": low,
        "step": step,
        "bytes": dtype.itemsize,
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }
