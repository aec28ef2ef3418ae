"""The layouts of the CF conventions: rectangular, contiguous ragged, indexed ragged and flat."""

import dataclasses
import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.conventions.limits import check_size
from ergoq_plugins.data.conventions.names import attribute, plain
from ergoq_plugins.data.tracks.identity import labelled, likelihood
from ergoq_plugins.data.tracks.layouts.arrays import Arrays
from ergoq_plugins.data.tracks.layouts.packed import as_whole_table, find_packed, unpack
from ergoq_plugins.data.tracks.roles import find_position, find_time, role
from ergoq_plugins.data.tracks.table import Request, Table, listed

_COUNTS = ("rowsize", "rowsizes", "count", "counts", "nobs", "lengths", "particlecount")
SAMPLE_DIMENSIONS = ("obs", "observation", "observations", "time", "t", "step", "frame", "sample")


@dataclass(frozen=True)
class _Shape:
    layout: str
    samples: dict[Hashable, int]
    """The dimensions of the position, in the order of the table's rows."""
    tracks: dict[Hashable, int]
    """The dimensions that count the tracks; none for flat arrays."""
    owners: Array
    """Each sample's place along those, or −1."""


def of_dataset(dataset: xr.Dataset, place: str, request: Request) -> tuple[Table, Request]:
    """The samples, and `request` with the position and the time settled."""
    arrays = Arrays.of(dataset, place)
    if (packed := find_packed(arrays, request)) is not None:
        if (whole := as_whole_table(arrays, packed, request)) is not None:
            return whole
        request = unpack(arrays, packed, request)
    position = position_variables(arrays, request)
    sizes = dict(arrays.variables[position[0]].sizes)
    count = math.prod(sizes.values())
    check_size(8 * count * (len(position) + 2), place, f"its {count:,} samples would take")
    shape = _ragged(arrays, *next(iter(sizes.items()))) if len(sizes) == 1 else None
    names = [name for name, each in arrays.variables.items() if each.ndim and set(each.dims) <= set(sizes)]
    if misfits := [name for name in position if name not in names]:
        raise InputError(f"system.position: {listed(misfits)} in {place} has no value for each sample")
    time = find_time(arrays.table(names), request, position)
    request = dataclasses.replace(request, position=tuple(position), time=tuple(time) or None)
    ruled_out = arrays.mask_invalid([*position, *time], flags=request.quality_flags)
    shape = shape or _rectangular(arrays, position, time)
    table = arrays.table(names, shape.samples)
    table.layout, table.padded, table.ruled_out = shape.layout, len(sizes) > 1, ruled_out
    return table, _identify(arrays, shape, table, request)


def position_variables(arrays: Arrays, request: Request) -> list[str]:
    """The variables that hold the position, longitude or x first."""
    table, variables = arrays.table(), arrays.variables
    # Places of deployment have one value for each track, so only the largest variables compete.
    located = [name for name in variables if role(table, name)[0] in ("x", "y", "longitude", "latitude")]
    most = max((variables[name].size for name in located if variables[name].dims != (name,)), default=0)
    lesser = [] if request.position else [name for name in located if variables[name].size < most]
    candidates = [name for name, each in variables.items() if each.ndim and name not in lesser]
    position = find_position(arrays.table(candidates), request)
    if len({frozenset(variables[name].dims) for name in position[:2]}) > 1:
        shapes = " and ".join(f"{name} {variables[name].shape}" for name in position)
        raise InputError(
            f'{arrays.place}: {shapes} lie on different dimensions. If this is a grid, use kind = "velocity".'
        )
    return position


def _ragged(arrays: Arrays, dimension: Hashable, size: int) -> _Shape:
    """The shape of samples that lie along one dimension."""
    variables, samples = arrays.variables, {dimension: size}
    for name, each in variables.items():
        instances = attribute(each.attrs, "instance_dimension")
        if instances is not None and each.dims == (dimension,):
            owners = np.nan_to_num(arrays.values(each), nan=-1).astype(np.int64).clip(-1)
            lengths = [other.sizes[instances] for other in variables.values() if instances in other.dims]
            count = max(lengths, default=owners.max() + 1)
            if owners.max() >= count:
                raise InputError(f"{arrays.place}: {name!r} points to track {owners.max()} of only {count}")
            check_size(8 * int(count), arrays.place, f"the ids of its {count:,} tracks would take")
            return _Shape("CF indexed ragged arrays", samples, {instances: count}, owners)
    flat = _Shape("flat arrays with a value for each sample", samples, {}, np.zeros(size, dtype=np.int64))
    if (counted := _counted(arrays, dimension, size)) is None:
        return flat
    counter, owners = counted
    # GNOME and LADiM count the particles of each moment, and not the samples of each track.
    table = arrays.table()
    times = [name for name, each in variables.items() if each.dims == counter.dims == (name,)]
    if times and role(table, times[0])[0] == "time" and owners.min() >= 0:
        variables[times[0]] = variables[times[0]].to_base_variable()[xr.Variable([dimension], owners)]
        return dataclasses.replace(flat, layout="ragged arrays with a row for each time")
    return _Shape("CF contiguous ragged arrays", samples, dict(counter.sizes), owners)


def _counted(arrays: Arrays, dimension: Hashable, size: int) -> tuple[xr.Variable, Array] | None:
    """The variable that cuts the samples into runs, and each sample's run."""
    counts = {
        name: np.nan_to_num(arrays.values(each)).astype(np.int64)
        for name, each in arrays.variables.items()
        if each.ndim == 1 and each.dims != (dimension,) and each.dtype.kind in "iuf"
        if attribute(each.attrs, "sample_dimension") is not None or plain(name) in _COUNTS
    }
    if not counts:
        return None
    # Writers get `sample_dimension` wrong, so the counts are known by their sum.
    name = min(counts, key=lambda name: counts[name].sum() != size)
    counter, lengths, spare = arrays.variables[name], counts[name], size - counts[name].sum()
    declared = attribute(counter.attrs, "sample_dimension") == dimension
    if (lengths < 0).any() or spare < 0 or (spare and not declared):
        raise InputError(
            f"{arrays.place}: {name!r} counts {lengths.sum():,} samples, but there are {size:,}. "
            "Export it again."
        )
    return counter, np.repeat(np.append(np.arange(len(lengths)), -1), np.append(lengths, spare))


def _rectangular(arrays: Arrays, position: list[str], time: list[str]) -> _Shape:
    variables, sizes = arrays.variables, arrays.variables[position[0]].sizes
    along = _time_dimension(arrays, position, time)
    for name in time:
        if variables[name].ndim == 1:  # Where dimensions are named by length, it may have a twin's name.
            variables[name] = xr.Variable([along], arrays.values(variables[name]), variables[name].attrs)
    tracks = {name: size for name, size in sizes.items() if name != along}
    owners = np.repeat(np.arange(math.prod(tracks.values())), sizes[along])
    return _Shape("rectangular arrays", tracks | {along: sizes[along]}, tracks, owners)


def _time_dimension(arrays: Arrays, position: list[str], time: list[str]) -> Hashable:
    """The dimension of rectangular arrays that runs along a track."""
    variables, table = arrays.variables, arrays.table()
    first, clock = variables[position[0]], variables[time[0]] if time else None
    options = list(first.dims)
    if clock is not None and clock.ndim == 1:
        twins = [each for each in options if first.sizes[each] == clock.size]
        options = twins if arrays.unnamed else list(clock.dims)
    elif named := [each for each in options if plain(each) in SAMPLE_DIMENSIONS]:
        options = named
    elif "stacked" in first.attrs and first.ndim == 2:
        options = options[1:]
    elif not arrays.unnamed:
        with_ids = [each.dims for name, each in variables.items() if likelihood(table, name)]
        options = [each for each in options if (each,) not in with_ids] or options
    if len(options) == 1:
        return options[0]

    def differences(name: str, order: int, dimension: Hashable) -> Array:
        values = np.diff(arrays.values(variables[name]), order, variables[name].get_axis_num(dimension))
        return values[np.isfinite(values)].astype(float)

    def roughness(dimension: Hashable) -> float:
        bends = np.concatenate([differences(name, 2, dimension) for name in position[:2]])
        return np.abs(bends).mean() if bends.size else np.inf

    if clock is not None and set(options) <= set(clock.dims) and clock.dtype.kind in "iufmM":
        return max(options, key=lambda dimension: np.count_nonzero(differences(time[0], 1, dimension)))
    along = min(reversed(options), key=roughness)
    axis = first.get_axis_num(along)
    arrays.notes.append(f"took time to run along axis {axis} of {first.shape}, the smoothest")
    return along


def _identify(arrays: Arrays, shape: _Shape, table: Table, request: Request) -> Request:
    """Give `table` its tracks from the shape, unless it has a column with an id for each sample."""
    everything, variables, count = arrays.table(), arrays.variables, math.prod(shape.tracks.values())
    per_track = [
        name
        for name, each in variables.items()
        if set(each.dims) == set(shape.tracks) or each.size == count == 1
    ]
    per_sample = [name for name in table.attributes if name not in per_track]
    if request.id is not None:
        options = [everything.column(request.id, "id")]
        if options[0] in per_sample:
            return request
        if options[0] not in per_track:
            raise InputError(
                f"system.id: {options[0]!r} in {table.place} has no value for each track or sample"
            )
    else:
        ranks = {name: likelihood(everything, name) for name in variables}
        options = [name for name in per_track if ranks[name] or name in shape.tracks]
        options.sort(key=lambda name: (-ranks[name], name in shape.tracks))
        full = [ranks[name] for name in per_sample if set(variables[name].dims) == set(shape.samples)]
        if shape.tracks and max(full, default=0) > 1 and not options:  # Each sample repeats its track's id.
            return request
        if not shape.tracks and (any(full) or not options):  # Flat arrays are searched like a table.
            return request
    ids, chosen = np.arange(count), None
    for name in options:
        codes, labels = labelled(everything[name])
        if len(labels) == count:
            ids, chosen = labels[codes], name
            break
        arrays.notes.append(f"{name!r} does not give each track an id of its own, so it was not used")
    table.tracks = pd.Series(pd.Categorical.from_codes(shape.owners, categories=ids), name=chosen)
    return dataclasses.replace(request, id=None)
