"""Any source of tracks as named columns with a row for each sample, and what the user said about them."""

import copy
import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ergoq import InputError, suggest
from ergoq_plugins.data.conventions.names import plain, split_unit, unit_of

IF_A_FIELD = '(if these are not tracks but a velocity field, set system.kind = "velocity")'


@dataclass(frozen=True)
class Request:
    """The options of the `trajectories` system that bear on reading."""

    id: str | int | None = None
    time: Sequence[str | int] | None = None
    position: Sequence[str | int] | None = None
    times: Any = None
    time_unit: str | None = None
    day_first: bool | None = None
    geographic: bool | None = None
    fill_value: float | None = None
    quality_flags: bool = True


@dataclass
class Table:
    """Columns that are fetched when first needed."""

    place: str
    """The file, for messages."""
    attributes: dict[str, Mapping[Any, Any]]
    """Those of each column, in the source's order."""
    fetch: Callable[[str], pd.Series]
    layout: str = "a table with a row for each sample"
    tracks: pd.Series | None = None
    """Each sample's track, where the shape of the data says so."""
    padded: bool = False
    """Whether there are rows for the times at which a track is absent."""
    header: bool = True
    """Whether the columns' names mean anything."""
    notes: list[str] = field(default_factory=list)
    ids_per_file: bool = False
    """Whether each file of this format numbers its tracks anew."""
    ruled_out: dict[str, Counter[str]] = field(default_factory=dict)
    """By column and cause, how many values the file itself marks as invalid."""
    _fetched: dict[str, pd.Series] = field(default_factory=dict, init=False)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: str) -> "Table":
        """The columns of a DataFrame, and the levels of its index that have names or hold times."""
        if frame.empty:
            raise InputError(f"{place}: the table has no rows. Check that the export finished.")
        # pandas would copy the `attrs` into every column.
        about, frame = frame.attrs, pd.DataFrame(frame, copy=False)
        frame.attrs = {}
        columns = {str(name): column.array for name, column in frame.items()}
        header = about.get("header", not all(name.isdigit() for name in columns))
        for level, name in enumerate(frame.index.names):
            values = frame.index.get_level_values(level)
            if name is not None or values.dtype.kind in "mM":
                columns.setdefault("time" if name is None else str(name), values.array)
        units, others = about.get("units", {}), about.get("attributes", {})
        return cls(
            place,
            {name: {"units": units.get(name, "")} | others.get(name, {}) for name in columns},
            lambda name: pd.Series(columns[name], copy=False),
            header=header,
            notes=list(about.get("notes", [])),
            ids_per_file=bool(about.get("ids_per_file")),
        )

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._fetched:
            self._fetched[name] = self.fetch(name)
            self._fetched[name].name = name
        return self._fetched[name]

    def keep(self, names: list[str]) -> None:
        """Let go of the source, and of all columns but these."""
        self._fetched = {name: self[name] for name in names}
        self.fetch, self.tracks = self._fetched.__getitem__, None

    def without_notes(self) -> "Table":
        """The same columns, for a trial reading whose notes are not wanted."""
        trial = copy.copy(self)
        trial.notes = []
        return trial

    def unit(self, name: str) -> str:
        return unit_of(name, self.attributes[name])

    def column(self, given: str | int, key: str) -> str:
        """The column that an option means by a name, in any letter case, or by a number from 0."""
        names, given = list(self.attributes), str(given)
        if given in names:
            return given
        for fold in (lambda name: split_unit(name)[0].casefold(), plain):
            if len(alike := [name for name in names if fold(name) == fold(given)]) == 1:
                return alike[0]
        if not given.isdecimal():
            raise InputError(f"system.{key}: {self.place} has no column {given!r}. {suggest(given, names)}")
        if int(given) >= len(names):
            raise InputError(f"system.{key}: {self.place} has columns 0 to {len(names) - 1}, and no {given}")
        return names[int(given)]

    def ask_for_option(self, problem: str, key: str, example: Iterable[str] = ()) -> InputError:
        """An error that shows the option that settles the `problem`, as a spec's key and as a flag."""
        names = list(example) or (["A", "B"] if key == "position" else ["NAME"])
        value = ", ".join(name if name.isdigit() else f'"{name}"' for name in names)
        value = f"[{value}]" if key == "position" else value
        for_run = "--set " + shlex.quote(f"system.{key}={value}")
        for_inspect = f"--{key} {shlex.quote(','.join(names))}"
        return InputError(
            f"{self.place}: {problem}. Choose with system.{key}: {key} = {value} in a spec, {for_run} for "
            f"`ergoq run`, or {for_inspect} for `ergoq inspect`. The columns are {listed(self.attributes)}."
        )


def listed(names: Iterable[Any], most: int = 40) -> str:
    """Names in quotes, up to a number of them."""
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
