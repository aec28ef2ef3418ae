"""VTK meshes as Datasets with the coordinates x, y and z."""

import functools
import re
import threading
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyvista as pv
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.arrays.unnamed import Deferred

_SUFFIX_BY_TYPE = {
    "ImageData": "vti",
    "RectilinearGrid": "vtr",
    "StructuredGrid": "vts",
    "UnstructuredGrid": "vtu",
    "PolyData": "vtp",
}
# VTK reports errors through one window for the whole process.
_LOCK = threading.Lock()


def read(path: Path) -> xr.Dataset:
    """A grid has the dimensions z, y and x; other meshes have ``point``. Vectors add ``component``."""
    with path.open("rb") as file:
        head = file.read(1024).decode("latin-1")
    declared = re.search(r"""<VTKFile[^>]*\btype=["'](P(?=[A-Z]))?(\w+)""", head)
    if declared and declared[2] == "Collection":
        return _series(path)
    if declared and declared[2] in _SUFFIX_BY_TYPE:
        return _dataset(_load(path, "." + "p" * bool(declared[1]) + _SUFFIX_BY_TYPE[declared[2]]))
    if head.lower().startswith("# vtk datafile"):
        return _dataset(_load(path, ".vtk"))
    raise InputError(f"{path}: not a VTK grid or mesh: it starts with {head[:24]!r}. Check the path.")


def _load(path: Path, suffix: str) -> Any:
    with (
        _LOCK,
        warnings.catch_warnings(),
        pv.vtk_verbosity("off"),
        pv.VtkErrorCatcher(send_to_logging=False) as caught,
    ):
        warnings.simplefilter("ignore")
        try:
            mesh, causes = pv.read(path, force_ext=suffix), []
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            mesh, causes = None, [str(error)]
    causes += [event.alert for event in caught.events if re.search("err|eof", str(event), re.I)]
    if (
        mesh is None
        or causes
        or not mesh.n_points
        or not mesh.array_names + [1] * isinstance(mesh, pv.PolyData)
    ):
        cause = " ".join(causes[0].split())[:160] if causes else "it has no data"
        raise InputError(f"{path}: the file is truncated or damaged ({cause}). Copy it again.")
    return mesh


def _dataset(mesh: Any) -> xr.Dataset:
    if isinstance(mesh, pv.ImageData):
        upright = np.array_equal(mesh.direction_matrix, np.eye(3))
        mesh = mesh.cast_to_rectilinear_grid() if upright else mesh.cast_to_structured_grid()
    # Solvers that use finite volumes keep their vectors in the cells.
    on_cells = _has_vectors(mesh.cell_data) and not _has_vectors(mesh.point_data)
    sizes = {"point": mesh.n_cells if on_cells else mesh.n_points}
    if isinstance(mesh, pv.RectilinearGrid | pv.StructuredGrid):
        sizes = {
            name: max(size - on_cells, 1) for name, size in zip("kji", mesh.dimensions[::-1], strict=True)
        }
    if isinstance(mesh, pv.RectilinearGrid):
        sizes = dict(zip("zyx", sizes.values(), strict=True))
        edges = {name: np.array(getattr(mesh, name)) for name in "xyz"}
        centres = {
            name: (each[1:] + each[:-1]) / 2 for name, each in edges.items() if on_cells and len(each) > 1
        }
        contents = xr.Dataset(coords=edges | centres)
    else:
        points = np.array((mesh.cell_centers() if on_cells else mesh).points).reshape(*sizes.values(), 3)
        contents = xr.Dataset(coords={name: (tuple(sizes), points[..., i]) for i, name in enumerate("xyz")})
    data = mesh.cell_data if on_cells else mesh.point_data
    for name in data:
        values = np.array(data[name])
        width = values.size // len(values)
        extra = {} if width == 1 else {"component" if width == 3 else f"component_{width}": width}
        if name not in contents.coords:
            contents[name] = (*sizes, *extra), values.reshape(*sizes.values(), *extra.values())
    for name in mesh.field_data:
        if name.lower() in ("time", "timevalue") and "time" not in contents:
            contents["time"] = float(mesh.field_data[name][0])
    if isinstance(mesh, pv.PolyData) and mesh.n_lines and not on_cells:
        lines = mesh.GetLines()
        members, offsets = (
            pv.convert_array(each) for each in (lines.GetConnectivityArray(), lines.GetOffsetsArray())
        )
        contents = contents.isel(point=members)
        line = np.repeat(np.arange(mesh.n_lines), np.diff(offsets))
        contents["line"] = "point", line, {"cf_role": "trajectory_id"}
    return contents


def _has_vectors(data: Any) -> bool:
    return any(data[name].shape[1:] in [(2,), (3,)] for name in data)


def _series(path: Path) -> xr.Dataset:
    try:
        entries = ElementTree.parse(path).getroot().iter("DataSet")
        steps = [(float(each.get("timestep", 0)), path.parent / each.attrib["file"]) for each in entries]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{path}: the file is truncated or damaged ({error}). Copy it again.") from None
    if not steps:
        raise InputError(f"{path}: the collection lists no files")
    if missing := [file for _, file in steps if not file.is_file()]:
        raise InputError(f"{path}: it lists {missing[0]}, which does not exist. Copy that file too.")
    step = functools.lru_cache(1)(lambda index: read(steps[index][1]))

    def fetch(name: str, key: tuple[Any, ...]) -> Array:
        chosen = np.arange(len(steps))[key[0]]
        parts = [step(int(index))[name].values[key[1:]] for index in chosen.flat]
        return np.stack(parts) if chosen.ndim else parts[0]

    contents = step(0).drop_vars("time", errors="ignore").assign_coords(time=[time for time, _ in steps])
    for name, first in list(contents.data_vars.items()):
        values = Deferred((len(steps), *first.shape), first.dtype, functools.partial(fetch, str(name)))
        contents[name] = xr.Variable(("time", *first.dims), values.lazy())
    return contents
