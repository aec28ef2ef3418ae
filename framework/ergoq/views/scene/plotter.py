"""Draws a selection of states with pyvista."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import camera, meshes, palette
from ergoq.views.geometry.captions import round_ticks, tick_labels
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.colours import RAMP, Colour, Colouring
from ergoq.views.geometry.marks import Marks
from ergoq.views.geometry.palette import INK
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.surfaces import Drawing, Surface
from ergoq.views.scene.opengl import known_window, require_opengl

_MOST_MARKERS, _MOST_KEYS = 400_000, 16
_GLOSS: dict[str, Any] = {"ambient": 0.3, "diffuse": 0.78, "specular": 0.25, "specular_power": 25}


def plotter(selection: Selection, colour: Colour, style: Style | None, **options: Any) -> pv.Plotter:
    colouring = selection.colouring(colour, selection.style(style))
    require_opengl()
    drawing = Drawing.of(selection, style, colouring)
    selection = drawing.selection
    frame, colouring = selection.frame, colouring.among(selection.chosen)
    made, factors = blank(**options), camera.stretch(frame)
    for surface in drawing.surfaces:
        add_surface(made, surface, colouring, factors)
    for cloud in filter(None, [drawing.dots, drawing.lines]):
        add_cloud(made, selection, cloud, colouring)
    add_marks(made, drawing)
    add_key(made, colouring, selection.shown.rows)
    add_frame(made, frame.bounds, frame.titles, factors)
    return made


def blank(**options: Any) -> pv.Plotter:
    theme = pv.themes.DocumentTheme()
    theme.font.color, theme.font.size = INK, 14
    # Older versions of pyvista refuse this setting without IPython.
    if "IPython" in sys.modules:
        theme.jupyter_backend = pv.global_theme.jupyter_backend
    with known_window():
        return pv.Plotter(**{"theme": theme} | options)


def add_surface(made: pv.Plotter, surface: Surface, colouring: Colouring, factors: Floats) -> pv.Actor:
    return add_mesh(
        made,
        meshes.from_arrays(surface.points, surface.cells, surface.normals),
        surface.colours(colouring),
        factors,
    )


def add_cloud(
    made: pv.Plotter, selection: Selection, cloud: Cloud, colouring: Colouring, **look: Any
) -> pv.Actor:
    cloud = cloud.first(_MOST_MARKERS) if cloud.joined is None else cloud
    size = float(np.clip(700 / len(selection.shown) ** 0.5, 2, 10))
    mesh = meshes.polydata(selection.frame.place(cloud.states), cloud.joined)
    return add_mesh(
        made, mesh, colouring.rgb(cloud.rows), camera.stretch(selection.frame), point_size=size, **look
    )


def add_marks(made: pv.Plotter, drawing: Drawing) -> dict[int, list[pv.Actor]]:
    """The coast, and by structure the attractors that are points, and the paths and outlines of vortices."""
    selection, marks = drawing.selection, Marks.of(drawing)
    factors = camera.stretch(selection.frame)

    def add_line(places: Floats, colour: str) -> pv.Actor:
        known = np.isfinite(places[:, 0])
        mesh = meshes.polydata(places[known], np.append(known[1:], False)[known])
        return add_mesh(made, mesh, np.repeat(palette.rgb([colour]), known.sum(), axis=0), factors)

    if selection.ground is not None and len(selection.ground.coast):
        add_line(selection.ground.coast, palette.COAST)
    actors: dict[int, list[pv.Actor]] = {}
    for number, places in [*marks.paths.items(), *marks.outlines.items()]:
        actors.setdefault(number, []).append(add_line(places, INK))
    for number, places in marks.spots.items():
        colours = np.repeat(palette.rgb([selection.tree.nodes[number].colour]), len(places), axis=0)
        look = {"point_size": made.window_size[1] // 45, "render_points_as_spheres": True, "lighting": True}
        actors.setdefault(number, []).append(
            add_mesh(made, meshes.polydata(places), colours, factors, **look)
        )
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


def plain(text: str) -> str:
    """VTK would read text between dollar signs as a formula, and a bar as the end of a column."""
    return text.replace("$", "\\$").replace("|", "¦").replace("≡", "=")


def add_key(made: pv.Plotter, colouring: Colouring, rows: Array) -> None:
    """VTK's fonts have no Greek, so a quantity goes by its name."""
    title = colouring.title if colouring.title.isascii() else colouring.name.replace("error", "log10 error")
    if colouring.categories is None:
        table, width = pv.LookupTable(cmap=RAMP, scalar_range=colouring.limits), 0.4
        ticks = round_ticks(*colouring.limits, 5)
        table.annotations = dict(zip(ticks.tolist(), tick_labels(ticks), strict=True))
    else:
        present = np.unique(colouring.values[rows]).tolist()[:_MOST_KEYS]
        names = [*colouring.categories, "none"]
        table = pv.LookupTable(scalar_range=(0, len(present)))
        colours = palette.rgb([colouring.palette[each] for each in present])
        table.values = (255 * np.column_stack([colours, np.ones(len(colours))])).round().astype(np.uint8)
        table.annotations = {place + 0.5: plain(names[each]) for place, each in enumerate(present)}
        width = min(0.9, len(present) * (0.04 + 0.01 * max(len(names[each]) for each in present)))
    mapper = pv.DataSetMapper(pv.PolyData(np.zeros((1, 3))))
    mapper.lookup_table = table
    place = {"position_x": 0.5 - width / 2, "position_y": 0.035, "width": width, "height": 0.05}
    size = made.window_size[1] // 55
    bar = made.add_scalar_bar(
        plain(title), mapper=mapper, n_labels=0, title_font_size=size, label_font_size=size, **place
    )
    bar.SetAnnotationLeaderPadding(2)
    bar.GetAnnotationTextProperty().SetFontSize(size)


def add_frame(
    made: pv.Plotter, bounds: Floats, titles: Sequence[str], factors: Floats, name: str = "axes"
) -> None:
    """A box with round ticks about a picture that is stretched by `factors`, and a camera on it.

    VTK's own axes put their ticks at equal parts of the bounds, which are no round numbers. The labels take
    the place of any others of the same `name`, in every part of a window.
    """
    drawn, spatial = meshes.in_space(bounds) * factors, len(titles) == 3
    lengths = np.ptp(drawn, axis=0)
    made.add_mesh(
        pv.Box(drawn.T.ravel()).outline(), color="#b5b9bf", pickable=False, render=False, name="box"
    )
    # For each axis, the corner that its labelled edge runs through, and the way out of the box from there.
    edges = [((0, 0, 0), (0, -1, -0.5)), ((1, 0, 0), (1, 0, -0.5)), ((0, 0, 0), (-0.7, -0.7, 0))]
    if not spatial:
        edges = [((0, 0, 0), (0, -0.7, 0)), ((0, 0, 0), (-1, 0, 0))]
    places, texts, strokes = [], [], []
    for axis, (title, (corner, outwards)) in enumerate(zip(titles, edges, strict=False)):
        start, step = drawn[corner, range(3)], 0.015 * lengths.max() * np.array(outwards)
        ticks = round_ticks(
            bounds[0, axis], bounds[1, axis], max(3, round(6 * lengths[axis] / lengths.max()))
        )
        # Three edges meet at a corner, where their labels would too.
        if spatial and axis:
            ticks = ticks[ticks > bounds[0, axis] + 0.06 * np.ptp(bounds[:, axis])]
        feet = np.where(np.arange(3) == axis, ticks[:, None] * factors, start)
        middle = np.where(np.arange(3) == axis, drawn.mean(axis=0), start)
        strokes += [np.stack([feet, feet + step], axis=1).reshape(-1, 3)]
        places += [*(feet + 3.6 * step), middle + 9 * step]
        texts += [*tick_labels(ticks), plain(title)]
    made.add_mesh(
        pv.line_segments_from_points(np.concatenate(strokes)),
        color=INK,
        pickable=False,
        render=False,
        name="ticks",
    )
    made.add_point_labels(
        np.array(places),
        texts,
        font_size=made.window_size[1] // 55,
        text_color=INK,
        bold=False,
        shape=None,
        show_points=False,
        always_visible=True,
        justification_horizontal="center",
        justification_vertical="center",
        name=name,
        reset_camera=False,
        render=False,
    )
    if spatial:
        made.view_vector(
            tuple(camera.direction(camera.elevation(lengths / lengths.max()), camera.AZIMUTH)), render=False
        )
    else:
        made.view_xy(render=False)
    made.reset_camera(bounds=drawn.T.ravel().tolist(), render=False)
    made.camera.zoom(0.93)
    # Perspective enlarges the near corner, which would otherwise reach down into the key.
    made.camera.SetWindowCenter(0, -0.14 if spatial else -0.06)
    made.camera_set = True
