"""Joins the samples of all files."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ergoq import Array, Floats
from ergoq_plugins.data.conventions.limits import check_size
from ergoq_plugins.data.conventions.missing import describe_missing
from ergoq_plugins.data.conventions.times import Times, in_common_terms
from ergoq_plugins.data.tracks.cleaning import Reading, Tracks, clean
from ergoq_plugins.data.tracks.dates import day_comes_first
from ergoq_plugins.data.tracks.identity import labelled
from ergoq_plugins.data.tracks.parts import Part
from ergoq_plugins.data.tracks.positions import read_positions
from ergoq_plugins.data.tracks.table import Request

_NO_TRACK = (-1, -999, -9999)
# If joining the files' ids puts a larger share of the samples in a second place, the ids are each file's own.
_MOST_CLASHES = 0.1


def load(sources: Iterable[tuple[str, Any]], place: str, request: Request) -> Tracks:
    """The tracks in `sources`, which are pairs of a file's path and its contents. Errors name the `place`."""
    parts = _read_parts(sources, place, request)
    notes = _notes_on_missing(parts)
    times = _times(parts, request, notes)
    positions = read_positions(parts, request, notes)
    codes, labels = _identities(parts, times.values, positions.coordinates[0], notes)
    first = parts[0]
    notes += [note for part in parts for note in part.table.notes]
    reading = Reading(
        place=place,
        layout=first.table.layout,
        padded=first.table.padded,
        id=first.id or ("the file's name" if first.labels is None else "the track's number"),
        id_given=request.id is not None,
        time=first.time,
        times=times.reading,
        position=positions.columns,
        unused=first.unused(),
        units=positions.units,
        geographic=positions.geographic,
        periodic_bounds=_periodic_bounds(parts, list(positions.units), notes),
        notes=list(dict.fromkeys(notes)),
    )
    del parts, first  # Sorting needs the memory.
    return clean(codes, labels, times, positions.coordinates, reading)


def _read_parts(sources: Iterable[tuple[str, Any]], place: str, request: Request) -> list[Part]:
    parts, values = [], 0
    for source, contents in sources:
        part = Part.of(contents, source, request)
        parts.append(part)
        values += len(part.codes) * (len(part.position) + 2)
        if len(parts) > 1:
            check_size(
                8 * values, place, f"the samples of the first {len(parts):,} files take", "Narrow system.path"
            )
    return parts


def _notes_on_missing(parts: list[Part]) -> list[str]:
    counts: dict[str, Counter[str]] = {}
    for part in parts:
        for name, own in part.table.ruled_out.items():
            counts.setdefault(name, Counter()).update(own)
    return [describe_missing(own, name) for name, own in counts.items() if own]


def _times(parts: list[Part], request: Request, notes: list[str]) -> Times:
    day_first = request.day_first
    if day_first is None:
        columns = [(part.table.place, part.table[part.time[0]]) for part in parts if part.time]
        day_first = day_comes_first(columns, notes)
    decoded = [part.times(day_first=day_first, one_of_many=len(parts) > 1) for part in parts]
    alike = in_common_terms(decoded, [part.table.place for part in parts])
    return dataclasses.replace(alike[0], values=_joined([times.values for times in alike]))


def _periodic_bounds(parts: list[Part], axes: list[str], notes: list[str]) -> dict[str, tuple[float, float]]:
    """The periodic box that all files declare, by axis."""
    bounds = {}
    for index, axis in enumerate(axes):
        declared = {part.table.attributes[part.position[index]].get("periodic_bounds") for part in parts}
        if len(declared) > 1:
            notes.append(
                f"the files' boxes differ along {axis}, so it is not taken as periodic; see system.axes"
            )
        elif own := declared.pop():
            bounds[axis] = own
    return bounds


def _identities(
    parts: list[Part], times: Floats, coordinate: Floats, notes: list[str]
) -> tuple[Array, Array]:
    """Each sample's track, and the tracks' ids.

    An id goes on from file to file, unless the format numbers each file's tracks anew, or going on would put
    the track in two places at once.
    """
    files = _short_names([part.table.place for part in parts])
    labels, runs, offset = [], [], 0
    for part, file in zip(parts, files, strict=True):
        own = np.array([file]) if part.labels is None else part.labels
        codes = _without_untracked(part.codes, own, notes)
        labels.append(own)
        runs.append(np.where(codes < 0, -1, codes + offset) if offset else codes)
        offset += len(own)
    apart = _joined(runs)
    if len(parts) == 1:
        return apart, labels[0]
    mixes_text_and_numbers = len({own.dtype.kind == "U" for own in labels}) > 1
    every_label = np.concatenate([own.astype(str) if mixes_text_and_numbers else own for own in labels])
    merged, names = labelled(pd.Series(every_label))
    joined = np.append(merged, -1)[apart]
    if len(names) == len(merged):
        return joined, names
    if not any(part.table.ids_per_file for part in parts):
        added = _clashes(joined, times, coordinate) - _clashes(apart, times, coordinate)
        if added <= _MOST_CLASHES * len(times):
            return joined, names
        notes.append("the files use the same ids for different tracks, so each has its file's name in front")
    return apart, np.array([f"{file}/{id}" for file, own in zip(files, labels, strict=True) for id in own])


def _without_untracked(codes: Array, labels: Array, notes: list[str]) -> Array:
    """The codes, with −1 for the points to which a tracker gave an id such as −1."""
    has_one_negative = labels.dtype.kind == "i" and len(labels) > 1 and (labels < 0).sum() == 1
    if not has_one_negative or labels.min() not in _NO_TRACK:
        return codes
    notes.append(f"the id {labels.min()} marks points that belong to no track")
    return np.where(codes == labels.argmin(), -1, codes)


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
