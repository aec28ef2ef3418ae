"""Tables saved as text."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import pandas as pd

_EXTENSIONS = {".csv", ".tsv", ".txt", ".dat", ".tab", ".asc", ".vec"}


class Text(Reader):
    """CSV, TSV and whitespace tables, compressed or not, with any title, comment and unit rows."""

    kind: Literal["text"] = "text"
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    """The character between fields; " " for any run of blanks. Default: found from the rows."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: found from the numbers."""
    encoding: str | None = None
    """Such as "cp1251". Default: as the byte-order mark says, else UTF-8, else Windows-1252."""

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if not head:
            return 0
        return 5 if _EXTENSIONS & {suffix.lower() for suffix in path.suffixes[-2:]} else 1

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.conventions.formats import refuse_if_known

        try:
            return self._table(path)
        except InputError:
            refuse_if_known(path)
            raise

    def _table(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tables.decoding import read_utf8
        from ergoq_plugins.data.tables.parsing import parse_table
        from ergoq_plugins.data.tables.tecplot import join_zones

        notes: list[str] = []
        data, zones = join_zones(read_utf8(path, self.encoding, notes), str(path))
        table = parse_table(data, str(path), self.delimiter, self.decimal, notes)
        if zones is not None and len(zones) == len(table) and zones.name not in table:
            table[zones.name] = zones
        return table
