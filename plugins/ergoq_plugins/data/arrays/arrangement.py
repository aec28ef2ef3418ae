"""How the values of a VTK mesh are laid out in a Dataset: on a straight grid, on a UGRID mesh, or as points."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.arrays.mesh_steps import cell_dimensions, vector_names


@dataclass(frozen=True)
class Arrangement:
    """Found from one time step, and good for all others on the same mesh."""

    frame: xr.Dataset
    """The coordinates, and any cells."""
    is_on_cells: bool
    """Whether the values are the mesh's `cell_data`, and not its `point_data`."""
    dimensions: tuple[str, ...]
    indices: Array
    """For each place along those dimensions, the point or cell whose value it has."""


def arrange(mesh: Any, path: Path) -> Arrangement:
    """A mesh whose nodes make a straight grid becomes one, and a mesh one cell thick becomes a plane."""
    # Solvers that use finite volumes keep their values in the cells.
    vectors = vector_names(mesh)
    is_on_cells = vectors[0] not in mesh.point_data if vectors else len(mesh.cell_data) > len(mesh.point_data)
    if isinstance(mesh, pv.ImageData) and np.array_equal(mesh.direction_matrix, np.eye(3)):
        mesh = mesh.cast_to_rectilinear_grid()
    if isinstance(mesh, pv.RectilinearGrid):
        edges = [np.array(getattr(mesh, name), float) for name in "xyz"]
        nodes = [_centres(each) for each in edges] if is_on_cells else edges
        indices = np.arange(math.prod(map(len, nodes))).reshape([len(each) for each in nodes[::-1]])
        return _straight(mesh, nodes, indices, is_on_cells=is_on_cells)
    if isinstance(mesh, pv.PolyData) and mesh.n_lines and not is_on_cells:
        return _along_lines(mesh)
    if isinstance(mesh, pv.PolyData) and mesh.n_strips and not is_on_cells:
        mesh = mesh.triangulate()
    mesh = mesh.cast_to_unstructured_grid()
    dimensions = cell_dimensions(mesh)
    if dimensions.max(initial=0) < 2:
        points = np.array((mesh.cell_centers() if is_on_cells else mesh).points)
        frame = xr.Dataset(coords={name: ("point", points[:, axis]) for axis, name in enumerate("xyz")})
        return Arrangement(frame, is_on_cells, ("point",), np.arange(len(points)))
    cells = np.flatnonzero(dimensions == dimensions.max())
    if straight := _on_lattice(mesh, cells, is_on_cells=is_on_cells):
        return straight
    levels = [_levels(np.array(mesh.points[:, axis], float)) for axis in range(3)]
    for axis in (2, 1, 0):
        values, level = levels[axis]
        if len(values) == 1 or (
            len(values) == 2 and _is_extruded(mesh, axis, level, is_on_cells=is_on_cells)
        ):
            return _polygons(mesh, cells, axis, level == 0, is_on_cells=is_on_cells)
    if dimensions.max() == 2:
        raise InputError(
            f"{path}: the mesh is a surface that is curved or tilted in space. Turn a flat one into a plane of "
            "constant x, y or z; give one on a sphere as longitudes and latitudes, in UGRID."
        )
    return _tetrahedra(mesh, cells, is_on_cells=is_on_cells)


def _offsets(mesh: Any) -> Array:
    """Where each cell starts in `cell_connectivity`. pyvista's own name for this differs between versions."""
    return np.array(pv.convert_array(mesh.GetCells().GetOffsetsArray()))


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2 if len(edges) > 1 else edges


def _levels(values: Floats) -> tuple[Floats, Array]:
    """The distinct values, with those that differ by rounding alone as one, and the level of each value."""
    distinct, indices = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    rounding = max(1e-5 * gaps.max(initial=0), 2e-7 * np.abs(distinct).max() * (len(distinct) < 8), 1e-14)
    starts = np.r_[True, gaps > rounding]
    return distinct[starts], (np.cumsum(starts) - 1)[indices]


def _on_lattice(mesh: Any, cells: Array, *, is_on_cells: bool) -> Arrangement | None:
    edges, levels = zip(*(_levels(np.array(mesh.points[:, axis], float)) for axis in range(3)), strict=True)
    boxes = math.prod(max(len(each) - 1, 1) for each in edges)
    is_filled = len(cells) == boxes if is_on_cells else len(cells) % boxes == 0
    if math.prod(map(len, edges)) != mesh.n_points or not is_filled:
        return None
    nodes, members = list(edges), np.arange(mesh.n_points)
    if is_on_cells:
        centres = mesh.cell_centers().points[cells]
        levels = tuple(
            (np.searchsorted(each, centres[:, axis]) - 1).clip(0, max(len(each) - 2, 0))
            for axis, each in enumerate(edges)
        )
        nodes, members = [_centres(each) for each in edges], cells
    indices = np.full([len(each) for each in nodes[::-1]], -1)
    indices[levels[::-1]] = members
    return _straight(mesh, nodes, indices, is_on_cells=is_on_cells) if indices.min() >= 0 else None


def _straight(mesh: Any, nodes: list[Floats], indices: Array, *, is_on_cells: bool) -> Arrangement:
    attributes = {}
    for axis in (2, 1, 0):
        sides = np.moveaxis(indices, 2 - axis, 0)
        if len(sides) == 1 or (len(sides) == 2 and not is_on_cells and _agree(mesh, *sides)):
            nodes[axis], indices = nodes[axis][:1], indices.take([0], 2 - axis)
            attributes = _plane(axis)
            break
    frame = xr.Dataset(coords=dict(zip("xyz", nodes, strict=True)), attrs=attributes)
    return Arrangement(frame, is_on_cells, ("z", "y", "x"), indices)


def _plane(normal: int) -> dict[str, Any]:
    """The attribute that names the axes of a plane, unless they are x and y."""
    return {} if normal == 2 else {"plane": [name for name in "xyz" if name != "xyz"[normal]]}


def _agree(mesh: Any, front: Array, back: Array) -> bool:
    """Whether two layers of points have the same vectors."""
    names = [name for name in vector_names(mesh) if name in mesh.point_data] or list(mesh.point_data)
    arrays = [
        np.nan_to_num(mesh.point_data[name]) for name in names if mesh.point_data[name].dtype.kind == "f"
    ]
    return all(np.abs(each[front] - each[back]).max() <= 1e-4 * np.abs(each).max() for each in arrays)


def _is_extruded(mesh: Any, axis: int, level: Array, *, is_on_cells: bool) -> bool:
    """Whether the second of two layers of points repeats the first, in its positions and its values."""
    flat = np.delete(np.array(mesh.points, float), axis, axis=1)
    ranks = [_levels(each)[1] for each in flat.T]
    order = np.lexsort([*ranks, level])
    front, back = order[: len(order) // 2], order[len(order) // 2 :]
    if len(front) != len(back) or not all(np.array_equal(each[front], each[back]) for each in ranks):
        return False
    return is_on_cells or _agree(mesh, front, back)


def _polygons(mesh: Any, cells: Array, normal: int, is_kept: Array, *, is_on_cells: bool) -> Arrangement:
    """The cells' outlines in one plane. Sorting the nodes by angle serves for every type of cell."""
    flat = np.delete(np.array(mesh.points, float), normal, axis=1)[is_kept]
    owners = np.repeat(np.arange(mesh.n_cells), np.diff(_offsets(mesh)))
    members = np.array(mesh.cell_connectivity)
    chosen = is_kept[members] & np.isin(owners, cells)
    members, owners = (np.cumsum(is_kept) - 1)[members[chosen]], np.searchsorted(cells, owners[chosen])
    counts = np.bincount(owners, minlength=len(cells))
    centres = np.stack([np.bincount(owners, each[members], len(cells)) for each in flat.T], axis=1)
    offsets = flat[members] - (centres / counts.clip(min=1)[:, None])[owners]
    order = np.lexsort([np.arctan2(offsets[:, 1], offsets[:, 0]), owners])
    table = np.full((len(cells), counts.max()), -1)
    table[owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]] = members[order]
    names = [name for name in "xyz" if name != "xyz"[normal]]
    topology = {
        "node_coordinates": " ".join(names),
        "face_node_connectivity": "cell_nodes",
        "face_dimension": "cell",
    }
    frame = _ugrid(names, flat, ("cell", table[counts >= 3]), topology).assign_attrs(_plane(normal))
    on_nodes = Arrangement(frame, is_on_cells, ("node",), np.flatnonzero(is_kept))
    return replace(on_nodes, dimensions=("cell",), indices=cells[counts >= 3]) if is_on_cells else on_nodes


def _tetrahedra(mesh: Any, cells: Array, *, is_on_cells: bool) -> Arrangement:
    bare = mesh.copy(deep=False)
    bare.clear_data()
    numbers = np.full(mesh.n_cells, -1)
    numbers[cells] = np.arange(len(cells))
    bare.cell_data["owner"] = numbers
    pieces = bare.triangulate()
    is_solid = pieces.celltypes == pv.CellType.TETRA
    table = np.array(pieces.cell_connectivity)[_offsets(pieces)[:-1][is_solid, None] + np.arange(4)]
    topology = {
        "node_coordinates": "x y z",
        "volume_node_connectivity": "cell_nodes",
        "volume_dimension": "cell",
        "volume_owner": "cell_of_piece",
    }
    frame = _ugrid(list("xyz"), np.array(pieces.points, float), ("piece", table), topology)
    frame["cell_of_piece"] = "piece", np.array(pieces.cell_data["owner"])[is_solid]
    on_nodes = Arrangement(frame, is_on_cells, ("node",), np.arange(mesh.n_points))
    return replace(on_nodes, dimensions=("cell",), indices=cells) if is_on_cells else on_nodes


def _ugrid(
    names: list[str], points: Floats, cells: tuple[str, Array], topology: dict[str, str]
) -> xr.Dataset:
    frame = xr.Dataset(coords={name: ("node", points[:, axis]) for axis, name in enumerate(names)})
    frame["cell_nodes"] = (cells[0], "corner"), cells[1], {"start_index": 0}
    frame["mesh_topology"] = (), 0, {"cf_role": "mesh_topology", **topology}
    return frame


def _along_lines(mesh: Any) -> Arrangement:
    """Polylines, which are tracks."""
    lines = mesh.GetLines()
    members = np.array(pv.convert_array(lines.GetConnectivityArray()))
    line = np.repeat(np.arange(mesh.n_lines), np.diff(pv.convert_array(lines.GetOffsetsArray())))
    points = np.array(mesh.points)[members]
    frame = xr.Dataset(coords={name: ("point", points[:, axis]) for axis, name in enumerate("xyz")})
    frame["line"] = "point", line, {"cf_role": "trajectory_id"}
    return Arrangement(frame, is_on_cells=False, dimensions=("point",), indices=members)
