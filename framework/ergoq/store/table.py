"""Writes `trajectories.csv`.

pydantic turns numbers into text about ten times as fast as pandas, with the fewest digits that read back exactly.
It is loaded already, whereas importing pandas would take a twentieth of a small run.
"""

import os
import re

from pydantic import ConfigDict, TypeAdapter

from ergoq.arrays import Array
from ergoq.result import Result

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_ONCE = 2**13
_NUMBERS: TypeAdapter[list] = TypeAdapter(list, config=ConfigDict(ser_json_inf_nan="constants"))


def write_table(result: Result, path: str | os.PathLike[str]) -> None:
    """A row per trajectory. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = result._table()
    with open(path, "wb") as file:
        file.write(",".join(map(_text_cell, table)).encode() + b"\r\n")
        for first in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            columns = [_cells(values[first : first + _ROWS_AT_ONCE]) for values in table.values()]
            file.write(b"\r\n".join(map(b",".join, zip(*columns, strict=True))) + b"\r\n")


def _cells(values: Array) -> list[bytes]:
    """NaN leaves its cell empty."""
    listed = values.tolist()
    if values.dtype.kind in "iuf":
        return _NUMBERS.dump_json(listed)[1:-1].replace(b"NaN", b"").replace(b"Infinity", b"inf").split(b",")
    cells = {text: _text_cell(text).encode() for text in set(listed)}
    return [cells[text] for text in listed]


def _text_cell(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
