"""Writes `trajectories.csv`.

Arrow turns numbers into text about ten times as fast as pandas, with the fewest digits that read back exactly.
"""

import os
import re
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.result import Result

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_ONCE = 2**15


def write_table(result: Result, path: str | os.PathLike[str]) -> None:
    """A row per trajectory. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    import pyarrow as pa
    import pyarrow.compute as pc

    table = result.to_dataframe()
    with open(path, "wb") as file:
        file.write(",".join(map(_text_cell, table.columns)).encode() + b"\r\n")
        for first in range(0, len(table), _ROWS_AT_ONCE):
            block = table.iloc[first : first + _ROWS_AT_ONCE]
            columns = [_cells(column.to_numpy()) for _, column in block.items()]
            lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace")
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\r\n")[0]
            file.writelines([text.as_buffer(), b"\r\n"])


def _cells(values: Array) -> Any:
    """An Arrow array of text, with nulls for NaN."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if values.dtype.kind not in "iuf":
        encoded = pa.array(values, pa.string(), from_pandas=True).dictionary_encode()
        return pa.array(map(_text_cell, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
    cells = pa.array(values, from_pandas=True).cast(pa.string())
    if values.dtype.kind != "f" or not (values == np.floor(values)).any():
        return cells
    # Without its ".0", a column of whole numbers would be read back as integers.
    whole = pc.utf8_is_digit(pc.ascii_ltrim(cells, "-"))
    return pc.if_else(whole, pc.binary_join_element_wise(cells, ".0", ""), cells)


def _text_cell(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
