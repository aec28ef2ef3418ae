"""Builds pyvista datasets, which needs no OpenGL."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.views.geometry.colours import columns
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.voxels import Voxels

if TYPE_CHECKING:
    import pyvista as pv


# Of Taubin's filter, which takes the grain of the sampling off a surface without shrinking it.
_PASS_BAND = 0.03
# Gentle enough that the field is linear across the face of a wedge, which is then a plane.
_CUT_SLOPE = 2.0


def in_space(points: Floats) -> Floats:
    """Points (P, d) with zeros for the axes that they lack."""
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def polydata(places: Floats, joined: Array | None = None) -> pv.PolyData:
    """Vertices, or lines from each place that is `joined` to the next."""
    import pyvista as pv

    if joined is None or not joined.any():
        return pv.PolyData(in_space(places))
    starts = np.flatnonzero(joined)
    return pv.PolyData(in_space(places), lines=np.column_stack([np.full(len(starts), 2), starts, starts + 1]))


def from_arrays(points: Floats, cells: Array, normals: Floats | None = None) -> pv.PolyData:
    """Triangles (T, 3) or segments (T, 2)."""
    import pyvista as pv

    if cells.shape[1] == 2:
        return pv.PolyData(points, lines=np.column_stack([np.full(len(cells), 2), cells]))
    mesh = pv.PolyData.from_regular_faces(np.asarray(points, dtype=float), cells)
    if normals is not None:
        mesh.point_data.active_normals = normals.astype(np.float32)
    return mesh


def annotated(mesh: pv.PolyData, result: Result, rows: Array) -> pv.PolyData:
    """With the quantities of the trajectory that each point belongs to."""
    if len(rows):
        for name, values in ({"trajectory": np.arange(len(result))} | columns(result)).items():
            mesh.point_data[name] = values.astype(np.int32 if values.dtype.kind == "i" else np.float32)[rows]
        mesh.set_active_scalars("label")
    return mesh


def image(voxels: Voxels, fields: dict[str, Array], border: Array | int = 0) -> pv.ImageData:
    """Fields on the voxels, or on these and a `border` of more nodes on both sides of each axis."""
    import pyvista as pv

    shape, spare = next(iter(fields.values())).shape, 3 - voxels.box.dimension
    grid = pv.ImageData(
        dimensions=(*shape, *[1] * spare),
        spacing=(*voxels.spacing, *[1] * spare),
        origin=(*(voxels.box.lower - border * voxels.spacing), *[0] * spare),
    )
    for name, field in fields.items():
        grid.point_data[name] = field.ravel(order="F")
    return grid


def solid(
    frame: Frame, voxels: Voxels, field: Floats, level: float, uncut: Array, heights: Floats | None
) -> pv.PolyData:
    """The closed surface of the region where `field` exceeds `level`, in the chart. In 2D, the region.

    It keeps to the voxels that are `uncut`, and to where `heights` are positive.
    """
    # So steep a fall puts the face of a cut on the last nodes before it, and so makes it flat.
    field = np.where(uncut, field, np.float32(-1000))
    if heights is not None:
        field = np.minimum(field, level + _CUT_SLOPE * heights).astype(np.float32)
    if frame.dimension == 2:
        region = image(voxels, {"field": field}).clip_scalar(scalars="field", value=level, invert=False)
        return _triangles(region)
    # A border of zeros caps the solid on the faces of the box, save those that the picture joins together.
    border = (~(frame.box.periodic & frame.bent)).astype(int)
    grid = image(voxels, {"field": np.pad(field, np.column_stack([border, border]))}, border)
    surface = grid.contour([level], method="flying_edges")
    if surface.n_points:
        points = np.clip(surface.points, frame.box.lower, frame.box.upper)
        on_face: Any = (abs(frame.box.to_unit(points) - 0.5) > 0.5 - 1e-5).any(axis=1)
        on_face |= voxels.at(uncut.astype(np.float32), points) < 1 - 1e-6
        if heights is not None:
            on_face |= voxels.at(heights, points) < 1e-3
        surface.points = points
        smooth = surface.smooth_taubin(n_iter=20, pass_band=_PASS_BAND, normalize_coordinates=True).points
        surface.points = np.where(on_face[:, None], points, smooth.clip(frame.box.lower, frame.box.upper))
    return surface


def _triangles(region: pv.UnstructuredGrid) -> pv.PolyData:
    import pyvista as pv

    region = region.triangulate()
    if not region.n_cells:
        return pv.PolyData()
    return pv.PolyData.from_regular_faces(region.points, region.cell_connectivity.reshape(-1, 3))


def level_set(voxels: Voxels, field: Floats, inside: Floats, level: float) -> pv.PolyData:
    """Where `field` equals `level` and `inside` exceeds a half, in the chart."""
    grid = image(voxels, {"field": np.nan_to_num(field, nan=level - 1)})
    surface = grid.contour([level], method="flying_edges" if field.ndim == 3 else "contour")
    if surface.n_points:
        surface["inside"] = voxels.at(inside, surface.points[:, : field.ndim])
        surface = surface.clip_scalar(scalars="inside", value=0.5, invert=False)
        surface.clear_data()
    return surface


def bent(frame: Frame, surface: pv.PolyData) -> pv.PolyData:
    """A surface of the chart in the picture, with its seams sewn up."""
    if not frame.bent or not surface.n_points:
        return surface
    # Rounding must not keep the two sides of a seam apart.
    points = np.array(surface.points, dtype=float)
    points = np.where(frame.box.periodic & (frame.box.to_unit(points) > 1 - 1e-6), frame.box.lower, points)
    surface.points = frame.bend(points).astype(np.float32)
    return surface.clean(lines_to_points=False, polys_to_lines=False)
