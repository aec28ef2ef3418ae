"""Whether data that came without a spec are tracks."""

from enum import IntEnum
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Floats, InputError, Readers
from ergoq_plugins.data.conventions.files import expand
from ergoq_plugins.data.conventions.names import attribute, plain
from ergoq_plugins.data.tracks.coordinates import as_floats
from ergoq_plugins.data.tracks.formats.lagranto import is_lagranto
from ergoq_plugins.data.tracks.headerless import infer_columns, roughness
from ergoq_plugins.data.tracks.identity import is_usual_id_name, likelihood
from ergoq_plugins.data.tracks.layouts.arrays import Arrays
from ergoq_plugins.data.tracks.layouts.datasets import SAMPLE_DIMENSIONS, position_variables
from ergoq_plugins.data.tracks.roles import find_position, find_time, role
from ergoq_plugins.data.tracks.table import Request, Table

_READERS_OF_TRACKS = ("gpx", "hysplit", "lagranto", "lammps", "openptv", "trackmate")
_LAZY_READERS = ("netcdf", "zarr")
_LARGE_FILE = 2**24
_SMOOTH, _ROUGH = 0.2, 0.5
# Across fewer nodes than this, even a field looks rough.
_ENOUGH_TO_JUDGE = 8
_PATCH_SIDE = 64
_MOST = 0.9


class Claim(IntEnum):
    """On the scale of `System.claim`, where a velocity field claims 5 if it is sure and 3 if it needs options."""

    A_GRID = 0
    UNKNOWN = 1
    """Reading the data as tracks will either succeed, or say what is lacking."""
    LIKELY = 4
    AS_LIKELY_AS_A_FIELD = 5
    SURE = 6


def claim(path: str, readers: Readers) -> Claim:
    """How sure it is that the first file at `path` holds tracks."""
    try:
        return _claim_on_file(expand(path, readers)[0], readers)
    except InputError:
        return Claim.UNKNOWN


def _claim_on_file(file: Path, readers: Readers) -> Claim:
    reader = readers.choose(file)
    if reader is not None and reader.kind in _READERS_OF_TRACKS:
        return Claim.SURE
    if reader is None or (reader.kind not in _LAZY_READERS and file.stat().st_size > _LARGE_FILE):
        return Claim.UNKNOWN
    contents = readers.read(file, reader)
    if "traj" in str(attribute(contents.attrs, "featureType", "feature_type")).lower():
        return Claim.SURE
    if isinstance(contents, pd.DataFrame):
        table = Table.of_frame(contents, str(file))
        return _claim_on_named_columns(table) if table.header else _claim_on_bare_columns(table)
    return _claim_on_arrays(contents, str(file))


def _claim_on_named_columns(table: Table) -> Claim:
    """Without an id, rows that visit every node of a grid are no track, even if a column is called T."""
    if any(likelihood(table, name) for name in table.attributes):
        return Claim.UNKNOWN
    nodes = pd.DataFrame(
        {name: table[name] for name in find_position(table, Request())[:2]}
    ).drop_duplicates()
    counts = nodes.nunique()
    fills_a_grid = len(counts) == 2 and counts.min() > 2 and len(nodes) >= _MOST * counts.prod()
    return Claim.A_GRID if fills_a_grid else Claim.UNKNOWN


def _claim_on_bare_columns(table: Table) -> Claim:
    """Without names, "id t x y" has the very shape of the "x y u v" that PIV programs write."""
    names = list(table.attributes)
    if len(names) < 4 or any(table[name].dtype.kind not in "iuf" for name in names[:4]):
        return Claim.UNKNOWN
    first, second, *values = (as_floats(table, name) for name in names[:4])
    if any(len(pd.unique(each)) > len(each) / 2 for each in (first, second)):  # These make no grid.
        found = infer_columns(table, Request())
        return Claim.LIKELY if found.id and found.time else Claim.UNKNOWN
    claims = [Claim.UNKNOWN]
    for ids, times in ((first, second), (second, first)):
        if (ids % 1).any() or _roughness_along(ids, times, values) > _SMOOTH:
            continue
        # A field is smooth both ways, and tracks are so across their ids only if they were seeded in order.
        is_rough_across = _roughness_along(times, ids, values) > _ROUGH
        steps = np.diff(np.unique(ids))
        counts_by_ones = len(steps) > 0 and np.median(steps) == 1
        if is_rough_across and counts_by_ones and len(steps) >= _ENOUGH_TO_JUDGE:
            claims.append(Claim.SURE)
        elif is_rough_across or counts_by_ones:
            claims.append(Claim.AS_LIKELY_AS_A_FIELD)
    return max(claims)


def _roughness_along(groups: Floats, order_by: Floats, columns: list[Floats]) -> float:
    order = np.lexsort([order_by, groups])
    pairs = np.stack([order[:-1], order[1:]])[:, np.diff(groups[order]) == 0]
    return max(roughness(values, pairs) for values in columns)


def _claim_on_arrays(dataset: xr.Dataset, place: str) -> Claim:
    has_ids = any(attribute(each.attrs, "cf_role") == "trajectory_id" for each in dataset.variables.values())
    if has_ids or is_lagranto(dataset):
        return Claim.SURE
    arrays = Arrays.of(dataset, place)
    everything = arrays.table()
    try:
        position = position_variables(arrays, Request())
    except InputError:
        located = [name for name in arrays.variables if role(everything, name)[0] in ("x", "longitude")]
        has_axes = any(arrays.variables[name].dims == (name,) for name in located)
        return Claim.A_GRID if has_axes else Claim.UNKNOWN
    if len(position) < 2:
        return Claim.UNKNOWN
    x, y = (arrays.variables[name] for name in position[:2])
    names = [name for name, each in arrays.variables.items() if each.ndim and set(each.dims) <= set(x.dims)]
    time = find_time(arrays.table(names), Request(), position)
    clock = arrays.variables[time[0]] if time and arrays.variables[time[0]].size > 1 else None
    if clock is not None and clock.ndim == 1 and x.ndim > 1:
        along = str(clock.dims[0])
        if not _moves(arrays, x, along) and not _moves(arrays, y, along):
            return Claim.A_GRID
    has_ids = any(likelihood(everything, name) for name in names) or any(map(is_usual_id_name, x.dims))
    # Tracks that were seeded on a line make a grid too, at first. Then only their time shows what they are.
    if not has_ids and _is_grid(arrays, x, y) and (clock is None or not _is_surely_time(arrays, time[0])):
        return Claim.A_GRID
    # Where dimensions are known by their lengths alone, the time may fit the position by chance.
    return Claim.UNKNOWN if clock is None or arrays.unnamed else Claim.LIKELY


def _is_surely_time(arrays: Arrays, name: str) -> bool:
    """Whether a variable is the time of tracks, and not a temperature called t or the time of a satellite's scan."""
    clock = arrays.variables[name]
    if clock.ndim == 1:
        return arrays.unnamed or plain(clock.dims[0]) in SAMPLE_DIMENSIONS
    if plain(name) != "t" or attribute(clock.attrs, "units"):
        return True
    values = arrays.values(clock)
    return any(np.ptp(values, axis=axis).max() == 0 for axis in range(values.ndim) if values.shape[axis] > 1)


def _moves(arrays: Arrays, coordinate: xr.Variable, along: str) -> bool:
    """Whether a coordinate changes with time. Models such as WRF repeat their fixed grid for each time."""
    first, last = (arrays.values(coordinate.isel({along: index})) for index in (0, -1))
    middle = arrays.values(coordinate.isel({along: coordinate.sizes[along] // 2}))
    return not (np.array_equal(first, last, equal_nan=True) and np.array_equal(first, middle, equal_nan=True))


def _is_grid(arrays: Arrays, x: xr.Variable, y: xr.Variable) -> bool:
    """Whether the nodes make cells that all turn the same way, as those of tracks side by side soon do not."""
    long = [name for name, size in x.sizes.items() if size > 1]
    if len(long) < 2 or x.dtype.kind not in "iuf" or y.dtype.kind not in "iuf":
        return False
    # Any two long dimensions will do, in a patch from the middle.
    patch: dict[object, int | slice] = dict.fromkeys(x.dims, 0)
    for name in long[-2:]:
        start = max(0, (x.sizes[name] - _PATCH_SIDE) // 2)
        patch[name] = slice(start, start + _PATCH_SIDE)
    xs, ys = (arrays.values(each.transpose(*x.dims).isel(patch)).astype(float) for each in (x, y))
    with np.errstate(invalid="ignore", over="ignore"):
        (x_down, x_across), (y_down, y_across) = np.gradient(xs), np.gradient(ys)
        turns = x_across * y_down - x_down * y_across
    # The dateline turns a line of cells the other way.
    return bool(max(np.mean(turns > 0), np.mean(turns < 0)) > _MOST)
