"""The files that VTK reads, as Datasets with the coordinates x, y and z."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.arrays import mesh_formats, mesh_steps
from ergoq_plugins.data.arrays.arrangement import Arrangement, arrange
from ergoq_plugins.data.arrays.unnamed import Deferred


def read(path: Path) -> xr.Dataset:
    """A straight grid has the dimensions z, y and x; a mesh ``node`` or ``cell``; loose points ``point``.

    Vectors add ``component``, and a series of steps, which are read when asked for, ``time``.
    ``encoding["companions"]`` lists the other files that were drawn on.
    """
    if path.is_dir():
        entry = mesh_formats.entry_of(path)
        if entry is None:
            raise InputError(f"{path}: the folder is no OpenFOAM or EnSight case. Name a file in it.")
        path = entry
    if cases := mesh_formats.zipped_cases(path) if path.suffix.lower() == ".zip" else []:
        raise InputError(
            f"{path}: this is an archive of OpenFOAM cases. Unzip it, and give the folder of one: "
            f"{' or '.join(each.rstrip('/') or '.' for each in cases[:5])}."
        )
    suffix = mesh_steps.identify(path)
    steps = mesh_steps.steps_of(path, suffix)
    # A first step is often at rest, which would make every mesh of two layers look like a plane.
    last = steps.loaders[-1]()
    arrangement = arrange(last, path)
    contents = arrangement.frame.assign(_variables(last, arrangement))
    if len(steps.loaders) > 1:
        contents = _series(contents, steps, last, arrangement, path)
    elif times := steps.times or _own_time(last):
        contents = contents if "time" in contents.variables else contents.assign(time=times[0])
    contents.encoding["companions"] = [str(each) for each in mesh_formats.companions(path, suffix)]
    return contents


def _own_time(mesh: Any) -> list[float]:
    return [
        float(mesh.field_data[name][0]) for name in mesh.field_data if name.lower() in ("time", "timevalue")
    ]


def _variables(mesh: Any, arrangement: Arrangement) -> dict[str, xr.Variable]:
    data = mesh.cell_data if arrangement.is_on_cells else mesh.point_data
    variables = {}
    for name in data:
        values = np.asarray(data[name])
        width = values.size // len(values)
        extra = [] if width == 1 else ["component" if width == 3 else f"component_{width}"]
        if name not in arrangement.frame.variables:
            rows = values.reshape(len(values), *[width] * len(extra))
            variables[name] = xr.Variable((*arrangement.dimensions, *extra), rows[arrangement.indices])
    return variables


def _series(
    contents: xr.Dataset, steps: mesh_steps.Steps, last: Any, arrangement: Arrangement, path: Path
) -> xr.Dataset:
    positions = _positions(last)

    @functools.lru_cache(1)
    def step(index: int) -> dict[str, xr.Variable]:
        mesh = steps.loaders[index]()
        own = _positions(mesh)
        if own.shape != positions.shape or np.abs(own - positions).max() > 1e-6 * np.ptp(positions):
            raise InputError(
                f"{path}: the points of step {index} differ from those of the last, so the mesh moves. Resample "
                "the steps onto one fixed mesh, as ParaView's Resample With Dataset does."
            )
        return _variables(mesh, arrangement)

    step(0)
    dimension = "time" if steps.times else "zone"
    contents = contents.drop_vars("time", errors="ignore")
    for name in [each for each in contents.data_vars if each not in arrangement.frame.variables]:
        model = contents.variables[name]
        fetch = functools.partial(_fetch, step, len(steps.loaders), str(name), path)
        values = Deferred((len(steps.loaders), *model.shape), model.dtype, fetch)
        contents[name] = xr.Variable((dimension, *model.dims), values.lazy())
    return contents.assign_coords(time=steps.times) if steps.times else contents


def _positions(mesh: Any) -> Array:
    """Numbers that fix where the points are."""
    if isinstance(mesh, pv.ImageData):
        return np.r_[mesh.bounds, np.array(mesh.dimensions) * mesh.length]
    return np.r_[mesh.x, mesh.y, mesh.z] if isinstance(mesh, pv.RectilinearGrid) else np.array(mesh.points)


def _fetch(
    step: Callable[[int], dict[str, xr.Variable]], count: int, name: str, path: Path, key: tuple[Any, ...]
) -> Array:
    chosen = np.arange(count)[key[0]]
    parts = []
    for index in map(int, chosen.flat):
        if name not in step(index):
            raise InputError(f"{path}: step {index} has no {name}. Leave that step out, or set system.start.")
        parts.append(step(index)[name].values[key[1:]])
    return np.stack(parts) if chosen.ndim else parts[0]
