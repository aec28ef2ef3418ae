"""What a style makes of a selection: surfaces, curves and loose points, ready for any back end."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.views.geometry import camera, clouds, triangles
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.colours import Colouring
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.nested_tori import curves, fit_tori
from ergoq.views.geometry.representatives import irregular, widths
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.tree import Tree

if TYPE_CHECKING:
    import pyvista as pv

    from ergoq.views.geometry.shapes import Shapes
    from ergoq.views.geometry.tori import Torus

NO_TORI = (
    "style: no orbit that is shown lies on a torus that can be drawn here. Tori need regular orbits with one or "
    "two frequencies, and in a flat picture a section. Use points."
)

_LEVELS, _MOST_SOLIDS = 5, 40
_TORI_IN_SPACE, _TORI_IN_A_STRUCTURE, _TORI_IN_A_PLANE = 5, 3, 32
_PALER = 0.35
_LOOSE_STATES = {2: 40_000, 3: 6000}


@dataclass(frozen=True)
class Surface:
    """Triangles, or in a plane the segments of a level set.

    Attributes
    ----------
    points : (P, 3)
        In the picture.
    cells : (T, 3) or (T, 2)
    rows : (P,)
        The trajectory whose colour each point takes.
    label
        The structure that it stands for; None for a level set.
    normals : (P, 3)
        As the surface is drawn, in the frame's shape; None in a plane.
    layer
        Among nested tori, how many lie within it. Their normals point outwards.
    """

    points: Floats
    cells: Array
    rows: Array
    label: int | None = None
    normals: Floats | None = None
    layer: int = 0

    @property
    def paleness(self) -> float:
        """How much white goes into a structure's colour, so that nested tori of one colour can be told apart."""
        return _PALER * (self.layer % 2)

    def classes(self, tree: Tree) -> Array:
        """(P,) A solid stands for its structure as a whole, as those below it would only mottle it."""
        return tree.classes[self.rows] if self.label is None else np.full(len(self.rows), self.label)

    def colours(self, colouring: Colouring) -> Floats:
        """(P, 3)"""
        tree = colouring.tree if colouring.name == "fine_label" else None
        colours = colouring.rgb(self.rows) if tree is None else colouring.rgb_of(self.classes(tree))
        return colours if colouring.categories is None else colours + self.paleness * (1 - colours)


@dataclass(frozen=True)
class Drawing:
    """A selection in one style.

    Attributes
    ----------
    selection
        Without any structure that would hide the others.
    dots
        The states that are drawn as points, which may be none.
    lines
        The states that are joined into tracks or curves, if any are.
    tori
        Those that the lines or the surfaces come from.
    """

    selection: Selection
    style: Style
    caption: str
    dots: Cloud
    lines: Cloud | None = None
    surfaces: tuple[Surface, ...] = ()
    tori: tuple[Torus, ...] = ()

    def reframed(self, frame: Frame) -> Drawing:
        """The same points and lines in another frame."""
        return dataclasses.replace(self, selection=self.selection.narrowed(given_frame=frame))

    @classmethod
    def of(cls, selection: Selection, asked: Style | None, colouring: Colouring | None = None) -> Drawing:
        """`colouring` is the quantity whose level sets are drawn."""
        style = selection.style(asked)
        if style == "tori":
            if (drawing := _tori(selection)) is not None:
                return drawing
            if asked is not None:
                raise InputError(NO_TORI)
            style = "points"
        selection = selection.uncovered()
        shown = selection.shown
        if style == "points":
            lines = shown if shown.joined is not None and selection.frame.dimension > 1 else None
            return cls(selection, style, shown.caption, shown if lines is None else shown.first(0), lines)

        from ergoq.views.geometry.shapes import Shapes

        if style == "levels":
            levels = _level_sets(Shapes(selection), colouring or selection.colouring(None, style))
            return cls(selection, style, shown.caption, shown.first(0), surfaces=levels)
        return _solids(Shapes(selection))


def _solids(shapes: Shapes) -> Drawing:
    selection = shapes.selection
    parts = dict(list(_parts(selection).items())[:_MOST_SOLIDS])
    wedges = shapes.cutaway(parts) if selection.frame.dimension == 3 and not selection.cut_axes else {}
    surfaces, solid_rows = [], np.zeros(len(selection.result), bool)
    for label, members in parts.items():
        if (mesh := shapes.solid(members, wedges.get(label, 0.0))).n_cells:
            surfaces.append(_from_mesh(selection, mesh, np.array(mesh["trajectory"]), label))
            solid_rows |= members
    shown = selection.shown
    loose = shown.only(~solid_rows[shown.rows] & (selection.result.labels[shown.rows] >= 0))
    caption = shown.caption + (", cut away" if wedges else "")
    return Drawing(
        selection,
        "solids",
        caption,
        loose.first(_LOOSE_STATES[selection.frame.dimension]),
        None,
        tuple(surfaces),
    )


def _parts(selection: Selection) -> dict[int, Array]:
    """The trajectories (N,) of each solid. A structure that is shown alone is opened into its children."""
    tree, numbers, parts = selection.tree, selection.present, {}
    while len(numbers) == 1 and tree.children(numbers[0]):
        parts[numbers[0]] = tree.classes == numbers[0]
        numbers = [node.number for node in tree.children(numbers[0])]
    parts |= {number: tree.members([number]) for number in numbers[:_MOST_SOLIDS]}
    has_states = np.bincount(selection.shown.rows, minlength=len(tree.classes)) > 0
    return {number: members for number, members in parts.items() if (members & has_states).any()}


def _level_sets(shapes: Shapes, colouring: Colouring) -> tuple[Surface, ...]:
    values, surfaces = colouring.unscaled(shapes.result), []
    for level, mesh in shapes.level_sets(colouring, _LEVELS if shapes.frame.dimension == 3 else 12).items():
        nearest = np.nanargmin(abs(values - level))
        surfaces.append(_from_mesh(shapes.selection, mesh, np.full(mesh.n_points, nearest), None))
    return tuple(surfaces)


def _from_mesh(selection: Selection, mesh: pv.PolyData, rows: Array, label: int | None) -> Surface:
    if selection.frame.dimension == 2:
        cells = mesh.lines.reshape(-1, 3)[:, 1:] if mesh.n_lines else mesh.regular_faces
        return Surface(np.array(mesh.points), np.array(cells), rows, label)
    # Sharp edges are split, so that the faces of a cut are shaded as flat.
    stretch = camera.stretch(selection.frame)
    mesh = mesh.copy()
    mesh.clear_data()
    mesh.points, mesh.point_data["rows"] = mesh.points * stretch, rows
    mesh = mesh.triangulate().compute_normals(cell_normals=False, split_vertices=True, feature_angle=50)
    points, normals = np.array(mesh.points) / stretch, np.array(mesh["Normals"])
    return Surface(points, np.array(mesh.regular_faces), np.array(mesh["rows"]), label, normals)


def _tori(selection: Selection) -> Drawing | None:
    frame, tree = selection.frame, selection.tree
    if frame.dimension == 1:
        return None
    regular = [number for number in selection.present if number != tree.background]
    in_space = max(_TORI_IN_SPACE, _TORI_IN_A_STRUCTURE * len(regular))
    tori = fit_tori(selection, in_space if frame.dimension == 3 else _TORI_IN_A_PLANE)
    lines = curves(selection, tori)
    surfaces = (
        _torus_surfaces(selection, [each for each in tori if not each.is_curve])
        if selection.is_spatial
        else []
    )
    if not surfaces and not len(lines):
        return None
    # A structure with a torus is drawn by it. Chaotic orbits, and structures with none, stay clouds.
    drawn = np.unique(tree.classes[np.concatenate([lines.rows, *(each.rows[:1] for each in surfaces)])])
    undrawn = ~np.isin(tree.classes, drawn)
    chaotic = irregular(selection.result) & (undrawn | ~clouds.attracted(selection.result))
    # Within one family in space, a cloud of the bands that have no torus would hide those that have.
    clouded = chaotic | (undrawn & (frame.dimension == 2 or len(regular) > 1))
    dots = selection.shown.only(clouded[selection.shown.rows]).first(_LOOSE_STATES[frame.dimension])
    caption = f"{selection.shown.caption}, with fitted tori"
    return Drawing(
        selection, "tori", caption, dots, lines if len(lines) else None, tuple(surfaces), tuple(tori)
    )


def _torus_surfaces(selection: Selection, tori: list[Torus]) -> list[Surface]:
    """A tube that runs out of a periodic box shows those within it at its ends. Closed ones are cut open."""
    frame, result = selection.frame, selection.result
    if not tori:
        return []
    rows = np.array([torus.row for torus in tori])
    closed = (frame.bent or not frame.box.periodic.any()) and not selection.cut_axes
    sizes, surfaces = widths(result, rows), []
    for label in np.unique(result.labels[rows]):
        own = np.flatnonzero(result.labels[rows] == label)
        wedges = camera.openings(len(own)) if closed and len(own) > 1 else [0.0] * len(own)
        for depth, (index, wedge) in enumerate(zip(own[np.argsort(-sizes[own])], wedges, strict=True)):
            surface = torus_surface(selection, tori[index], wedge)
            surfaces.append(dataclasses.replace(surface, layer=len(own) - 1 - depth))
    return [each for each in surfaces if len(each.cells)]


def torus_surface(selection: Selection, torus: Torus, wedge: float = 0.0) -> Surface:
    """Closed, unless a wedge of so many degrees, `where`, or the faces of a periodic box cut it."""
    frame = selection.frame
    grid = torus.grid(selection.resolution)
    states, cells = grid.reshape(-1, grid.shape[-1]), triangles.of_tori(*grid.shape[:3])
    inside = selection.holds_at(Cloud(states, np.full(len(states), torus.row), states[:, 0], ""))
    points, cells = triangles.opened_at_seams(frame, frame.chart(states), cells[inside[cells].all(axis=1)])
    points = frame.bend(points)
    normals = triangles.normals(camera.drawn(frame, points), cells)
    if not frame.bent:
        points = np.where(frame.box.periodic, points.clip(*frame.bounds), points)
    if wedge:
        points, cells = triangles.clipped(points, cells, camera.beyond_wedge(frame, points, wedge))
    whole = Surface(
        points, cells, np.full(len(points), torus.row), int(selection.tree.classes[torus.row]), normals
    )
    used, cells = np.unique(cells, return_inverse=True)
    return dataclasses.replace(
        whole, points=points[used], cells=cells.reshape(-1, 3), rows=whole.rows[used], normals=normals[used]
    )
