"""From the text of a table, with whatever lies above, among and below its rows, to a DataFrame."""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from ergoq import InputError
from ergoq_plugins.data.tables.cells import (
    as_numbers,
    decimal_marks,
    is_number,
    is_value,
    is_word,
    plain_numbers,
)
from ergoq_plugins.data.tables.columns import read_columns
from ergoq_plugins.data.tables.decoding import Bytes
from ergoq_plugins.data.tables.header import TextLayout, find_layout, split

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|average)\b.{0,12}", re.I)


def parse_table(
    data: Bytes, place: str, delimiter: str | None, decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    """The table in a UTF-8 text. Columns without a name are called by their number, from "0".

    Its `attrs` hold the `notes`, the `units` by column, and whether it had a `header`. Dates in ISO form
    are decoded; other spellings stay text.
    """
    lines = _first_lines(data)
    layout = find_layout([line.decode("utf-8", "replace") for line in lines], place, delimiter)
    decimal = decimal or _decimal_mark(layout, place)
    start = sum(len(line) + 1 for line in lines[: layout.first])
    body = memoryview(data)[start : _end_of_rows(data, start, layout, notes)]
    labels = _label_columns(layout)
    frame = _read_rows(body, layout, decimal, labels, place, notes, quoted=data.find(b'"', start) >= 0)
    _check_last_cell(data, layout, notes)
    del data, body
    frame = _tidied(frame, layout, decimal, labels, notes)
    frame.columns = names = _unique(layout.names)
    unnamed = [new for new, old in zip(names, layout.names, strict=True) if not old]
    # A separator at the start or end of each line leaves an empty column.
    maybe_empty = unnamed if any(layout.names) else unnamed[-1:]
    frame = frame.drop(columns=[name for name in maybe_empty if _is_blank(frame[name]).all()])
    frame.attrs = {
        "notes": notes,
        "units": {name: unit for name, unit in zip(names, layout.units, strict=False) if unit},
        "header": any(layout.names),
    }
    if lines[0].startswith(b"#DaVis") and {"u", "v"} <= set(frame):
        _mask_zero_vectors(frame, notes)
    return frame


def _mask_zero_vectors(frame: pd.DataFrame, notes: list[str]) -> None:
    vectors = frame.filter(["u", "v", "w"])
    rejected = (vectors == 0).all(axis=1)
    if rejected.any():
        frame[vectors.columns] = vectors.mask(rejected)
        notes.append(
            f"{rejected.sum():,} vectors are zero, as DaVis marks those it rejects, and count as missing"
        )


def _read_rows(
    body: memoryview,
    layout: TextLayout,
    decimal: str,
    labels: set[int],
    place: str,
    notes: list[str],
    *,
    quoted: bool,
) -> pd.DataFrame:
    """The rows as they are if they are regular, which is quick, and otherwise after mending."""

    def read(text: memoryview) -> pd.DataFrame:
        return read_columns(text, len(layout.names), layout.delimiter, decimal, labels, quoted=quoted)

    with contextlib.suppress(pa.ArrowInvalid):
        frame = read(body)
        # A row that was commented out has the right number of cells.
        first = frame["0"]
        has_comments = pd.api.types.is_string_dtype(first) and first.str.startswith(layout.comments).any()
        if not has_comments:
            return frame
    try:
        return read(memoryview(_regular(bytes(body), layout, place, notes)))
    except (pa.ArrowInvalid, csv.Error) as error:
        raise InputError(f"{place}: not a table: {error}. Look for a quote that is not closed.") from None


def _check_last_cell(data: Bytes, layout: TextLayout, notes: list[str]) -> None:
    """A file that was cut within its last number has as many fields as a whole one."""
    last = split(data[data.rfind(b"\n") + 1 :].decode("utf-8", "replace"), layout.delimiter)
    usual = [len(row[-1]) for row in layout.rows[:-1] if is_number(row[-1])]
    if len(last) == len(layout.names) and len(usual) > 5 and len(last[-1]) < min(usual) - 1:
        notes.append(f"the text stops at {last[-1]!r} with no line end, so it may be truncated")


def _first_lines(data: Bytes) -> list[bytes]:
    """Enough lines to hold any preamble and some rows after it."""
    for count in (150, 1500, 15000):
        head = io.BytesIO(data[: 2**16 + count * 2**13])
        lines = [line.removesuffix(b"\n") for line in itertools.islice(head, count)]
        plain = [line for line in lines[-80:] if line[:1] not in b"#%/!"]
        if len(lines) < count or sum(len(re.findall(rb"\d+", line)) > 2 for line in plain) > 60:
            break
    return lines or [b""]


def _decimal_mark(layout: TextLayout, place: str) -> str:
    cells = [cell for row in layout.rows for cell in row]
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not commas:
        return "."
    if marks := Counter(decimal_marks(cells)):
        return marks.most_common(1)[0][0]
    if layout.delimiter == ";":
        return ","
    raise InputError(
        f"{place}: the comma in {commas[0]!r} may mark decimals or thousands. Say which with "
        'reader = {kind = "text", decimal = ","} or decimal = ".".'
    )


def _end_of_rows(data: Bytes, start: int, layout: TextLayout, notes: list[str]) -> int:
    """Where the data stop, before any totals or closing remarks."""
    end = len(data)
    while (begin := data.rfind(b"\n", start, end - 1) + 1) > start:
        line = data[begin:end].decode("utf-8", "replace").strip("\n")
        row = split(line, layout.delimiter)
        label = next(filter(None, row), "")
        summary = _SUMMARY.fullmatch(label) and sum(label in each for each in layout.rows) < 2
        # Words with no line end may be the start of a row that was cut off.
        remark = not any(map(is_value, row)) and (data[end - 1 : end] == b"\n" or label.startswith("`"))
        if label and not (summary or remark or label.startswith(layout.comments)):
            break
        if label and not label.startswith(layout.comments):
            notes.append(f"left out the closing line {line[:40]!r}")
        end = begin
    return end


def _label_columns(layout: TextLayout) -> set[int]:
    """Columns of digits that would be harmed as numbers: "007" is not "7", and floats hold 16 digits."""
    return {
        column
        for row in layout.rows
        for column, cell in enumerate(row[: len(layout.names)])
        if cell.isdecimal() and (len(cell) >= 20 or (len(cell) > 1 and cell[0] == "0"))
    }


def _regular(body: bytes, layout: TextLayout, place: str, notes: list[str]) -> bytes:
    """The rows rewritten with equally many cells, and without the comments and headings among them."""
    width, delimiter = len(layout.names), layout.delimiter
    lines = [
        line if not line.lstrip().startswith(layout.comments) else "\n"
        for line in io.StringIO(body.decode("utf-8"))
    ]
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    short: list[int] = []
    skipped: list[int] = []
    for row in reader:
        number = layout.first + reader.line_num
        if len(row) != width:
            if not any(cell.strip() for cell in row):
                continue
            cut_off = reader.line_num == len(lines) and len(row) < width and not short
            if not cut_off and not (layout.is_data(row) and any(map(is_value, row))):
                skipped.append(number)
                continue
            if cut_off or (delimiter == " " and len(row) < width) or any(map(str.strip, row[width:])):
                remedy = "The file seems truncated: copy it again" if cut_off else "Mend that line"
                raise InputError(
                    f"{place}, line {number}: expected {width} fields, got {len(row)}. {remedy}."
                )
            if len(row) < width:
                short.append(number)
        writer.writerow((row + [""] * width)[:width])
    if short:
        notes.append(f"{len(short)} row(s), from line {short[0]} on, lack their last fields")
    if skipped:
        notes.append(f"left out {len(skipped)} line(s) of words among the rows, from line {skipped[0]} on")
    return text.getvalue().encode("utf-8")


def _tidied(
    frame: pd.DataFrame, layout: TextLayout, decimal: str, labels: set[int], notes: list[str]
) -> pd.DataFrame:
    """The table without blank rows or repeated headings, and with the numbers that Arrow left as text."""
    texts = [name for name in frame if pd.api.types.is_string_dtype(frame[name])]
    for name in texts:
        frame[name] = frame[name].fillna("").str.strip()
        # Arrow keeps quotes that follow a blank.
        if any(cell.startswith('"') for cell in frame[name].iloc[:50]):
            frame[name] = frame[name].str.replace(r'^"(.*)"$', r"\1", regex=True)
    numeric = [str(column) for column in layout.numeric]
    if set(numeric) <= set(texts):
        first = frame[numeric[0]]
        suspects = first.index[~first.str.match(r"[-+]?\.?\d")]
        headings = [row for row in suspects if all(map(is_word, frame.loc[row, numeric]))]
        if headings:
            notes.append(f"left out {len(headings)} row(s) of words, such as repeated headings")
            frame = frame.drop(index=headings).reset_index(drop=True)
    for name in texts:
        if int(name) in labels and frame[name].str.fullmatch(r"\d*").all():
            continue
        numbers = as_numbers(frame[name], decimal)
        if numbers is not None:
            frame[name] = numbers
        elif decimal == "," and name in numeric and any(map(is_number, frame[name].iloc[:50])):
            frame[name] = plain_numbers(frame[name], decimal).fillna("")
    blank = np.ones(len(frame), dtype=bool)
    for name in frame:
        if blank.any():
            blank &= _is_blank(frame[name]).to_numpy()
    return frame[~blank].reset_index(drop=True) if blank.any() else frame


def _is_blank(column: pd.Series) -> pd.Series:
    return column == "" if pd.api.types.is_string_dtype(column) else column.isna()


def _unique(names: list[str]) -> list[str]:
    """A heading that repeats gets ".1", ".2" and so on, as in pandas."""
    unique: dict[str, None] = {}
    copies: Counter[str] = Counter()
    for index, given in enumerate(names):
        name = heading = unicodedata.normalize("NFC", given) or str(index)
        while name in unique:
            copies[heading] += 1
            name = f"{heading}.{copies[heading]}"
        unique[name] = None
    return list(unique)
