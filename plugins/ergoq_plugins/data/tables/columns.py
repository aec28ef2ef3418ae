"""Regular rows to typed columns."""

import contextlib
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

_BLOCK = 2**20
_LARGE = 2**23
"""The size in bytes from which loading the compiled reader is worth its time."""
_LINE_END = re.compile(b"\n")
_NULLS = ["", "NA", "N/A", "n/a", "NaN", "nan", "NaT", "null", "NULL", "None", "#N/A"]


def read_columns(
    body: memoryview, width: int, delimiter: str, decimal: str, texts: set[int], *, quoted: bool
) -> pd.DataFrame:
    """Columns called by their numbers. Raises `ArrowInvalid` unless every row has `width` cells.

    The columns `texts` stay text. If cells may be `quoted`, they may hold line ends.
    """
    names = [str(index) for index in range(width)]

    def parse(text: memoryview, types: dict[str, Any], *, multiline: bool = False) -> pa.Table:
        return csv.read_csv(
            pa.BufferReader(pa.py_buffer(_single_spaced(text) if delimiter == " " else text)),
            csv.ReadOptions(column_names=names, block_size=2 * _BLOCK, use_threads=len(text) > _LARGE),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=multiline),
            csv.ConvertOptions(
                column_types=types, null_values=_NULLS, true_values=[], false_values=[], decimal_point=decimal
            ),
        )

    types = {names[column]: pa.string() for column in texts}
    if len(body) > _LARGE:
        blocks = list(_blocks(body))
        with contextlib.suppress(pa.ArrowInvalid):
            schema = parse(next(_blocks(body, 2**16)), types).schema
            return _by_blocks(blocks, schema, parse, delimiter, decimal)
    table = parse(body, types, multiline=quoted)
    return pd.DataFrame({name: _series(table[name]) for name in names}, copy=False)


def _by_blocks(
    blocks: list[memoryview], schema: pa.Schema, parse: Callable[..., pa.Table], delimiter: str, decimal: str
) -> pd.DataFrame:
    """Parse on all cores, and move each block's numbers to their final place while they are in the cache.

    The `schema` is that of the first rows. Raises `ArrowInvalid` if later ones do not fit it.
    """
    from ergoq_plugins.data.tables.scanning import scan

    types = {each.name: pa.float64() if each.type == pa.null() else each.type for each in schema}
    # Columns of whole numbers are read as floats where a later block has fractions.
    widened = {name: pa.float64() if kind == pa.int64() else kind for name, kind in types.items()}
    capacity = 1 + sum(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")) for block in blocks)
    numbers = {
        name: np.empty(capacity, kind.to_pandas_dtype())
        for name, kind in types.items()
        if widened[name] == pa.float64()
    }
    others: dict[str, list[pa.Array]] = {name: [] for name in types if name not in numbers}

    def parse_block(block: memoryview) -> pa.Table:
        if (table := scan(block, types, delimiter, decimal)) is not None:
            return table
        try:
            return parse(block, types)
        except pa.ArrowInvalid:
            return parse(block, widened)

    rows = 0
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        for table in pool.map(parse_block, blocks):
            for name, column in numbers.items():
                values = table[name].to_numpy()
                if values.dtype.kind == "f" and column.dtype.kind == "i":
                    column.view(float)[:rows] = column[:rows]
                    column = numbers[name] = column.view(float)
                column[rows : rows + len(values)] = values
            for name, chunks in others.items():
                chunks += table[name].chunks
            rows += table.num_rows
    columns = {
        name: numbers[name][:rows]
        if name in numbers
        else _series(pa.chunked_array(others[name], types[name]))
        for name in types
    }
    return pd.DataFrame(columns, copy=False)


def _series(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_time(column.type):
        column = column.cast(pa.string())
    return (column.cast(pa.float64()) if column.type == pa.null() else column).to_pandas(date_as_object=False)


def _blocks(text: memoryview, least: int = _BLOCK) -> Iterator[memoryview]:
    """Runs of whole lines."""
    while len(text):
        line_end = _LINE_END.search(text, least)
        size = line_end.end() if line_end else len(text)
        yield text[:size]
        text = text[size:]


def _single_spaced(text: memoryview) -> bytes:
    """The text with one space between cells and none at the ends of lines."""
    parts = []
    for block in _blocks(text):
        codes = np.frombuffer(block, np.uint8)
        codes = np.where(codes == ord("\t"), np.uint8(ord(" ")), codes)
        after_gap = np.concatenate([[True], codes[:-1] <= ord(" ")])
        kept = codes[~(after_gap & (codes == ord(" ")))]
        parts.append(kept.tobytes().replace(b" \n", b"\n").removesuffix(b" "))
    return b"".join(parts)
