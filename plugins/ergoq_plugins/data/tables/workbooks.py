"""How much memory a workbook would take, found before it is opened.

A workbook is compressed, and a sheet is read as a full rectangle, however few of its cells are filled.
"""

import re
import zipfile
from pathlib import Path
from typing import IO
from xml.parsers import expat

from ergoq_plugins.data.conventions.limits import check_size

# A cell is held by the parser, as a Python object, and as text.
_BYTES_PER_CELL = 64
_BLOCK = 2**22
# An empty cell or row closes its own tag, and takes no room.
_ROW = re.compile(rb'<(?:\w+:)?row\b[^>]*?\br=["\'](\d{1,10})["\'][^>]*(?<!/)>')
_LATE_COLUMN = re.compile(rb'\br=["\']([A-Z]{2,7})\d+["\'][^>]*(?<!/)>')
_REMEDY = "Save the table alone, as CSV"


def check_workbook(path: Path) -> None:
    """Refuse a zipped workbook that passes the limit. The older binary kind is small by design."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_size(sum(each.file_size for each in members), path, "unpacked, the workbook takes", _REMEDY)
        cells = 0
        for member in members:
            # Reading to the end also finds a member that is longer than it declares.
            with archive.open(member) as stream:
                rows, columns = (
                    _ods_extent(stream) if member.filename == "content.xml" else _xlsx_extent(stream)
                )
            cells += rows * columns
            what = f"a sheet spans {rows:,} rows and {columns:,} columns, so the cells would take"
            check_size(cells * _BYTES_PER_CELL, path, what, _REMEDY)


def _xlsx_extent(stream: IO[bytes]) -> tuple[int, int]:
    """The last row and column that hold anything. Up to column Z counts as 1, as the file's size covers those."""
    rows, columns, tail = 0, 1, b""
    while block := stream.read(_BLOCK):
        text = tail + block
        rows = max([rows, *map(int, _ROW.findall(text))])
        columns = max([columns, *map(_column_number, set(_LATE_COLUMN.findall(text)))])
        tail = text[-500:]
    return rows, columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


class _OdsExtent:
    """Follows OpenDocument's rows and cells, each of which may be said to repeat."""

    def __init__(self) -> None:
        self.rows_before = self.row = self.column = 0
        self.rows = self.columns = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.rows_before, self.row = self.rows, 0
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") for name in attributes):
                self.rows = self.rows_before + self.row
                self.columns = max(self.columns, self.column)


def _ods_extent(stream: IO[bytes]) -> tuple[int, int]:
    """The rows of all sheets together, and the columns of the widest."""
    extent, parser = _OdsExtent(), expat.ParserCreate()
    parser.StartElementHandler = extent.start
    parser.ParseFile(stream)
    return extent.rows, extent.columns
