"""Joins the samples of all files."""

import dataclasses
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.conventions.names import split_unit
from ergoq_plugins.data.conventions.times import Times
from ergoq_plugins.data.tracks.cleaning import Reading, Tracks, clean
from ergoq_plugins.data.tracks.coordinates import as_floats, without_fills
from ergoq_plugins.data.tracks.dates import day_comes_first
from ergoq_plugins.data.tracks.identity import labelled
from ergoq_plugins.data.tracks.parts import Part
from ergoq_plugins.data.tracks.table import Request, listed

_NO_TRACK = (-1, -999, -9999)


def load(sources: Iterable[tuple[str, Any]], place: str, request: Request) -> Tracks:
    """The tracks in `sources`, which are pairs of a file's path and its contents. Errors name the `place`."""
    parts = [Part.of(contents, source, request) for source, contents in sources]
    notes: list[str] = []
    times = _times(parts, request, notes)
    coordinates = _coordinates(parts, request, notes)
    codes, labels = _identities(parts, times.values, coordinates[0], notes)
    first = parts[0]
    geographic = _is_geographic(first, coordinates, notes)
    position = first.position[: len(coordinates)]
    units = ["" if _is_angle(unit) else unit for unit in map(first.table.unit, position)]
    reading = Reading(
        place=place,
        layout=first.table.layout,
        padded=first.table.padded,
        id=first.id or ("the file's name" if first.labels is None else "the track's number"),
        id_given=request.id is not None,
        time=first.time,
        times=times.reading,
        position=position,
        unused=first.unused(),
        units=dict(zip(_axis_names(position, geographic), units, strict=True)),
        geographic=geographic,
        notes=list(dict.fromkeys([*notes, *(note for part in parts for note in part.table.notes)])),
    )
    del parts, first
    return clean(codes, labels, times, coordinates, reading)


def _times(parts: list[Part], request: Request, notes: list[str]) -> Times:
    day_first = request.day_first
    if day_first is None:
        columns = [(part.table.place, part.table[part.time[0]]) for part in parts if part.time]
        day_first = day_comes_first(columns, notes)
    decoded = [part.times(day_first, len(parts) > 1) for part in parts]
    for part, times in zip(parts, decoded, strict=True):
        if (times.unit, times.calendar is None) != (decoded[0].unit, decoded[0].calendar is None):
            raise InputError(
                f"{part.table.place} has {times.reading} for times, but {parts[0].table.place} has "
                f"{decoded[0].reading}. Make them alike, or narrow system.path with a pattern such as *.csv."
            )
    return dataclasses.replace(decoded[0], values=_joined([times.values for times in decoded]))


def _coordinates(parts: list[Part], request: Request, notes: list[str]) -> list[Floats]:
    first = parts[0]
    for part in parts:
        if part.position != first.position and part.roles() != first.roles():
            raise InputError(
                f"{part.table.place} has the position {listed(part.position)}, but {first.table.place} has "
                f"{listed(first.position)}. Set system.position, or narrow system.path."
            )
    coordinates = []
    for axis, name in enumerate(first.position):
        values = _joined([as_floats(part.table, part.position[axis]) for part in parts])
        coordinates.append(without_fills(values, name, request.fill_value, notes))
    has_depth = request.position is None and len(coordinates) == 3
    if has_depth and not np.fmin.reduce(coordinates[2]) < np.fmax.reduce(coordinates[2]):
        notes.append(f"left out {first.position[2]!r}, which never changes")
        coordinates.pop()
    return coordinates


def _is_geographic(part: Part, coordinates: list[Floats], notes: list[str]) -> bool:
    """Whether the position is on the globe. Stray latitudes beyond it are masked in `coordinates`."""
    geographic = part.request.geographic
    if geographic is None:
        in_metres = re.fullmatch(r"k?m|(kilo)?met(er|re)s?", part.table.unit(part.position[0]).lower())
        geographic = part.roles()[:2] == ["longitude", "latitude"] and not in_metres
    if not geographic:
        return False
    if len(coordinates) < 2:
        raise InputError("system.geographic: needs a longitude and a latitude in system.position")
    longitude, latitude = coordinates[:2]
    beyond = (np.abs(latitude) > 90) | (np.abs(longitude) > 3600)
    if count := np.count_nonzero(beyond):
        example = f"({longitude[beyond.argmax()]:g}, {latitude[beyond.argmax()]:g})"
        if count > 0.01 * len(beyond) and len(np.unique(latitude[beyond])) > 1:
            raise InputError(
                f"{part.table.place}: {listed(part.position[:2])} hold positions such as {example}, which "
                "are not longitude and latitude in degrees. Check that the columns are not swapped; if they "
                "are on a plane, set system.geographic = false."
            )
        notes.append(f"{count:,} position(s) such as {example} are not on the globe, and count as missing")
        coordinates[1] = np.where(beyond, np.nan, latitude)
    return True


def _is_angle(unit: str) -> bool:
    """Degrees east or north are shown by their sign on a globe, and are wrong on a plane."""
    return unit.lower().startswith("degrees_")


def _axis_names(columns: list[str], geographic: bool) -> list[str]:
    if all(name.isdigit() for name in columns):
        usual = ["longitude", "latitude", "z"] if geographic else ["x", "y", "z"]
        return usual[: len(columns)] if len(columns) <= 3 else [f"x{n + 1}" for n in range(len(columns))]
    names = [split_unit(name)[0] for name in columns]
    return names if len(set(names)) == len(names) else columns


def _identities(
    parts: list[Part], times: Floats, coordinate: Floats, notes: list[str]
) -> tuple[Array, Array]:
    """Each sample's track. An id goes on from file to file, unless that puts it in two places at once."""
    files = _short_names([part.table.place for part in parts])
    labels, runs, offset = [], [], 0
    for part, file in zip(parts, files, strict=True):
        own, codes = np.array([file]) if part.labels is None else part.labels, part.codes
        if own.dtype.kind == "i" and len(own) > 1 and (own < 0).sum() == 1 and own.min() in _NO_TRACK:
            notes.append(f"the id {own.min()} marks points that belong to no track")
            codes = np.where(codes == own.argmin(), -1, codes)
        labels.append(own)
        runs.append(np.where(codes < 0, -1, codes + offset) if offset else codes)
        offset += len(own)
    apart = _joined(runs)
    if len(parts) == 1:
        return apart, labels[0]
    mixed = len({own.dtype.kind == "U" for own in labels}) > 1
    merged, names = labelled(pd.Series(np.concatenate([own.astype(str) if mixed else own for own in labels])))
    joined = np.append(merged, -1)[apart]
    if len(names) < len(merged):
        added = _clashes(joined, times, coordinate) - _clashes(apart, times, coordinate)
        if added > 0.1 * len(times):
            notes.append(
                "the files use the same ids for different tracks, so each has its file's name in front"
            )
            return apart, np.array(
                [f"{file}/{id}" for file, own in zip(files, labels, strict=True) for id in own]
            )
    return joined, names


def _clashes(codes: Array, times: Floats, coordinate: Floats) -> int:
    """How many samples put a track in a second place at one time."""
    samples = pd.DataFrame({"code": codes, "time": times, "place": coordinate})[codes >= 0].dropna()
    return int(samples.drop_duplicates().duplicated(["code", "time"]).sum())


def _short_names(places: list[str]) -> list[str]:
    """The files' names without extensions, or with as much of their paths as tells them apart."""
    stems = [Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", place)).stem for place in places]
    if len(set(stems)) == len(stems):
        return stems
    common = os.path.commonpath(places)
    return [Path(place).relative_to(common).as_posix() for place in places]


def _joined(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
