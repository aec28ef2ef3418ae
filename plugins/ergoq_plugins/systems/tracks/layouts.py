"""Arrays as a table: CF's rectangular, contiguous, indexed and flat layouts, and bare arrays."""

import dataclasses
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.systems.conventions.names import attribute, plain
from ergoq_plugins.systems.tracks.identity import labelled, likelihood
from ergoq_plugins.systems.tracks.roles import candidates, find_position, find_time, role
from ergoq_plugins.systems.tracks.table import Request, Table, listed

_MOST_COMPONENTS = 8
_COUNTS = ("rowsize", "rowsizes", "count", "counts", "nobs", "lengths")
_SAMPLE_DIMENSIONS = ("obs", "observation", "observations", "time", "t", "step", "frame", "sample")


def as_table(contents: Any, place: str, request: Request) -> tuple[Table, Request]:
    """The samples of a DataFrame, a Dataset or arrays, and `request` with what their shape settles."""
    if isinstance(contents, pd.DataFrame):
        return Table.of_frame(contents, place), request
    if isinstance(contents, xr.DataArray):
        contents = contents.to_dataset(name=contents.name or "position")
    if isinstance(contents, dict):
        try:
            return Table.of_frame(pd.DataFrame(contents), place), request
        except ValueError as error:
            raise InputError(f"{place}: a dict must hold columns of one length: {error}") from None
    if not isinstance(contents, xr.Dataset):
        return _of_states(contents, place, request)
    try:
        return _of_dataset(contents, place, request)
    except (OSError, RuntimeError) as error:
        raise damaged(place, error) from None


def damaged(place: str, error: Exception) -> InputError:
    """Arrays are read lazily, so damage may show long after the file was opened."""
    return InputError(f"{place}: the file is truncated or damaged ({error}). Copy it again.")


def _of_states(data: Any, place: str, request: Request) -> tuple[Table, Request]:
    """An (N, T, D) array, or N arrays (T, D) of any lengths."""
    expected = f"{place}: expected a DataFrame, a Dataset, an (N, T, D) array or a list of (T, D) arrays"
    try:
        tracks = [np.ma.filled(np.ma.asarray(each, dtype=float), np.nan) for each in data]
    except (TypeError, ValueError):
        raise InputError(f"{expected} of numbers; got {type(data).__name__}") from None
    shapes = {each.shape[1:] for each in tracks}
    if len(shapes) != 1 or tracks[0].ndim != 2 or not 0 < tracks[0].shape[1] <= 4 * _MOST_COMPONENTS:
        raise InputError(
            f"{expected}; got tracks of shape {listed((each.shape for each in tracks), 3) or 'none'}"
        )
    table = Table.of_frame(pd.DataFrame(np.concatenate(tracks)), place)
    table.tracks = _repeated(
        np.arange(len(tracks)), np.repeat(np.arange(len(tracks)), list(map(len, tracks)))
    )
    table.layout, table.header = "an array for each track", True
    time = [table.column(each, "time") for each in request.time or ()]
    position = request.position or tuple(name for name in table.attributes if name not in time)
    return table, dataclasses.replace(request, position=position)


def _of_dataset(dataset: xr.Dataset, place: str, request: Request) -> tuple[Table, Request]:
    variables = {
        str(name): each
        for name, each in xr.decode_cf(dataset, decode_times=False, decode_timedelta=False).variables.items()
    }
    whole = _raveled(variables, place, dataset)
    if (packed := _packed_variable(whole, variables, request)) is not None:
        if variables[packed].ndim == 2 and not _describes_rows(whole, variables, packed):
            matrix = variables[packed].values
            frame = pd.DataFrame(matrix if matrix.shape[0] >= matrix.shape[1] else matrix.T)
            named = request.position is not None and packed in request.position
            return Table.of_frame(frame, place), dataclasses.replace(
                request, position=None
            ) if named else request
        request = _unpack(variables, packed, whole, request)
        whole = _raveled(variables, place, dataset, whole.notes)
    # Positions of deployment are per track, so only the largest arrays with a role compete.
    sizes = {
        name: each.size for name, each in variables.items() if role(whole, name)[0] in ("x", "longitude")
    }
    lesser = (
        [name for name, size in sizes.items() if size < max(sizes.values())] if not request.position else []
    )
    rivals = {name: each for name, each in variables.items() if name not in lesser and each.ndim}
    position = find_position(_raveled(rivals, place, dataset, whole.notes), request)
    sizes = dict(variables[position[0]].sizes)
    if any(set(variables[name].dims) != set(sizes) for name in position[:2]):
        shapes = " and ".join(f"{name} {variables[name].shape}" for name in position)
        raise InputError(
            f'{place}: {shapes} lie on different dimensions. If this is a grid, use kind = "velocity".'
        )
    on_samples = {
        name: each for name, each in variables.items() if each.ndim and set(each.dims) <= set(sizes)
    }
    if misfits := [name for name in position if name not in on_samples]:
        raise InputError(f"system.position: {listed(misfits)} in {place} has no value for each sample")
    time = find_time(_raveled(on_samples or variables, place, dataset, whole.notes, True), request, position)
    request = dataclasses.replace(request, position=tuple(position), time=tuple(time) or None)
    if len(sizes) > 1:
        along = _time_dimension(variables, position, time, whole, bool(dataset.attrs.get("unnamed")))
        for name in time:
            if variables[name].ndim == 1:
                on_samples[name] = xr.Variable([along], variables[name].values, variables[name].attrs)
        across = {name: size for name, size in sizes.items() if name != along}
        sizes = {**across, along: sizes[along]}
        owners = np.repeat(np.arange(math.prod(across.values())), sizes[along])
        structure = "rectangular arrays", list(across), owners
    else:
        structure = _ragged(variables, *next(iter(sizes.items())), place)

    def fetch(name: str) -> pd.Series:
        try:
            return _series(on_samples[name].set_dims(sizes).transpose(*sizes).values.ravel())
        except (OSError, RuntimeError) as error:
            raise damaged(place, error) from None

    table = Table(
        place, {name: whole.attributes[name] for name in on_samples}, fetch, structure[0], notes=whole.notes
    )
    given = None if request.id is None else whole.column(request.id, "id")
    flat_ids = any(likelihood(table, name) for name in on_samples) and not structure[1]
    if flat_ids or (given in on_samples and list(variables[given].dims) != structure[1]):
        return table, request
    if structure[1] or any(likelihood(whole, name) and each.size == 1 for name, each in variables.items()):
        name, ids = _track_ids(whole, variables, structure[1], given)
        table.tracks = _repeated(ids, structure[2]).rename(name)
        request = dataclasses.replace(request, id=None)
    return table, request


def _raveled(
    variables: dict[str, xr.Variable],
    place: str,
    dataset: xr.Dataset,
    notes: list[str] | None = None,
    shaped: bool = False,
) -> Table:
    """The variables as columns, which may differ in length."""
    marks = {"matlab": dataset.attrs.get("format") == "matlab"}
    return Table(
        place,
        {name: each.attrs | marks for name, each in variables.items()},
        lambda name: _series(variables[name].values.ravel()),
        tracks=pd.Series([]) if shaped else None,
        notes=[
            note.rstrip(".")
            for note in np.atleast_1d(dataset.attrs.get("notes", [])).tolist()
            if isinstance(dataset.attrs.get("notes"), list)
        ]
        if notes is None
        else notes,
    )


def _series(values: Array) -> pd.Series:
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)


def _repeated(ids: Array, owners: Array) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(owners, categories=ids))


def _packed_variable(whole: Table, variables: dict[str, xr.Variable], request: Request) -> str | None:
    """The array that holds all coordinates along one short dimension, where they have no arrays of their own."""

    def is_packed(name: str) -> bool:
        each = variables[name]
        widest = 4 * _MOST_COMPONENTS if each.ndim == 2 else _MOST_COMPONENTS
        return each.dtype.kind in "iuf" and each.ndim in (2, 3) and 1 < min(each.shape) <= widest

    if request.position is not None and not all(str(each).isdecimal() for each in request.position):
        name = whole.column(request.position[0], "position")
        return (
            name
            if len(request.position) == 1 and is_packed(name) and min(variables[name].shape) < 4
            else None
        )
    if any(candidates(whole, each) for each in ("y", "latitude")):
        return None
    packed = [name for name in variables if is_packed(name) and role(whole, name)[0] != "time"]
    packed = [name for name in packed if variables[name].size == max(variables[each].size for each in packed)]
    named = [
        name for name in packed if plain(name).startswith(("pos", "traj", "track", "x", "coord", "state"))
    ]
    if len(named or packed) > 1:
        raise whole.doubt(f"{listed(named or packed)} could each be the position", "position", packed[:1])
    return next(iter(named or packed), None)


def _describes_rows(whole: Table, variables: dict[str, xr.Variable], packed: str) -> bool:
    """Whether other variables give the times or the tracks of a matrix's rows."""
    rows = max(variables[packed].shape)
    return any(
        "sample_dimension" in each.attrs
        or (each.shape == (rows,) and role(whole, name)[0] in ("time", "frame"))
        for name, each in variables.items()
    )


def _unpack(variables: dict[str, xr.Variable], name: str, whole: Table, request: Request) -> Request:
    """Replace a packed variable by its components, which are called by their labels or numbers."""
    packed = variables.pop(name)
    short = packed.dims[-1] if packed.shape[-1] <= 3 else packed.dims[int(np.argmin(packed.shape))]
    if sum(size <= 3 for size in packed.shape) > 1 and str(short).startswith("dim_"):
        axis = packed.get_axis_num(short)
        whole.notes.append(f"took axis {axis} of {name!r}, of shape {packed.shape}, for the coordinates")
    labels = variables.pop(str(short)).values if short in variables else np.zeros(0)
    names = [str(each) for each in (labels if labels.dtype.kind in "OU" else range(packed.sizes[short]))]
    variables.update({each: packed.isel({short: index}) for index, each in enumerate(names)})
    if request.position is not None and len(request.position) > 1:
        return request
    time = tuple(str(each) for each in request.time or ())
    timeless = not (
        time or request.times is not None or candidates(whole, "time") or candidates(whole, "frame")
    )
    if timeless and len(names) > 2:
        time = tuple(each for each in (names[0], names[-1]) if _ticks(variables[each].values))[:1]
        whole.notes += [f"took component {each} of {name!r} for the time, as it runs evenly" for each in time]
    position = tuple(each for each in names if each not in time)
    return dataclasses.replace(request, position=position, time=time or None)


def _ticks(values: Array) -> bool:
    """Whether most values follow their neighbours along some axis by one positive step."""
    steps = (np.diff(values, axis=axis) for axis in range(values.ndim))
    finite = (each[np.isfinite(each)] for each in steps)
    return any(
        each.size and (step := np.median(each)) > 0 and np.isclose(each, step, 1e-4, 0).mean() > 0.6
        for each in finite
    )


def _time_dimension(
    variables: dict[str, xr.Variable], position: list[str], time: list[str], whole: Table, unnamed: bool
) -> Hashable:
    """The dimension of rectangular arrays that runs along a track."""
    first = variables[position[0]]
    options = list(first.dims)
    if time and variables[time[0]].ndim == 1:
        clock = variables[time[0]]
        options = (
            [each for each in options if first.sizes[each] == clock.size] if unnamed else list(clock.dims)
        )
    elif named := [each for each in options if plain(each) in _SAMPLE_DIMENSIONS]:
        options = named
    elif "stacked" in first.attrs and first.ndim == 2:
        options = options[1:]
    else:
        ids = [each.dims[0] for name, each in variables.items() if likelihood(whole, name) and each.ndim == 1]
        options = [each for each in options if unnamed or each not in ids] or options
    if len(options) == 1:
        return options[0]

    def rising(dimension: Hashable) -> float:
        clock = variables[time[0]]
        return float(np.mean(np.diff(clock.values, axis=clock.get_axis_num(dimension)).astype(float) > 0))

    def smoothness(dimension: Hashable) -> float:
        bends = [
            np.diff(variables[name].values, 2, variables[name].get_axis_num(dimension))
            for name in position[:2]
        ]
        finite = np.abs(np.concatenate([each[np.isfinite(each)] for each in bends]))
        return -float(finite.mean()) if finite.size else -np.inf

    if time and set(options) <= set(variables[time[0]].dims):
        return max(options, key=rising)
    along = max(reversed(options), key=smoothness)
    whole.notes.append(
        f"took time to run along axis {first.get_axis_num(along)} of {first.shape}, the smoothest"
    )
    return along


def _ragged(
    variables: dict[str, xr.Variable], dimension: Hashable, size: int, place: str
) -> tuple[str, list[Hashable], Array]:
    """The layout's name, the dimension that counts its tracks, and each sample's place along that."""
    for name, each in variables.items():
        instances = attribute(each.attrs, "instance_dimension")
        if instances is not None and each.dims == (dimension,):
            owners = np.nan_to_num(each.values, nan=-1).astype(np.int64)
            count = next(
                (other.sizes[instances] for other in variables.values() if instances in other.dims), None
            )
            if count is None:
                variables[f"{name} index"] = xr.Variable([instances], np.arange(owners.max() + 1))
            elif owners.max() >= count:
                raise InputError(
                    f"{place}: {name!r} points to track {owners.max()}, but there are only {count}"
                )
            return "CF indexed ragged arrays", [instances], np.maximum(owners, -1)
    counts = {
        name: np.nan_to_num(each.values).astype(np.int64)
        for name, each in variables.items()
        if each.ndim == 1 and each.dims != (dimension,) and each.dtype.kind in "iuf"
        if attribute(each.attrs, "sample_dimension") is not None or plain(name) in _COUNTS
    }
    # Writers get `sample_dimension` wrong, so the counts are known by their sum.
    for name in sorted(counts, key=lambda name: counts[name].sum() != size):
        lengths, declared = counts[name], attribute(variables[name].attrs, "sample_dimension") == dimension
        if lengths.min() >= 0 and (lengths.sum() == size or (declared and lengths.sum() < size)):
            owners = np.repeat([*range(len(lengths)), -1], [*lengths, size - lengths.sum()])
            return "CF contiguous ragged arrays", list(variables[name].dims), owners
        raise InputError(
            f"{place}: {name!r} counts {lengths.sum():,} samples, but there are {size:,}. Export it again."
        )
    return "flat arrays with a value for each sample", [], np.zeros(size, dtype=np.int64)


def _track_ids(
    whole: Table, variables: dict[str, xr.Variable], across: list[Hashable], given: str | None
) -> tuple[str | None, Array]:
    """The variable that names the tracks along the dimensions `across`, and those names."""
    count = math.prod(
        next(each.sizes[name] for each in variables.values() if name in each.dims) for name in across
    )
    fitting = [
        name for name, each in variables.items() if set(each.dims) == set(across) or each.size == count == 1
    ]
    if given is not None and given not in fitting:
        raise InputError(f"system.id: {given!r} in {whole.place} has no value for each track or each sample")
    named = [name for name in fitting if likelihood(whole, name) or name in across]
    for name in (
        [given] if given else sorted(named, key=lambda name: (-likelihood(whole, name), name in across))
    ):
        codes, labels = labelled(whole[name])
        if len(labels) == count:
            return name, labels[codes]
        whole.notes.append(f"{name!r} does not give each track an id of its own, so it was not used")
    return None, np.arange(count)
