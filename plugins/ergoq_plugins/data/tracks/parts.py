"""One file's share of the samples: the columns that are used, and their times."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ergoq import Array, InputError
from ergoq_plugins.data.conventions.times import Times, decode_times
from ergoq_plugins.data.tracks.clock import read_times
from ergoq_plugins.data.tracks.coordinates import is_text, stripped
from ergoq_plugins.data.tracks.headerless import infer_columns
from ergoq_plugins.data.tracks.identity import find_id, labelled
from ergoq_plugins.data.tracks.layouts.sources import as_table
from ergoq_plugins.data.tracks.roles import find_position, find_time, role
from ergoq_plugins.data.tracks.separation import separate
from ergoq_plugins.data.tracks.table import IF_A_FIELD, Request, Table


@dataclass
class Part:
    """The columns of one file that hold the id, the time and the position."""

    table: Table
    request: Request
    """With what the file settles."""
    id: str | None
    time: list[str]
    position: list[str]
    codes: Array
    """Each sample's place in `labels`, or −1."""
    labels: Array | None
    """None where the file names no track, and is one."""
    shaped: bool
    """Whether the shape of the data lays each track out in order."""
    signs: dict[str, Array]
    """By coordinate, 1 or −1 for each sample, where a column beside it gives N or S, or E or W."""

    @classmethod
    def of(cls, contents: Any, place: str, request: Request) -> "Part":
        table, request = as_table(contents, place, request)
        if not table.header:
            request = infer_columns(table, request)
        position = find_position(table, request)
        time = find_time(table, request, position)
        id = find_id(table, request, time, [*position, *time])
        used = [*([] if id is None else [id]), *time, *position]
        if len(set(used)) < len(used):
            raise InputError(
                f"{place}: the id, the time and the position must be different columns; got {used}"
            )
        tracks = table.tracks if id is None else table[id]
        if tracks is None and time and table.header:
            tracks = separate(table, request, time, position)
        if tracks is None:
            codes, labels = np.zeros(len(table[position[0]]), dtype=int), None
        else:
            id = None if tracks.name is None else str(tracks.name)
            codes, labels = labelled(tracks)
        shaped = table.tracks is not None
        signs = _compass_signs(table, position[:2])
        table.keep([*time, *position])
        return cls(table, request, id, time, position, codes, labels, shaped, signs)

    def roles(self) -> list[str | None]:
        """Those of the position's columns."""
        return [role(self.table, name)[0] for name in self.position]

    def unused(self) -> list[str]:
        return [name for name in self.table.attributes if name not in (self.id, *self.time, *self.position)]

    def times(self, *, day_first: bool | None, one_of_many: bool) -> Times:
        """From the columns, or else from the file's name or the option `times`."""
        table, request = self.table, dataclasses.replace(self.request, day_first=day_first)
        if self.time:
            return read_times(table, self.time, request)
        given, unit = request.times, request.time_unit or ""
        step = given if isinstance(given, int | float) else 1
        places = pd.Series(self.codes).groupby(self.codes).cumcount().to_numpy()
        numbers = re.findall(r"\d+(?:\.\d+)?", Path(table.place).name)
        if one_of_many and numbers and self.labels is not None and not places[self.codes >= 0].any():
            table.notes.append(
                "each file is one moment, so the last number in its name was taken for its time"
            )
            return decode_times(np.full(len(places), float(numbers[-1]) * step), unit)
        if np.iterable(given):
            column = _listed_times(given, self.codes, places)
            return read_times(Table("system.times", {"times": {}}, lambda _: column), ["times"], request)
        if given is None and table.header and not self.shaped:
            raise table.ask_for_option(
                f"found no time {IF_A_FIELD}. For evenly spaced rows, give their step in system.times", "time"
            )
        if given is None:
            table.notes.append("the data hold no times, so samples are taken to be 1 apart; see system.times")
        return decode_times(places * step, unit)


def _compass_signs(table: Table, position: list[str]) -> dict[str, Array]:
    names, signs = list(table.attributes), {}
    directions = [("longitude", "E", "W"), ("latitude", "N", "S")]
    for name, (meaning, plus, minus) in zip(position, directions, strict=False):
        following = names[names.index(name) + 1 :][:1]
        if role(table, name)[0] != meaning or not following or not is_text(table[following[0]]):
            continue
        letters = stripped(table[following[0]]).str.upper()
        if letters.notna().any() and letters.dropna().isin([plus, minus]).all():
            signs[name] = np.where(letters.isin([minus]), -1, 1)
    return signs


def _listed_times(given: Any, codes: Array, places: Array) -> pd.Series:
    """Each sample's time, from those of all tracks or of each, and its place in its track."""
    lengths = np.bincount(codes[codes >= 0])
    if np.ndim(given[0]) == 0 and len(given) == lengths.max():
        return pd.Series(np.asarray(given).take(places, mode="clip"))
    if np.ndim(given[0]) == 1 and [len(each) for each in given if len(each)] == lengths.tolist():
        starts = lengths.cumsum() - lengths
        return pd.Series(np.concatenate(list(given)).take(starts[codes] + places, mode="clip"))
    raise InputError(
        f"system.times: expected {lengths.max()} times for all tracks, or for each of the {len(lengths)} "
        f"tracks as many as it has samples; got {len(given)} entries"
    )
