"""Draws a selection of states with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.views.figures.keys import add_key
from ergoq.views.figures.overlays import draw_ground, draw_marks
from ergoq.views.figures.styling import add_markers, axes_or_new, marker_area, name_axes, style_3d_axes
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.colours import RAMP, Colour, Colouring
from ergoq.views.geometry.marks import Marks
from ergoq.views.geometry.palette import INK
from ergoq.views.geometry.quotient_points import from_back_to_front, ordinate
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.surfaces import Drawing

_MOST_MARKERS = {1: 20_000, 2: 120_000, 3: 30_000}
_CONTOURS = 12


def draw_states(
    selection: Selection, axes: Axes | None = None, colour: Colour = None, style: Style | None = None
) -> Axes:
    """The picture with its key."""
    colouring = selection.colouring(colour, selection.style(style))
    dimension = selection.frame.dimension
    axes = axes_or_new(axes, dimension)
    if (axes.name == "3d") != (dimension == 3):
        needed = "with" if dimension == 3 else "without"
        raise InputError(f"axes: the picture is {dimension}D, so make them {needed} projection='3d'")
    if style == "solids" and dimension < 3:
        _regions(axes, selection, colouring)
        drawing = Drawing.of(selection, "points")
        _frame(axes, drawing, colouring)
    else:
        drawing = Drawing.of(selection, style, colouring)
        colouring = colouring.among(drawing.selection.chosen)
        draw(drawing, axes, colouring)
    add_key(axes, colouring, drawing.selection.shown.rows)
    return axes


def draw(drawing: Drawing, axes: Axes, colouring: Colouring) -> None:
    """The picture without a key, on axes of its own dimension."""
    selection = drawing.selection
    if drawing.surfaces and selection.frame.dimension == 3:
        from ergoq.views.figures.shading import Shaded

        axes.add_artist(Shaded(drawing, colouring))
    elif drawing.surfaces:
        for surface in drawing.surfaces:
            segments, colour = list(surface.points[:, :2][surface.cells]), colouring.rgb(surface.rows[:1])
            axes.add_collection(LineCollection(segments, colors=colour, capstyle="round"))
    elif drawing.style == "points" and selection.lattice is not None:
        _lattice(axes, selection, colouring)
    elif len(drawing.dots):
        _markers(axes, selection, drawing.dots, colouring)
    if drawing.lines is not None:
        _lines(axes, selection, drawing.lines, colouring)
    _frame(axes, drawing, colouring)


def _frame(axes: Axes, drawing: Drawing, colouring: Colouring) -> None:
    selection = drawing.selection
    frame = selection.frame
    for axis, limits in zip("xyz", frame.bounds.T, strict=False):
        getattr(axes, f"set_{axis}lim")(*limits)
    titles = frame.titles if frame.dimension > 1 else [*frame.titles, ordinate(selection.result)[0]]
    name_axes(axes, titles, drawing.caption)
    if frame.dimension == 3:
        style_3d_axes(axes, frame.shape)
    elif frame.dimension == 2:
        scales = frame.shape / np.ptp(frame.bounds, axis=0)
        axes.set_aspect(scales[1] / scales[0])
        if selection.ground is not None:
            draw_ground(axes, selection.ground)
    draw_marks(axes, Marks.of(drawing), selection.tree, numbered=colouring.tree is not None)


def _lattice(axes: Axes, selection: Selection, colouring: Colouring) -> None:
    assert selection.lattice is not None
    across, up, owners = selection.lattice
    pixels = np.empty((*owners.shape, 4), np.uint8)
    pixels[..., :3], pixels[..., 3] = np.rint(255 * colouring.rgb(owners)), 255 * (owners >= 0)
    steps = [np.diff(nodes) for nodes in (across, up)]
    if any(np.ptp(each) > 0.01 * each.mean() for each in steps):
        axes.pcolormesh(across, up, pixels / 255, rasterized=True)
        return
    half_across, half_up = (each.mean() / 2 for each in steps)
    extent = (across[0] - half_across, across[-1] + half_across, up[0] - half_up, up[-1] + half_up)
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", zorder=1)


def _markers(axes: Any, selection: Selection, cloud: Cloud, colouring: Colouring) -> None:
    frame = selection.frame
    order = from_back_to_front(selection.result, cloud.rows[: _MOST_MARKERS[frame.dimension]])
    places, rows = frame.place(cloud.states[order]), cloud.rows[order]
    if frame.dimension == 1:
        places = np.column_stack([places, ordinate(selection.result)[1][rows]])
    fills_plane = selection.source == "seeds" and selection.time is None
    crowd = len(rows) // 2 if fills_plane else len(selection.shown)
    add_markers(axes, places, colouring.rgb(rows), marker_area(crowd))


def _lines(axes: Any, selection: Selection, cloud: Cloud, colouring: Colouring) -> None:
    assert cloud.joined is not None
    ends = np.flatnonzero(~cloud.joined)
    places = selection.frame.place(cloud.states)
    lines = np.split(places, ends[:-1] + 1)
    order = from_back_to_front(selection.result, cloud.rows[ends])
    look: dict[str, Any] = {
        "colors": colouring.rgb(cloud.rows[ends][order]),
        "linewidths": _line_width(selection.frame.to_unit(places), cloud.joined),
    }
    if axes.name == "3d":
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        axes.add_collection(Line3DCollection([lines[k] for k in order], **look), autolim=False)
    else:
        axes.add_collection(LineCollection([lines[k] for k in order], **look))


def _line_width(unit: Floats, joined: Array) -> float:
    """In points: the longer the lines are in all, measured in sides of the picture, the finer."""
    length = np.linalg.norm(np.diff(unit, axis=0)[joined[:-1]], axis=1).sum()
    return float(np.clip(8 / max(length, 1) ** 0.5, 0.45, 1.4))


def _regions(axes: Axes, selection: Selection, colouring: Colouring) -> None:
    from ergoq.views.geometry.shapes import Shapes

    shapes = Shapes(selection)
    across, up = (each.ravel() for each in shapes.voxels.nodes())
    if colouring.categories is None:
        field, (low, high) = shapes.field(colouring).T, colouring.limits
        ramp = RAMP.with_extremes(bad="none")
        axes.pcolormesh(across, up, field, cmap=ramp, vmin=low, vmax=high, rasterized=True)
        if np.isfinite(field).any():
            levels = np.linspace(low, high, _CONTOURS)[1:-1]
            axes.contour(across, up, field, levels, colors=INK, linewidths=0.3, alpha=0.5, linestyles="solid")
        return
    whole = shapes.share()
    covered = np.zeros_like(whole)
    for category in np.unique(colouring.values[selection.shown.rows]):
        # Each colour runs on under those that follow, so that no white shows between them.
        share = shapes.share(colouring.values == category)
        lead = np.minimum(share - covered, whole - 0.5)
        if lead.max() > 0:
            axes.contourf(across, up, lead.T, [-1e-3, 2], colors=[colouring.palette[category]])
        covered = np.maximum(covered, share)
