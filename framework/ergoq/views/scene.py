"""Draws a selection of states with pyvista."""

from typing import Any

import numpy as np
import pyvista as pv

from ergoq.arrays import Array, Floats
from ergoq.views import meshes
from ergoq.views.colours import NONE, PALETTE, RAMP, Colouring
from ergoq.views.opengl import require_opengl
from ergoq.views.painting import AZIMUTH, elevation
from ergoq.views.selection import Selection, Style
from ergoq.views.shapes import Shapes
from ergoq.views.styling import INK
from ergoq.views.surfaces import stretch, surfaces

_MOST_MARKERS = 400_000
_GLOSS: dict[str, Any] = {"ambient": 0.22, "diffuse": 0.82, "specular": 0.25, "specular_power": 25}


def plotter(selection: Selection, colour: str | None, style: Style | None, **options: Any) -> pv.Plotter:
    style, selection = selection.style(style), selection.uncovered()
    colouring = selection.colouring(colour, style)
    require_opengl()
    made = pv.Plotter(**{"theme": theme()} | options)
    add_structures(made, selection, colouring, style)
    add_key(made, colouring, selection.shown.rows)
    frame = selection.frame
    add_frame(made, frame.bounds, frame.titles, stretch(frame))
    return made


def theme() -> Any:
    look = pv.themes.DocumentTheme()
    look.font.color, look.font.size = INK, 14
    look.jupyter_backend = pv.global_theme.jupyter_backend
    return look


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
    actor = made.add_mesh(mesh, scalars=(255 * colours).round().astype(np.uint8), rgb=True, **look)
    if lit:
        actor.prop.interpolation = "phong"
    return actor


def add_key(made: pv.Plotter, colouring: Colouring, rows: Array) -> None:
    """VTK's fonts have no Greek, so a quantity goes by its name."""
    if colouring.categories is None:
        mapper = pv.DataSetMapper(pv.PolyData(np.zeros((1, 3))))
        mapper.lookup_table = pv.LookupTable(cmap=RAMP, scalar_range=colouring.limits)
        title = colouring.name.replace("error", "log10 error")
        place = {"position_x": 0.3, "position_y": 0.02, "width": 0.4, "height": 0.06}
        made.add_scalar_bar(title, mapper=mapper, fmt="%.2g", n_labels=3, **place)
        return
    present = np.unique(colouring.values[rows]).tolist()[: len(PALETTE) + 1]
    names, colours = [*colouring.categories, "none"], [*colouring.palette, NONE]
    entries = [[names[each], colours[each]] for each in present]
    width = 0.035 + 0.012 * max(len(name) for name, _ in entries)
    legend = made.add_legend(entries, bcolor=None, face="rectangle", size=(width, 0.035 * len(entries)))
    legend.SetPadding(0)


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
    made.camera.zoom(0.92)
    made.camera_set = True
