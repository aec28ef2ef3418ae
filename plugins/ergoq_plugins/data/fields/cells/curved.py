"""A grid of quadrilaterals, which may be curved and staggered."""

from dataclasses import dataclass, replace

import numpy as np

from ergoq import Axis, Floats, InputError
from ergoq_plugins.data.fields import directions, sphere
from ergoq_plugins.data.fields.cells import staggering
from ergoq_plugins.data.fields.cells.geometry import Cells, Element, make_cells, points_of
from ergoq_plugins.data.fields.cells.staggering import Staggering
from ergoq_plugins.data.fields.coordinates import Coordinate, are_geographic
from ergoq_plugins.data.fields.dimensions import NotAGrid
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.straight.grid import axis_names


@dataclass(frozen=True)
class CurvedGrid:
    """On a C grid the components lie on the sides of the cells, and on any other at their corners."""

    cells: Cells
    corners: Floats
    """(nj + 1, ni + 1, 3) the points of `cells`. A grid that runs round repeats its first column."""
    coordinates: list[Coordinate]
    """The positions of the first component."""
    staggering: Staggering | None
    is_ring: bool
    handedness: float
    """1 if j lies to the left of i, and otherwise −1."""
    has_walls: bool
    """Whether missing values are coasts that the flow slides along, as on B and C grids."""
    is_along_grid: bool
    """Whether the components point along i and j, and not east and north or along x and y."""
    shape: tuple[int, ...]
    """That of what `collocate` gives."""
    notes: list[str]

    @property
    def geographic(self) -> bool:
        return self.cells.geographic

    @property
    def description(self) -> str:
        return "C grid" if self.staggering else "B grid" if self.has_walls else "curved"

    def axes(self) -> dict[str, Axis]:
        return self.cells.axes

    def proportions(self) -> Floats:
        """How finely each axis is resolved, up to a common factor."""
        return self.cells.proportions()

    def collocate(self, components: list[Floats]) -> Floats:
        """The components (j, i, component) at common nodes: on a C grid, the centres of the cells."""
        if self.staggering is None:
            return np.stack(components, axis=-1)
        u, v = self.staggering.complete(components[0], components[1], degree=0)
        sides = np.array([[u[:, :-1], u[:, 1:]], [v[:-1], v[1:]]])
        centres = np.moveaxis(np.nan_to_num(sides).mean(axis=1), 0, -1)
        return np.where(np.isnan(sides).all(axis=(0, 1))[..., None], np.nan, centres)


def nodes_of(layout: Layout) -> list[Coordinate]:
    """x and y at each node (j, i), of a straight grid too."""
    if layout.kind == "curved":
        return layout.axes
    meshes = np.meshgrid(*(axis.values for axis in layout.axes))
    return [replace(axis, values=values) for axis, values in zip(layout.axes, meshes, strict=True)]


def find_staggering(layouts: list[Layout]) -> Staggering | None:
    """That of two components on a C grid."""
    return Staggering.of(*(points_of(nodes_of(each)) for each in layouts)) if len(layouts) == 2 else None


def curved_grid(
    layouts: list[Layout], known_corners: list[Coordinate], options: FieldOptions, *, is_b_grid: bool
) -> CurvedGrid:
    """The grid of two components or of one scalar. `known_corners` are x and y, if the file has them."""
    coordinates = nodes_of(layouts[0])
    geographic = are_geographic(*coordinates)
    points = [points_of(nodes_of(each)) for each in layouts]
    staggered = find_staggering(layouts)
    if staggered:
        corners, is_ring = staggered.corners(*points), staggered.is_ring
        if known_corners and are_geographic(*known_corners) == geographic:
            corners = staggering.with_known_corners(corners, points_of(known_corners))
        shape = (corners.shape[0] - 1, corners.shape[1] - 1)
    else:
        _check_collocated(points, layouts, options.place)
        corners, is_ring = staggering.with_gaps_filled(points[0]), staggering.closes_round(points[0])
        shape = (corners.shape[0], corners.shape[1])
        corners = np.concatenate([corners, corners[:, :1]], axis=1) if is_ring else corners
    corners = sphere.normalised(corners) if geographic else corners
    handedness = _handedness(corners, layouts[0], options.place, geographic=geographic)
    nodes = np.arange(corners.shape[0] * corners.shape[1]).reshape(corners.shape[:2])
    around = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1)
    names = ["lon", "lat"] if geographic else ["x", "y"]
    if layouts[0].kind == "straight" and all(axis.name == axis.dimension for axis in coordinates):
        names = axis_names([layouts[-1].axes[0], layouts[0].axes[1]])
    cells = make_cells(
        Element.QUADRILATERAL, corners.reshape(-1, 3), around.reshape(-1, 4), coordinates, names, options
    )
    is_along_grid = bool(staggered) or (geographic and not directions.points_east(layouts[0]))
    grid = CurvedGrid(
        cells=cells,
        corners=corners,
        coordinates=coordinates,
        staggering=staggered,
        is_ring=is_ring,
        handedness=handedness,
        has_walls=bool(staggered) or is_b_grid,
        is_along_grid=is_along_grid,
        shape=shape,
        notes=[],
    )
    return replace(grid, notes=_notes(grid, layouts))


def _check_collocated(points: list[Floats], layouts: list[Layout], place: str) -> None:
    is_same_shape = points[0].shape == points[-1].shape
    if not (is_same_shape and np.abs(staggering.offset_between(points[0], points[-1])).max() < 0.1):
        raise InputError(
            f"{place}: {layouts[0].name} and {layouts[-1].name} lie neither on the same nodes nor on the sides "
            "of the same cells. Cut both from the same region, or name shared positions with system.axes."
        )


def _handedness(corners: Floats, first: Layout, place: str, *, geographic: bool) -> float:
    normals = np.cross(corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:])
    areas = sphere.dot(normals, corners[1:, 1:]) if geographic else normals[..., 2]
    left, right = int((areas > 0).sum()), int((areas < 0).sum())
    if min(left, right) >= 0.05 * max(left, right):
        raise NotAGrid(
            f"{place}: the lines of {first.axes[0].name} and {first.axes[1].name} cross one another, so they "
            'are no grid. If they are tracks, use system.kind = "trajectories"; or else check system.axes.'
        )
    return 1.0 if left > right else -1.0


def _notes(grid: CurvedGrid, layouts: list[Layout]) -> list[str]:
    first = layouts[0]
    if len(layouts) == 1 or not grid.is_along_grid:
        return []
    notes = []
    if first.kind == "straight" and grid.staggering and directions.points_east(first) is None:
        notes.append(
            "The components lie on a staggered grid, and are interpolated as fluxes through its cells."
        )
    if grid.geographic and not grid.staggering and directions.points_east(first) is None:
        north = sphere.east_and_north(*sphere.degrees_of(grid.corners))[1]
        along_i = sphere.normalised(np.gradient(grid.corners, axis=1))
        if np.nanmax(np.abs(sphere.dot(along_i, north))) > np.sin(np.radians(1)):
            notes.append(directions.doubt(first))
    if grid.geographic and grid.handedness < 0:
        notes.append(
            f"The grid is mirrored: its second direction lies to the right of its first. {layouts[1].name} is "
            "taken to point that way; if the rows were reversed after the model wrote them, set system.flip_v."
        )
    return notes
