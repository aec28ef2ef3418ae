"""Tables saved by spreadsheets."""

from __future__ import annotations

import csv
import io
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ergoq import InputError, Reader, suggest

if TYPE_CHECKING:
    import pandas as pd

_EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Excel(Reader):
    """Excel and OpenDocument workbooks, with any title and unit rows."""

    kind: Literal["excel"] = "excel"
    sheet: str | None = None
    """The sheet's name, or "*" for all below one another, as with a sheet for each track. Default: the only
    one that holds a table."""

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        # Instruments often give plain text the extension .xls, so the name alone is not enough.
        if not head.startswith(_CONTAINERS):
            return 0
        return 10 if path.suffix.lower() in _EXTENSIONS or b"xl/" in head else 0

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tables.parsing import parse_table

        sheets = self._sheets(path)
        tables, errors = {}, []
        for name, rows in sheets.items():
            try:
                tables[name] = parse_table(_as_csv(rows), f"{path}, sheet {name!r}", ",", None, [])
            except InputError as error:
                errors.append((len(rows), error))
        if not tables:
            raise max(errors, key=lambda each: each[0])[1]
        # Two columns are a list of settings or notes, since a sample needs a time and a place at least.
        tables = {name: table for name, table in tables.items() if table.shape[1] > 2} or tables
        if self.sheet == "*":
            return _stacked(tables)
        if len(tables) > 1:
            raise InputError(
                f"{path}: the sheets {', '.join(map(repr, tables))} all hold tables. Choose one with "
                f'reader = {{kind = "excel", sheet = "{next(iter(tables))}"}}, or all with sheet = "*".'
            )
        name, table = tables.popitem()
        if len(sheets) > 1:
            table.attrs["notes"].append(f"read the sheet {name!r}, the only one that holds a table")
        return table

    def _sheets(self, path: Path) -> dict[str, list[list[Any]]]:
        import zipfile
        import zlib
        from xml.parsers.expat import ExpatError

        from python_calamine import CalamineError, CalamineWorkbook, PasswordError

        from ergoq_plugins.data.tables.workbooks import check_workbook

        try:
            check_workbook(path)
            with path.open("rb") as file:
                book = CalamineWorkbook.from_filelike(file)
            names = book.sheet_names if self.sheet in (None, "*") else [str(self.sheet)]
            if names[0] not in book.sheet_names:
                raise InputError(f"{path}: no sheet {names[0]!r}. {suggest(names[0], book.sheet_names)}")
            return {name: book.get_sheet_by_name(name).to_python() for name in names}
        except InputError:
            raise
        except PasswordError:
            raise InputError(f"{path}: the workbook has a password. Save a copy without one.") from None
        except (
            CalamineError,
            OSError,
            EOFError,
            ValueError,
            RuntimeError,
            zipfile.error,
            zlib.error,
            ExpatError,
        ) as error:
            raise InputError(
                f"{path}: not a whole workbook; it may be truncated. Save it again. ({error})"
            ) from None


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with the name of each row's sheet in a column `sheet`."""
    import pandas as pd

    whole = pd.concat([table.assign(sheet=name) for name, table in tables.items()], ignore_index=True)
    notes = [note for table in tables.values() for note in table.attrs["notes"]]
    whole.attrs = next(iter(tables.values())).attrs | {"notes": notes}
    return whole


def _as_csv(rows: list[list[Any]]) -> bytes:
    """The cells as text, so that one set of rules finds headers and repairs numbers in every table."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_as_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8")


def _as_text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
