"""Initial conditions from a table."""

import functools
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ergoq import (
    Array,
    Context,
    DataPath,
    Floats,
    InputError,
    InstalledReaders,
    ReaderChoice,
    Sampler,
    Seeds,
    StateSpace,
    suggest,
)


class File(Sampler):
    """Initial conditions from a table with a column named after each axis. A column `id` names them.

    An (N, D) array, or a table with no header, must have one column for each axis, in their order.
    """

    kind: Literal["file"] = "file"
    path: DataPath
    """The table, in any format that a reader knows."""
    reader: ReaderChoice = None
    """The reader, if the file's format is not found by itself."""
    readers: InstalledReaders = None

    def size(self, space: StateSpace) -> int:
        return len(self.sample(space, np.random.default_rng(0)).ids)

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        if self._nameless and self._table.shape[1] != space.dimension:
            raise InputError(
                f"{self.path}: has {self._table.shape[1]} columns without names, for the axes "
                f"{', '.join(space.names)}. Give it a header that names each axis."
            )
        columns = [
            self._table.iloc[:, axis] if self._nameless else self._axis(name)
            for axis, name in enumerate(space.names)
        ]
        states = [self._numbers(*each) for each in zip(columns, space.names, strict=True)]
        return Seeds(self._ids(None if "id" in space.names else self._column("id")), np.column_stack(states))

    def check(self, context: Context) -> None:
        super().check(context)
        order = f"the columns have no names, and were taken for {', '.join(context.system.space().names)}"
        for note in [*self._table.attrs.get("notes", ()), *[order] * self._nameless]:
            context.warn(f"{self.path}: {note}")

    @functools.cached_property
    def _table(self) -> Any:
        import pandas as pd

        table: Any = self.readers.read(Path(self.path), self.reader)
        if not isinstance(table, pd.DataFrame):
            arrays = [each for each in table.data_vars.values() if each.size > 1]
            if [each.ndim for each in arrays] == [2]:
                table = pd.DataFrame(arrays[0].to_numpy())
            elif len(table.squeeze().dims) == 1:
                table = table.squeeze().to_dataframe().reset_index()
            else:
                raise InputError(
                    f"{self.path}: expected a table, an (N, D) array, or a 1-D variable for each axis"
                )
        if not len(table):
            raise InputError(f"{self.path}: the table has no rows")
        return table

    @property
    def _nameless(self) -> bool:
        return [str(name) for name in self._table.columns] == [str(k) for k in range(self._table.shape[1])]

    def _column(self, name: str) -> Any:
        """The column of this name or, failing that, the only one that differs in letter case alone."""
        if name in self._table.columns:
            return self._table[name]
        alike = [each for each in self._table.columns if str(each).strip().lower() == name.lower()]
        return self._table[alike[0]] if len(alike) == 1 else None

    def _axis(self, name: str) -> Any:
        column = self._column(name)
        if column is None:
            advice = suggest(name, map(str, self._table.columns))
            raise InputError(f"{self.path}: no column is named after the axis {name!r}. {advice}")
        return column

    def _numbers(self, column: Any, name: str) -> Floats:
        import pandas as pd

        numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        for row in np.flatnonzero(~np.isfinite(numbers)):
            found = "a gap or NaN" if pd.isna(column.iloc[row]) else repr(str(column.iloc[row]))
            raise InputError(
                f"{self.path}: data row {row + 1} has {found} for {name}; expected a finite number"
            )
        return numbers

    def _ids(self, column: Any) -> Array:
        if column is None:
            return np.arange(len(self._table))
        for row in np.flatnonzero(column.isna() | column.duplicated()):
            problem = "has no id" if column.isna().iloc[row] else f"repeats the id {column.iloc[row]}"
            raise InputError(
                f"{self.path}: data row {row + 1} {problem}. Give each its own, or drop the column."
            )
        ids = np.asarray(column)
        whole = ids.dtype.kind in "iu" or (
            ids.dtype.kind == "f" and (abs(ids) < 2**53).all() and not (ids % 1).any()
        )
        return ids.astype(np.int64) if whole else ids.astype(str)
