"""Finds the table in the first lines of a text: its delimiter, its column names and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ergoq import InputError
from ergoq_plugins.data.tables.cells import is_value, is_word

COMMENT_MARKS = ("#", "%", "//", "!")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_USUAL_NAMES = re.compile(
    r"(?<![a-z])(?:[xyztuvw]|id|time|date|frame|lon\w*|lat\w*|track\w*|traj\w*|particle)(?![a-z])", re.I
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*(?:/| since ).*|deg.*|°.*|"
    r"[kcmµμun]?m|[mµμun]?s|sec(?:ond)?s?|min|h|days?|px|pixels?|utc|-",
    re.I,
)
_NAME_AND_UNIT = re.compile(r'"([^"]*)"|([^\s,;"]+(?:\s*[(\[][^)\]]*[)\]])?)')


@dataclass(frozen=True)
class TextLayout:
    """Where a table lies in a text."""

    delimiter: str
    """A space stands for any run of blanks."""
    first: int
    """The index of the first line of data."""
    rows: list[list[str]]
    """The cells of the first rows of data."""
    numeric: list[int]
    """The columns that hold numbers or dates."""
    names: list[str]
    """One for each column; empty for a column that has none."""
    units: list[str]
    comments: tuple[str, ...]
    """The marks that start a comment in this text."""

    def is_data(self, row: list[str]) -> bool:
        """Whether a row has more values than words where the values belong."""
        cells = [row[column] for column in self.numeric if column < len(row)]
        return sum(map(is_value, cells)) >= sum(map(is_word, cells))


def split(line: str, delimiter: str) -> list[str]:
    """The stripped cells of one line."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def find_layout(lines: list[str], place: str, delimiter: str | None) -> TextLayout:
    """The layout of a text that starts with `lines`. Errors name the `place`."""
    if declared := re.fullmatch(r'"?sep=([\t -~])"?\s*', lines[0], re.I):
        delimiter = delimiter or declared[1]
    filled = [line for line in lines if line.strip(" \t,;|")]
    if not filled:
        raise InputError(f"{place}: the file is empty")
    # A mark that starts the last lines too belongs to the data, as in the id "#12".
    comments = tuple(mark for mark in COMMENT_MARKS if not _starts_every_row(filled, mark))
    body = [line for line in filled if not line.lstrip().startswith(comments)]
    delimiter = delimiter or max(_DELIMITERS, key=lambda each: _delimiter_score(body[-40:], each))
    lines = _with_whole_cells(lines, delimiter)
    rows = [[] if line.lstrip().startswith(comments) else split(line, delimiter) for line in lines]
    typical = [row for row in rows if any(map(is_value, row))][-60:]
    # Of equally common widths the last wins, as the data come after whatever else there is.
    width = Counter(map(len, reversed(typical))).most_common(1)[0][0] if typical else 0
    typical = [row for row in typical if len(row) == width]
    numeric = [index for index, cells in enumerate(zip(*typical, strict=True)) if _holds_values(cells)]
    if width < 2 or not numeric:
        raise InputError(
            f"{place}: found no rows of numbers in a text that starts {filled[0][:60]!r}. Expected a table "
            "with a row for each sample. Check the path, and that the export finished."
        )
    first = _first_row(rows, numeric, typical)
    names, units, after = _header(lines[:first], delimiter, rows[first], width)
    # Rows with too few values to be sure of are data all the same if they follow the header.
    while any(names) and first > after and _may_be_data(rows[first - 1], numeric, width):
        first -= 1
    sample = [row for row in rows[first : first + 100] if any(row)]
    return TextLayout(delimiter, first, sample, numeric, names, units, comments)


def _with_whole_cells(lines: list[str], delimiter: str) -> list[str]:
    """The lines, with a row whose quoted cell holds line ends moved whole to its first line."""
    lines = list(lines)
    unclosed = [index for index, line in enumerate(lines) if line.count('"') % 2]
    opening = re.compile(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*$')
    for first, last in zip(unclosed[::2], unclosed[1::2], strict=False):
        if last - first < 10 and opening.search(lines[first]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return lines


def _starts_every_row(lines: list[str], mark: str) -> bool:
    with_digits = [line for line in lines if re.search(r"\d", line)]
    return bool(with_digits) and all(line.startswith(mark) for line in with_digits)


def _holds_values(cells: tuple[str, ...]) -> bool:
    return sum(map(is_value, cells)) > sum(map(is_word, cells))


def _may_be_data(row: list[str], numeric: list[int], width: int) -> bool:
    """A row with a word among its values is data too, so that the word is refused and the row not lost."""
    cells = [row[column] for column in numeric] if len(row) > numeric[-1] else ["too few"]
    return not any(map(is_word, cells)) or (len(row) == width and any(map(is_value, cells)))


def _delimiter_score(lines: list[str], delimiter: str) -> float:
    """How well a delimiter cuts lines into equally many cells, with values among them."""
    rows = [split(line, delimiter) for line in lines if delimiter in line or delimiter == " "]
    rows = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
    if not rows:
        return 0.0
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    # Decimal commas and the blanks within dates cut lines evenly too, but leave the true delimiter behind.
    leftovers = sum(any(_holds_delimiter(cell, delimiter) for cell in row) for row in rows) / len(rows)
    values = sum(sum(map(is_value, row)) for row in rows) / len(rows)
    return len(rows) * (1 - 0.9 * leftovers) * min(values, 3) * (0.7 if delimiter == " " else 1)


def _holds_delimiter(cell: str, used: str) -> bool:
    """Whether a cell seems to hold a likelier delimiter than the one that was `used`."""
    if used == " ":
        return bool(re.search("[,;|]", cell)) and is_word(cell)
    if "\t" in cell or (used != "\t" and ";" in cell):
        return True
    return used == "," and " " in cell and bool(re.fullmatch(r"\d+ +-?\d+(?: .*)?", cell))


def _first_row(rows: list[list[str]], numeric: list[int], typical: list[list[str]]) -> int:
    """The index of the first row that is surely data."""

    def values(row: list[str]) -> int:
        return sum(is_value(row[column]) for column in numeric) if len(row) > numeric[-1] else 0

    usual = sorted(map(values, typical))[len(typical) // 2]
    return next(index for index, row in enumerate(rows) if values(row) >= max(1, 0.6 * usual))


def _header(lines: list[str], delimiter: str, row: list[str], width: int) -> tuple[list[str], list[str], int]:
    """The names and the units among the lines above the data, and the index of the line after them."""
    blank = [""] * width
    if declared := _declared_names("\n".join(lines), width):
        return *declared, len(lines)
    candidates = {}
    for index in range(max(0, len(lines) - 30), len(lines)):
        cells = _header_cells(lines[index], delimiter, row, width)
        if cells and sum(map(is_word, cells)) > sum(map(is_value, cells)):
            candidates[index] = cells

    def likeness_to_names(index: int) -> tuple[int, bool, int, int]:
        cells = candidates[index]
        usual = min(3, len({cell for cell in cells if _USUAL_NAMES.search(cell) and cell.count(" ") < 3}))
        return usual, not _are_units(cells), len(set(cells) - {""}), -index

    named = [index for index, cells in candidates.items() if 2 * len(set(cells) - {""}) > sum(map(bool, row))]
    if not named:
        return blank, blank, len(lines)
    best = max(named, key=likeness_to_names)
    units = [index for index, cells in candidates.items() if index > best and _are_units(cells)]
    if not units:
        return candidates[best], blank, best + 1
    return candidates[best], [cell.strip("()[] ") for cell in candidates[units[-1]]], units[-1] + 1


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))


def _header_cells(line: str, delimiter: str, row: list[str], width: int) -> list[str] | None:
    """A line cut into one cell for each column, if it can be."""
    line = re.sub(r"^ *(?:[#%!]+|//) *(?:(?:columns|fields) *[:=] *)?(?![,;])", "", line, flags=re.I)
    cells = split(line, delimiter)
    loose = [quoted or bare for quoted, bare in _NAME_AND_UNIT.findall(line)]
    if delimiter == " " and len(cells) != width:
        cells = loose if len(loose) == width else re.split(r"\s{2,}|\t", line.strip())
    elif len(cells) == 1:
        return loose if len(loose) == width else None
    while len(cells) > width and not cells[-1]:
        cells.pop()
    if len(cells) == width - 1 and row[-1] and re.match(r'\s*"', line):
        return ["", *cells]  # R leaves the column of row names without a heading.
    if len(cells) < width and not any(row[len(cells) :]):
        return cells + [""] * (width - len(cells))
    return cells if len(cells) == width or (len(cells) > width and delimiter != " ") else None


def _declared_names(preamble: str, width: int) -> tuple[list[str], list[str]] | None:
    """The names and units in the headers of Tecplot (also written by TSI Insight) and of LaVision DaVis."""
    if found := re.search(r"\bVARIABLES\s*=(.*?)(?:\bZONE\b|\b\w*AUXDATA\b|\Z)", preamble, re.I | re.S):
        names = [quoted or bare for quoted, bare in _NAME_AND_UNIT.findall(found[1])]
        if len(names) >= width:
            return [name.strip() for name in names[:width]], [""] * width
    if preamble.startswith("#DaVis") and "\n" not in preamble.strip() and 4 <= width <= 7:
        labels = [*re.findall(r'"([^"]*)"', preamble), *[""] * 6]
        names = ["x", "y", "z", "u", "v", "w"] if width >= 6 else ["x", "y", "u", "v"]
        units = [labels[1] if name in "xyz" else labels[5] for name in names]
        return [*names, ""][:width], [*units, ""][:width]
    return None
