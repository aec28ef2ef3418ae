"""Initial conditions from a table."""

import functools
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ergoq import DataPath, InputError, InstalledReaders, ReaderChoice, Sampler, Seeds, StateSpace, suggest


class File(Sampler):
    """Initial conditions from a table with a column named after each axis. A column `id` names them."""

    kind: Literal["file"] = "file"
    path: DataPath
    """The table, in any format that a reader knows."""
    reader: ReaderChoice = None
    """The reader, if the file's format is not found by itself."""
    readers: InstalledReaders = None

    @functools.cached_property
    def _table(self) -> Any:
        table = self.readers.read(Path(self.path), self.reader)
        if not hasattr(table, "columns"):
            if len(table.dims) != 1:
                raise InputError(f"{self.path}: expected a table, or one 1-D variable for each axis")
            table = table.to_dataframe().reset_index()
        if not len(table):
            raise InputError(f"{self.path}: the table has no rows")
        return table

    def size(self, space: StateSpace) -> int:
        return len(self.sample(space, np.random.default_rng(0)).ids)

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        import pandas as pd

        columns = []
        for name in space.names:
            column = self._column(name)
            if column is None:
                advice = suggest(name, map(str, self._table.columns))
                raise InputError(f"{self.path}: no column is named after the axis {name!r}. {advice}")
            columns.append(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))
            for row in np.flatnonzero(~np.isfinite(columns[-1])):
                raise InputError(
                    f"{self.path}: data row {row + 1} has {column.iloc[row]!r} for {name}; expected a number"
                )
        named = None if "id" in space.names else self._column("id")
        ids = np.arange(len(self._table)) if named is None else np.asarray(named)
        return Seeds(ids if ids.dtype.kind in "iu" else ids.astype(str), np.column_stack(columns))

    def _column(self, name: str) -> Any:
        """The column of this name or, failing that, the only one that differs in letter case alone."""
        if name in self._table.columns:
            return self._table[name]
        alike = [each for each in self._table.columns if str(each).strip().lower() == name.lower()]
        return self._table[alike[0]] if len(alike) == 1 else None
