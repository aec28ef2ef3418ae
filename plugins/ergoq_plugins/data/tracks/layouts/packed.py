"""Arrays that hold all the coordinates along one short dimension."""

import dataclasses

import numpy as np
import pandas as pd

from ergoq import Array
from ergoq_plugins.data.conventions.names import plain
from ergoq_plugins.data.tracks.layouts.arrays import Arrays
from ergoq_plugins.data.tracks.roles import candidates, role
from ergoq_plugins.data.tracks.table import Request, Table, listed

MOST_COLUMNS = 32
_MOST_COMPONENTS = 8
_USUAL_NAMES = ("pos", "traj", "track", "x", "coord", "state")


def find_packed(arrays: Arrays, request: Request) -> str | None:
    """The variable that holds the position, where the coordinates have no variables of their own."""
    table = arrays.table()
    shapes = {
        name: each
        for name, each in arrays.variables.items()
        if each.dtype.kind in "iuf" and each.ndim in (2, 3) and role(table, name)[0] != "time"
        if 1 < min(each.shape) <= (MOST_COLUMNS if each.ndim == 2 else _MOST_COMPONENTS)
    }
    if request.position is not None and not all(str(each).isdecimal() for each in request.position):
        name = table.column(request.position[0], "position")
        return name if len(request.position) == 1 and name in shapes else None
    if not shapes or {"y", "latitude"} & set(candidates(table)):
        return None
    largest = [name for name in shapes if shapes[name].size == max(each.size for each in shapes.values())]
    likely = [name for name in largest if plain(name).startswith(_USUAL_NAMES)] or largest
    if len(likely) > 1:
        raise table.ask_for_option(f"{listed(likely)} could each be the position", "position", likely[:1])
    return likely[0]


def as_whole_table(arrays: Arrays, name: str, request: Request) -> tuple[Table, Request] | None:
    """A matrix as a table without a header, unless other variables give the times or tracks of its rows."""
    matrix, table = arrays.variables[name], arrays.table()
    described = any(
        "sample_dimension" in each.attrs
        or (each.shape == (max(matrix.shape),) and role(table, other)[0] in ("time", "frame"))
        for other, each in arrays.variables.items()
    )
    if matrix.ndim != 2 or described:
        return None
    values = arrays.values(matrix)
    frame = pd.DataFrame(values if values.shape[0] >= values.shape[1] else values.T)
    if request.position is not None and name in request.position:
        request = dataclasses.replace(request, position=None)
    return Table.of_frame(frame, arrays.place), request


def unpack(arrays: Arrays, name: str, request: Request) -> Request:
    """Replace a packed variable by its components, which are called by their labels or numbers."""
    has_times = (
        request.time or request.times is not None or {"time", "frame"} & set(candidates(arrays.table()))
    )
    variables = arrays.variables
    packed = variables.pop(name)
    axis = packed.ndim - 1 if packed.shape[-1] <= 3 else int(np.argmin(packed.shape))
    short = str(packed.dims[axis])
    if arrays.unnamed and sum(size <= 3 for size in packed.shape) > 1:
        arrays.notes.append(f"took axis {axis} of {name!r}, of shape {packed.shape}, for the coordinates")
    labels = variables.pop(short).values if short in variables else np.zeros(0)
    names = [str(each) for each in (labels if labels.dtype.kind in "OU" else range(packed.shape[axis]))]
    variables.update({each: packed.isel({short: index}) for index, each in enumerate(names)})
    if request.position is not None and len(request.position) > 1:
        return request
    time = tuple(str(each) for each in request.time or ())
    if not has_times and len(names) > 2:
        time = tuple(each for each in (names[0], names[-1]) if _runs_evenly(arrays.values(variables[each])))[
            :1
        ]
        arrays.notes += [
            f"took component {each} of {name!r} for the time, as it runs evenly" for each in time
        ]
    position = tuple(each for each in names if each not in time)
    return dataclasses.replace(request, position=position, time=time or None)


def _runs_evenly(values: Array) -> bool:
    """Whether most values follow their neighbours along some axis by one positive step."""
    for axis in range(values.ndim):
        steps = np.diff(values, axis=axis)
        steps = steps[np.isfinite(steps)]
        if steps.size and (step := np.median(steps)) > 0 and np.isclose(steps, step, 1e-4, 0).mean() > 0.6:
            return True
    return False
