"""Any source of tracks as named columns with a row for each sample, and what the user said about them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ergoq import InputError, suggest
from ergoq_plugins.systems.conventions.names import plain, split_unit, unit_of


@dataclass(frozen=True)
class Request:
    """The options of the `trajectories` system that bear on reading."""

    id: str | int | None = None
    time: tuple[str | int, ...] | None = None
    position: tuple[str | int, ...] | None = None
    times: Any = None
    time_unit: str | None = None
    day_first: bool | None = None
    geographic: bool | None = None
    fill_value: float | None = None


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
    """Each sample's track, where the shape of the arrays says so."""
    header: bool = True
    """Whether the columns' names mean anything."""
    notes: list[str] = field(default_factory=list)
    _fetched: dict[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: str) -> "Table":
        """The columns of a DataFrame, and the levels of its index that have names or hold times."""
        if frame.empty:
            raise InputError(f"{place}: the table has no rows. Check that the export finished.")
        columns = {str(name): frame.iloc[:, index] for index, name in enumerate(frame.columns)}
        header = frame.attrs.get("header", not all(name.isdigit() for name in columns))
        for level, name in enumerate(frame.index.names):
            values = frame.index.get_level_values(level)
            if name is not None or values.dtype.kind in "mM":
                columns.setdefault("time" if name is None else str(name), pd.Series(values))
        units = frame.attrs.get("units", {})
        return cls(
            place,
            {name: {"units": units[name]} if name in units else {} for name in columns},
            lambda name: pd.Series(columns[name].array, name=name, copy=False),
            header=header,
            notes=list(frame.attrs.get("notes", [])),
        )

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._fetched:
            self._fetched[name] = self.fetch(name).rename(name)
        return self._fetched[name]

    def unit(self, name: str) -> str:
        return unit_of(name, self.attributes[name])

    def column(self, given: str | int, key: str) -> str:
        """The column that an option means by a name, in any letter case, or by a number from 0."""
        names = list(self.attributes)
        if str(given) in names:
            return str(given)
        for fold in (lambda name: split_unit(name)[0].casefold(), plain):
            if len(alike := [name for name in names if fold(name) == fold(str(given))]) == 1:
                return alike[0]
        if not str(given).isdecimal():
            raise InputError(
                f"system.{key}: {self.place} has no column {given!r}. {suggest(str(given), names)}"
            )
        if int(given) >= len(names):
            raise InputError(f"system.{key}: {self.place} has columns 0 to {len(names) - 1}, and no {given}")
        return names[int(given)]

    def doubt(self, problem: str, key: str, example: Iterable[str]) -> InputError:
        """An error that shows the option that settles the `problem`, as a spec's key and as a flag."""
        names = list(example)
        value = ", ".join(name if name.isdigit() else f'"{name}"' for name in names)
        value = f"[{value}]" if key == "position" else value
        return InputError(
            f"{self.place}: {problem}. Choose with system.{key}, such as {key} = {value} "
            f"(for `ergoq inspect`, --{key} {','.join(names)}). The columns are {listed(self.attributes)}."
        )


def listed(names: Iterable[Any], most: int = 40) -> str:
    """Names in quotes, up to a number of them."""
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
