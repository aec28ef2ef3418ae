"""Reads files or data in memory into one list of samples."""

import dataclasses
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.systems.conventions.names import split_unit
from ergoq_plugins.systems.conventions.times import Times, decode_times
from ergoq_plugins.systems.tracks.cleaning import Tracks, clashes, clean
from ergoq_plugins.systems.tracks.clock import day_comes_first, read_times
from ergoq_plugins.systems.tracks.coordinates import as_floats, without_fills
from ergoq_plugins.systems.tracks.headerless import infer_columns
from ergoq_plugins.systems.tracks.identity import find_id, labelled
from ergoq_plugins.systems.tracks.layouts import as_table
from ergoq_plugins.systems.tracks.roles import find_position, find_time, role
from ergoq_plugins.systems.tracks.table import Request, Table, listed


@dataclass
class _Part:
    """One file, cut down to the columns that are used."""

    table: Table
    id: str | None
    time: list[str]
    position: list[str]
    codes: Array
    labels: Array | None
    """None where the file names no track, and is one."""


def load(sources: Iterable[tuple[str, Any]], place: str, request: Request) -> Tracks:
    """The tracks in `sources`, which are pairs of a file's path and its contents. Errors name the `place`."""
    parts = [_select(*as_table(contents, source, request)) for source, contents in sources]
    notes: list[str] = []
    times = _times(parts, request, notes)
    coordinates = _coordinates(parts, request, notes)
    codes, labels = _identities(parts, times.values, coordinates, notes)
    first = parts[0]
    geographic = _is_geographic(first, coordinates, request, notes)
    names = _axis_names(first.position, geographic)[: len(coordinates)]
    for part in parts:
        notes += [note for note in part.table.notes if note not in notes]
    reading = {
        "layout": first.table.layout,
        "id": first.id or ("the file's name" if first.labels is None else "the track's number"),
        "time": ", ".join(first.time) or None,
        "times": times.reading,
        "position": first.position[: len(coordinates)],
        "unused": first.table.fetch("").tolist(),
    }
    units = {name: first.table.unit(column) for name, column in zip(names, first.position, strict=False)}
    del parts, first, part
    return clean(
        codes, labels, times, coordinates, units, geographic, reading, notes, place, request.id is not None
    )


def _select(table: Table, request: Request) -> _Part:
    if not table.header:
        request = infer_columns(table, request)
    position = find_position(table, request)
    time = find_time(table, request, position)
    id = find_id(table, request, time, [*position, *time])
    used = [*([] if id is None else [id]), *time, *position]
    if len(set(used)) < len(used):
        raise InputError(
            f"{table.place}: the id, the time and the position must be different columns; got {used}"
        )
    tracks = table.tracks if id is None else table[id]
    codes, labels = (
        (np.zeros(len(table[position[0]]), dtype=int), None) if tracks is None else labelled(tracks)
    )
    id = None if tracks is None or tracks.name is None else str(tracks.name)
    kept = {name: table[name] for name in [*time, *position]}
    kept[""] = pd.Series([name for name in table.attributes if name not in [*used, id]], dtype=object)
    slim = Table(
        table.place, table.attributes, kept.__getitem__, table.layout, None, table.tracks is None, table.notes
    )
    return _Part(slim, id, time, position, codes, labels)


def _times(parts: list[_Part], request: Request, notes: list[str]) -> Times:
    day_first = request.day_first
    if day_first is None:
        day_first = day_comes_first(
            [(part.table.place, part.table[part.time[0]]) for part in parts if part.time], notes
        )
    decoded = [
        read_times(part.table, part.time, request, day_first)
        if part.time
        else _supplied(part, request, len(parts))
        for part in parts
    ]
    for part, times in zip(parts, decoded, strict=True):
        if (times.unit, times.calendar is None) != (decoded[0].unit, decoded[0].calendar is None):
            raise InputError(
                f"{part.table.place} has {times.reading} for times, but {parts[0].table.place} has "
                f"{decoded[0].reading}. Make them alike, or narrow system.path with a pattern such as *.csv."
            )
    return dataclasses.replace(decoded[0], values=_joined([times.values for times in decoded]))


def _supplied(part: _Part, request: Request, files: int) -> Times:
    """The times of data that hold none."""
    table, given = part.table, request.times
    places = pd.Series(part.codes).groupby(part.codes).cumcount().to_numpy()
    numbers = re.findall(r"\d+(?:\.\d+)?", Path(table.place).name)
    if files > 1 and numbers and part.labels is not None and not places.any():
        table.notes.append("each file is one moment, so the last number in its name was taken for its time")
        step = given if isinstance(given, int | float) else 1
        return decode_times(np.full(len(places), float(numbers[-1]) * step), request.time_unit or "")
    if given is None:
        if table.header:
            problem = "found no time (if the rows are evenly spaced, give their step in system.times)"
            raise table.doubt(problem, "time", list(table.attributes)[:1])
        table.notes.append("the data hold no times, so samples are taken to be 1 apart; see system.times")
    if given is None or isinstance(given, int | float):
        return decode_times(places * (given or 1), request.time_unit or "")
    lengths = np.bincount(part.codes[part.codes >= 0])
    if np.ndim(given[0]) == 0 and len(given) == lengths.max():
        column = pd.Series(np.asarray(given)[places])
    elif np.ndim(given[0]) == 1 and [len(each) for each in given if len(each)] == lengths.tolist():
        column = pd.Series(np.concatenate(list(given))[(np.cumsum(lengths) - lengths)[part.codes] + places])
    else:
        raise InputError(
            f"system.times: expected {lengths.max()} times for all tracks, or for each of the {len(lengths)} "
            f"tracks as many as it has samples; got {len(given)} entries"
        )
    return read_times(
        Table("system.times", {"times": {}}, lambda _: column), ["times"], request, request.day_first
    )


def _coordinates(parts: list[_Part], request: Request, notes: list[str]) -> list[Floats]:
    first = parts[0]
    for part in parts:
        if _roles(part) != _roles(first):
            raise InputError(
                f"{part.table.place} has the position {listed(part.position)}, but {first.table.place} has "
                f"{listed(first.position)}. Set system.position, or narrow system.path."
            )
    coordinates = []
    for axis, name in enumerate(first.position):
        values = _joined([as_floats(part.table, part.position[axis]) for part in parts])
        coordinates.append(without_fills(values, name, request.fill_value, notes))
    if request.position is None and len(coordinates) == 3:
        if not np.fmin.reduce(coordinates[2]) < np.fmax.reduce(coordinates[2]):
            notes.append(f"left out {first.position[2]!r}, which never changes")
            coordinates.pop()
    return coordinates


def _roles(part: _Part) -> list[str | None]:
    return [role(part.table, name)[0] for name in part.position]


def _is_geographic(part: _Part, coordinates: list[Floats], request: Request, notes: list[str]) -> bool:
    if request.geographic and len(coordinates) < 2:
        raise InputError("system.geographic: needs a longitude and a latitude in system.position")
    named = _roles(part)[:2] == ["longitude", "latitude"]
    if request.geographic is False or not (request.geographic or named):
        return False
    longitude, latitude = coordinates[:2]
    if request.geographic is None and part.table.unit(part.position[0]).lower() in (
        "m",
        "km",
        "meters",
        "metres",
    ):
        return False
    beyond = (np.abs(latitude) > 90) | (np.abs(longitude) > 3600)
    if not beyond.any():
        return True
    row = beyond.argmax()
    example = f"({longitude[row]:g}, {latitude[row]:g})"
    if beyond.sum() <= 0.01 * len(beyond) or len(np.unique(latitude[beyond])) == 1:
        notes.append(
            f"{beyond.sum():,} position(s) such as {example} are not on the globe, and count as missing"
        )
        coordinates[1] = np.where(beyond, np.nan, latitude)
        return True
    raise InputError(
        f"{part.table.place}: {listed(part.position[:2])} hold positions such as {example}, which are not "
        "longitude and latitude in degrees. Check that the columns are not swapped; if they are on a plane, "
        "set system.geographic = false."
    )


def _axis_names(columns: list[str], geographic: bool) -> list[str]:
    if all(name.isdigit() for name in columns):
        usual = ["longitude", "latitude", "z"] if geographic else ["x", "y", "z"]
        return (
            usual[: len(columns)] if len(columns) <= 3 else [f"x{index + 1}" for index in range(len(columns))]
        )
    names = [split_unit(name)[0] for name in columns]
    return names if len(set(names)) == len(names) else columns


def _identities(
    parts: list[_Part], times: Floats, coordinates: list[Floats], notes: list[str]
) -> tuple[Array, Array]:
    """Each sample's track over all files. An id goes on from file to file unless that puts it in two places."""
    files = _short_names([part.table.place for part in parts])
    labels = [
        np.array([file]) if part.labels is None else part.labels
        for part, file in zip(parts, files, strict=True)
    ]
    for part, own in zip(parts, labels, strict=True):
        if own.dtype.kind == "i" and len(own) > 1 and own[own < 0].tolist() in ([-1], [-999], [-9999]):
            notes += {f"the id {own.min()} marks points that belong to no track"} - set(notes)
            part.codes = np.where(part.codes == own.argmin(), -1, part.codes)
    if len(parts) == 1:
        return parts[0].codes, labels[0]
    offsets = np.cumsum([0, *map(len, labels)])
    apart = _joined(
        [np.where(part.codes < 0, -1, part.codes + at) for part, at in zip(parts, offsets, strict=False)]
    )
    alike = len({own.dtype.kind == "U" for own in labels}) == 1
    merged, names = labelled(pd.Series(np.concatenate([own if alike else own.astype(str) for own in labels])))
    joined = np.append(merged, -1)[apart]
    if len(names) < len(merged):
        added = clashes(joined, times, coordinates[0]) - clashes(apart, times, coordinates[0])
        if added > 0.1 * len(times):
            notes.append(
                "the files use the same ids for different tracks, so each id has its file's name in front"
            )
            return apart, np.array(
                [f"{file}/{label}" for file, own in zip(files, labels, strict=True) for label in own]
            )
    return joined, names


def _short_names(places: list[str]) -> list[str]:
    """The files' names without extensions, or with as much of their paths as tells them apart."""
    stems = [Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", place)).stem for place in places]
    if len(set(stems)) == len(stems):
        return stems
    return [Path(place).relative_to(os.path.commonpath(places)).as_posix() for place in places]


def _joined(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
