"""Grids that were saved as lists of points, as PIV programs do."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.conventions.names import plain, unit_of
from ergoq_plugins.data.fields.coordinates import name_coordinates
from ergoq_plugins.data.fields.options import FieldOptions

_LEAST_FILLED = 0.2


def from_table(table: pd.DataFrame, options: FieldOptions) -> xr.Dataset:
    """The columns as variables. Without a header they are x, y, u and v, as every PIV program writes them."""
    attributes, table = table.attrs, table.reset_index() if any(table.index.names) else table
    notes, units = list(attributes.get("notes", [])), attributes.get("units", {})
    columns = {str(name): table[name].to_numpy() for name in table.columns}
    if not attributes.get("header", True) and len(columns) >= 4 and not (options.components or options.axes):
        columns = dict(zip(["x", "y", "u", "v", *list(columns)[4:]], columns.values(), strict=True))
        notes.append(
            "The table has no header, so its first columns are taken as x, y, u and v. Otherwise give their "
            'numbers from 0, as in system.axes = ["0", "1"] and system.components = ["3", "4"].'
        )
    variables = {name: ("point", values, {"units": units.get(name, "")}) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"notes": notes})


def on_lattice(contents: xr.Dataset, components: list[str], options: FieldOptions, place: str) -> xr.Dataset:
    """Components that are listed point by point, as arrays on a grid."""
    found = name_coordinates(contents, components[0], options, place)
    if not (found["x"] and found["y"]):
        known = ", ".join(map(str, contents.variables))
        raise InputError(f"{place}: found no x and y among {known}. Name them with system.axes.")
    if found["time"] and not options.time and _is_temperature(contents, found):
        found["time"] = []
    names = [each[0] for each in found.values() if each]
    # Tecplot's zones are the frames of a recording, unless the file gives them times.
    if "zone" in contents.variables and not found["time"]:
        names.append("zone")
    single = {name: np.ravel(contents[name]) for name in names if contents[name].size == 1}
    grid = _to_grid(contents, components, [name for name in names if name not in single], place)
    return grid.assign({name: ((), value[0], contents[name].attrs) for name, value in single.items()})


def _is_temperature(contents: xr.Dataset, found: dict[str, list[str]]) -> bool:
    """Whether a column t with no unit varies among points that each occur once, as no time on a grid does."""
    name = found["time"][0]
    if plain(name) != "t" or unit_of(name, contents[name].attrs) or contents[name].size == 1:
        return False
    positions = {part: contents[each[0]].values for part in "xyz" if (each := found[part])}
    table = pd.DataFrame({part: values for part, values in positions.items() if values.size > 1})
    return len(pd.unique(contents[name].values)) > 1 and not table.duplicated().any()


def _to_grid(contents: xr.Dataset, components: list[str], coordinates: list[str], place: str) -> xr.Dataset:
    """The components on the lattice of the coordinates' values. Nodes that no point fills are missing."""
    for name in [*components, *coordinates]:
        if contents[name].dtype.kind not in "fiuMm":
            cells = pd.Series(contents[name].values)
            first = cells[pd.to_numeric(cells, errors="coerce").isna().argmax()]
            raise InputError(f"{place}: the column {name!r} holds text such as {first!r}. Expected numbers.")
    usable = np.all([np.isfinite(contents[name].values) for name in coordinates], axis=0)
    if not usable.any():
        raise InputError(f"{place}: no row has all of {', '.join(coordinates)}")
    nodes, indices = zip(*(_nodes(contents[name].values[usable]) for name in coordinates), strict=True)
    shape, count = tuple(len(each) for each in nodes), int(usable.sum())
    if count < _LEAST_FILLED * math.prod(shape):
        raise InputError(
            f"{place}: the {count:,} points do not lie on a grid along {', '.join(coordinates)}. "
            'Resample them onto one; or if they are particle tracks, use system.kind = "trajectories".'
        )
    if repeats := count - len(np.unique(np.ravel_multi_index(indices, shape))):
        raise InputError(
            f"{place}: {repeats:,} rows repeat a point of ({', '.join(coordinates)}). "
            "If they are other times, name that column with system.time."
        )
    notes = list(contents.attrs.get("notes", []))
    if absent := len(usable) - count:
        notes.append(f"{absent:,} rows without a position were left out.")
    if count < math.prod(shape):
        notes.append(
            f"{math.prod(shape) - count:,} of {math.prod(shape):,} nodes have no row, and count as missing."
        )
    rejected, column = _rejected(contents)
    if rejected.any():
        notes.append(f"Vectors that the column {column!r} rejects count as missing.")
    grid = xr.Dataset(attrs={"notes": notes, "listed": 1})
    for name, values in zip(coordinates, nodes, strict=True):
        grid[name] = name, values, contents[name].attrs
    for name in components:
        values = np.full(shape, np.nan)
        values[indices] = np.where(rejected, np.nan, contents[name].values)[usable]
        grid[name] = coordinates, values, {"units": unit_of(name, contents[name].attrs)}
    return grid


def _nodes(values: Array) -> tuple[Array, Array]:
    """The distinct values, with those that differ by rounding alone as one, and the node of each point."""
    distinct, indices = np.unique(values, return_inverse=True)
    if values.dtype.kind != "f" or len(distinct) < 2:
        return distinct, indices
    gaps: Floats = np.diff(distinct)
    starts = np.r_[True, gaps > 1e-5 * gaps.max()]
    return distinct[starts], (np.cumsum(starts) - 1)[indices]


def _rejected(contents: xr.Dataset) -> tuple[Array, str]:
    """Which vectors a PIV program or VTK has marked as unusable, and in which column."""
    columns = {
        plain(name): str(name) for name, each in contents.variables.items() if each.dtype.kind in "fiub"
    }
    # OpenPIV's `mask` marks hidden areas only where `flags` has taken over marking the replaced vectors.
    if "mask" in columns and "flags" in columns:
        return contents[columns["mask"]].values != 0, columns["mask"]
    for key in ("chc", "isvalid", "vectortype", "vtkvalidpointmask"):
        if key in columns:
            return contents[columns[key]].values <= 0, columns[key]
    if "isnan" in columns:
        return contents[columns["isnan"]].values != 0, columns["isnan"]
    return np.zeros((), bool), ""
