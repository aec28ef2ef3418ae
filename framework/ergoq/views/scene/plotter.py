"""Draws a selection of states with pyvista."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgba_array

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import meshes
from ergoq.views.geometry.camera import AZIMUTH, elevation
from ergoq.views.geometry.colours import INK, NONE, PALETTE, RAMP, Colouring
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.shapes import Shapes
from ergoq.views.geometry.surfaces import stretch, surfaces
from ergoq.views.scene.opengl import known_window, require_opengl

_MOST_MARKERS = 400_000
_GLOSS: dict[str, Any] = {"ambient": 0.3, "diffuse": 0.78, "specular": 0.25, "specular_power": 25}


def plotter(selection: Selection, colour: str | None, style: Style | None, **options: Any) -> pv.Plotter:
    style, selection = selection.style(style), selection.uncovered()
    colouring = selection.colouring(colour, style)
    require_opengl()
    made = blank(**options)
    add_structures(made, selection, colouring, style)
    add_key(made, colouring, selection.shown.rows)
    frame = selection.frame
    add_frame(made, frame.bounds, frame.titles, stretch(frame))
    return made


def blank(**options: Any) -> pv.Plotter:
    theme = pv.themes.DocumentTheme()
    theme.font.color, theme.font.size = INK, 14
    theme.jupyter_backend = pv.global_theme.jupyter_backend
    with known_window():
        return pv.Plotter(**{"theme": theme} | options)


def add_structures(
    made: pv.Plotter, selection: Selection, colouring: Colouring, style: Style, shapes: Shapes | None = None
) -> dict[int | None, pv.Actor]:
    """An actor for each structure, or under None one for all the level sets."""
    factors, labels = stretch(selection.frame), selection.result.labels
    if style != "points":
        parts = surfaces(shapes or Shapes(selection), style, colouring)
        if style == "levels":
            whole = pv.merge([each.mesh for each in parts], merge_points=False)
            rows = np.concatenate([each.rows for each in parts])
            return {None: add_mesh(made, whole, colouring.rgb(rows), factors)}
        return {each.label: add_mesh(made, each.mesh, colouring.rgb(each.rows), factors) for each in parts}
    cloud, actors = selection.shown, {}
    few = np.arange(len(cloud)) < (_MOST_MARKERS if cloud.joined is None else len(cloud))
    size = float(np.clip(700 / few.sum() ** 0.5, 2, 10))
    for label in np.unique(labels[cloud.rows[few]]).tolist():
        own = cloud.only(few & (labels[cloud.rows] == label))
        mesh = meshes.polydata(selection.frame.place(own.states), own.joined)
        actors[label] = add_mesh(made, mesh, colouring.rgb(own.rows), factors, point_size=size)
    return actors


def add_mesh(made: pv.Plotter, mesh: pv.PolyData, colours: Floats, factors: Floats, **look: Any) -> pv.Actor:
    mesh = mesh.copy(deep=False)
    mesh.points = mesh.points * factors
    lit = "Normals" in mesh.point_data
    look = {"line_width": 2, "lighting": lit, "reset_camera": False, "render": False} | _GLOSS | look
    shades: Array = (255 * colours).round().astype(np.uint8)
    actor = made.add_mesh(mesh, scalars=shades, rgb=True, **look)
    if lit:
        actor.prop.interpolation = "phong"
    return actor


def add_key(made: pv.Plotter, colouring: Colouring, rows: Array) -> None:
    """VTK's fonts have no Greek, so a quantity goes by its name."""
    title = {"label": "structure", "error": "log10 error"}.get(colouring.name, colouring.name)
    if colouring.categories is None:
        table, width, ticks = pv.LookupTable(cmap=RAMP, scalar_range=colouring.limits), 0.4, 3
    else:
        present = np.unique(colouring.values[rows]).tolist()[: len(PALETTE) + 1]
        names, colours = [*colouring.categories, "none"], [*colouring.palette, NONE]
        table = pv.LookupTable(scalar_range=(0, len(present)))
        table.values = (255 * to_rgba_array([colours[each] for each in present])).round().astype(np.uint8)
        table.annotations = {place + 0.5: names[each] for place, each in enumerate(present)}
        width, ticks = min(0.9, len(present) * (0.04 + 0.01 * max(len(names[each]) for each in present))), 0
    mapper = pv.DataSetMapper(pv.PolyData(np.zeros((1, 3))))
    mapper.lookup_table = table
    place = {"position_x": 0.5 - width / 2, "position_y": 0.035, "width": width, "height": 0.05}
    size = made.window_size[1] // 55
    bar = made.add_scalar_bar(
        title, mapper=mapper, fmt="%.2g", n_labels=ticks, title_font_size=size, label_font_size=size, **place
    )
    bar.SetAnnotationLeaderPadding(2)
    bar.GetAnnotationTextProperty().SetFontSize(size)


def add_frame(made: pv.Plotter, bounds: Floats, titles: list[str], factors: Floats) -> None:
    """Axes with the true values round a picture that is stretched by `factors`, and a camera on it."""
    true = meshes.in_space(bounds)
    drawn, spatial = true * factors, len(titles) == 3
    # VTK would read text between dollar signs as a formula, and a bar as the end of a column.
    titles = [title.replace("$", "\\$").replace("|", "¦") for title in [*titles, " ", " "]]
    made.show_bounds(
        bounds=drawn.T.ravel().tolist(),
        axes_ranges=true.T.ravel().tolist(),
        **{f"{axis}title": title for axis, title in zip("xyz", titles, strict=False)},
        **{f"n_{axis}labels": 3 for axis in "xyz"},
        show_zaxis=spatial,
        location="outer",
        ticks="outside",
        bold=False,
        use_3d_text=False,
        fmt="{:.3g}" if pv.vtk_version_info >= (9, 6) else "%.3g",
    )
    lengths = np.ptp(drawn, axis=0)
    made.add_mesh(pv.Box(drawn.T.ravel()).outline(), color="#b5b9bf", pickable=False, render=False)
    if spatial:
        up, around = np.radians([elevation(lengths / lengths.max()), AZIMUTH])
        made.view_vector((np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)), render=False)
    else:
        made.view_xy(render=False)
    made.reset_camera(bounds=drawn.T.ravel().tolist(), render=False)
    made.camera.zoom(0.95)
    made.camera_set = True
