"""Draws a selection of states with matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.figures.styling import add_key, add_markers, axes_or_new, marker_area, name_axes
from ergoq.views.geometry.camera import AZIMUTH, elevation
from ergoq.views.geometry.colours import INK, NONE, RAMP, Colouring, background
from ergoq.views.geometry.quotient_points import ordinate
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.shapes import Shapes
from ergoq.views.geometry.surfaces import Surface, surfaces

_MOST_MARKERS = {1: 20_000, 2: 120_000, 3: 30_000}
_CONTOURS = 12


def draw_states(
    selection: Selection,
    axes: Axes | None = None,
    colour: str | None = None,
    style: Style | None = None,
    ready: Sequence[Surface] | None = None,
) -> Axes:
    """`ready` holds the surfaces, if they have been built already."""
    style, selection = selection.style(style), selection.uncovered()
    frame, colouring = selection.frame, selection.colouring(colour, style)
    axes = axes_or_new(axes, frame.dimension)
    if (axes.name == "3d") != (frame.dimension == 3):
        needed = "with" if frame.dimension == 3 else "without"
        raise InputError(f"axes: the picture is {frame.dimension}D, so make them {needed} projection='3d'")

    if style != "points" and frame.dimension == 3:
        _surfaces(axes, surfaces(Shapes(selection), style, colouring) if ready is None else ready, colouring)
    elif style != "points":
        _regions(axes, Shapes(selection), colouring, style)
    elif selection.shown.joined is not None and frame.dimension > 1:
        _lines(axes, selection, colouring)
    elif selection.lattice is not None:
        across, up, owners = selection.lattice
        colours = np.where(
            owners[..., None] < 0, 1.0, colouring.rgb(owners.ravel()).reshape(*owners.shape, 3)
        )
        axes.pcolormesh(across, up, colours, rasterized=True)
    else:
        _markers(axes, selection, colouring)

    for axis, limits in zip("xyz", frame.bounds.T, strict=False):
        if selection.lattice is None or style != "points":
            getattr(axes, f"set_{axis}lim")(*limits)
    if frame.dimension == 3:
        style_3d_axes(axes, frame.shape)
    elif frame.dimension == 2:
        axes.set_aspect(np.divide(*(frame.shape / np.ptp(frame.bounds, axis=0))[::-1]))
    name_axes(
        axes,
        [*frame.titles, *[ordinate(selection.result)[0]] * (frame.dimension == 1)],
        selection.shown.caption,
    )
    add_key(axes, colouring, selection.shown.rows)
    return axes


def style_3d_axes(axes: Any, shape: Floats) -> None:
    axes.set_box_aspect(shape, zoom=0.92)
    axes.view_init(elevation(shape), AZIMUTH)
    for axis, length in zip((axes.xaxis, axes.yaxis, axes.zaxis), shape, strict=True):
        axis.set_pane_color("#f7f7f8")
        axis.set_major_locator(MaxNLocator(max(2, round(4 * length)), steps=[1, 2, 2.5, 5, 10]))
        axis.set_tick_params(pad=0)
        axis.labelpad = 0
    axes.grid(False)


def from_back_to_front(result: Result, rows: Array) -> Array:
    """An order in which trajectories in no structure, and then the background, lie under the others."""
    labels = result.labels[rows]
    return np.argsort(np.select([labels < 0, labels == background(result)], [0, 1], 2), kind="stable")


def _markers(axes: Any, selection: Selection, colouring: Colouring) -> None:
    cloud, frame = selection.shown, selection.frame
    order = from_back_to_front(selection.result, cloud.rows[: _MOST_MARKERS[frame.dimension]])
    places, rows = frame.place(cloud.states[order]), cloud.rows[order]
    if frame.dimension == 1:
        places = np.column_stack([places, ordinate(selection.result)[1][rows]])
    area = marker_area(len(rows) // 2 if selection.source == "seeds" else len(rows))
    add_markers(axes, places, colouring.rgb(rows), area)


def _lines(axes: Any, selection: Selection, colouring: Colouring) -> None:
    cloud = selection.shown
    assert cloud.joined is not None
    ends = np.flatnonzero(~cloud.joined)
    lines = np.split(selection.frame.place(cloud.states), ends[:-1] + 1)
    order = from_back_to_front(selection.result, cloud.rows[ends])
    look = {
        "colors": colouring.rgb(cloud.rows[ends][order]),
        "linewidths": np.clip(12 / len(ends) ** 0.5, 0.4, 1.4),
    }
    if axes.name == "3d":
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        axes.add_collection(Line3DCollection([lines[k] for k in order], **look), autolim=False)
    else:
        axes.add_collection(LineCollection([lines[k] for k in order], **look))


def _regions(axes: Axes, shapes: Shapes, colouring: Colouring, style: Style) -> None:
    across, up = (each.ravel() for each in shapes.voxels.nodes())
    if style == "levels":
        for level, curves in shapes.level_sets(colouring.name, _CONTOURS).items():
            nearest = np.nanargmin(
                abs(colouring.values - (np.log10(level) if colouring.name == "error" else level))
            )
            segments = list(
                np.asarray(curves.points)[:, :2].take(curves.lines.reshape(-1, 3)[:, 1:].tolist(), axis=0)
            )
            axes.add_collection(
                LineCollection(segments, colors=colouring.rgb(np.array([nearest])), capstyle="round")
            )
    elif colouring.categories is None:
        field = shapes.field(colouring).T
        low, high = colouring.limits
        axes.pcolormesh(
            across, up, field, cmap=RAMP.with_extremes(bad="none"), vmin=low, vmax=high, rasterized=True
        )
        if np.isfinite(field).any():
            levels = np.linspace(low, high, _CONTOURS)[1:-1]
            axes.contour(across, up, field, levels, colors=INK, linewidths=0.3, alpha=0.5, linestyles="solid")
    else:
        categories = np.unique(colouring.values[shapes.selection.chosen])
        whole, covered = shapes.share(), np.zeros_like(shapes.share())
        for category in categories:
            # Each colour runs on under those that follow, so that no white shows between them.
            share = shapes.share(colouring.values == category)
            lead = np.minimum(share - covered, whole - 0.5)
            if lead.max() > 0:
                axes.contourf(across, up, lead.T, [-1e-3, 2], colors=[[*colouring.palette, NONE][category]])
            covered = np.maximum(covered, share)


def _surfaces(axes: Axes, parts: Sequence[Surface], colouring: Colouring) -> None:
    from ergoq.views.figures.shading import Shaded

    if parts:
        firsts = np.cumsum([0, *(len(each.rows) for each in parts[:-1])])
        triangles = np.concatenate(
            [each.triangles + first for each, first in zip(parts, firsts, strict=True)]
        )
        points = np.concatenate([each.mesh.points for each in parts])
        normals = np.concatenate([each.mesh.point_data["Normals"] for each in parts])
        colours = colouring.rgb(np.concatenate([each.rows for each in parts]))
        axes.add_artist(Shaded(points, triangles, normals, colours))
