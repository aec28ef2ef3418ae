"""What one cell of a table may hold, and numbers as people and spreadsheets write them."""

import functools
import re
import unicodedata
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

_NO_VALUE = "- -- --- – — ? . na n/a n.a. <na> nan -nan nat null none missing 1.#qnan -1.#ind"
_SPREADSHEET_ERRORS = "#n/a #div/0! #value! #ref! #num! #name? #null!"
MISSING = frozenset(["", *_NO_VALUE.split(), *_SPREADSHEET_ERRORS.split()])
"""Spellings of "no value", in lower case."""

_NUMBER = re.compile(r"[-+(]?(?:(?:\d+(?:[.,' ]\d+)*[.,]?|[.,]\d+)(?:[ed][-+]?\d+)?|inf|infinity)[-)]?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_MOMENT = re.compile(
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d|\d+:\d\d|\d\d?[-/. ]*{_MONTH}[-/ ]*\d|{_MONTH} \d|\d{{8}}t\d|\d+ days \d"
)
_COMPASS = re.compile(r"[-\d][\d.,°'\"′ ]*[°nsew]")
_PLAIN = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)"


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")


@functools.lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_folded(cell)))


@functools.lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date, a time of day or an angle."""
    cell = _folded(cell)
    return bool(_NUMBER.fullmatch(cell) or _MOMENT.match(cell) or _COMPASS.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell is neither a value nor a mark for a missing one."""
    return cell.strip().lower() not in MISSING and not is_value(cell)


def _grouped(mark: str) -> str:
    """The pattern of a number in which `mark` could separate thousands."""
    other = re.escape("," if mark == "." else ".")
    return rf"[-+(]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+(?:{other}\d*)?[-)]?"


def decimal_marks(cells: Iterable[str]) -> list[str]:
    """For each number among the cells that shows its decimal mark beyond doubt, that mark."""
    marks = []
    for cell in map(str.strip, filter(is_number, cells)):
        last = max(".,", key=cell.rfind)
        if cell.count(last) == 1 and not re.fullmatch(_grouped(last), cell):
            marks.append(last)
    return marks


def as_numbers(column: pd.Series, decimal: str) -> pd.Series | None:
    """A column of stripped text as numbers, or None if any cell is neither a number nor missing."""
    if any(cell.lower() not in MISSING and not is_number(cell) for cell in column.iloc[:50]):
        return None
    text = plain_numbers(column, decimal)
    if not text.dropna().str.fullmatch(_PLAIN).all():
        return None
    strings = pa.array(text.str.removeprefix("+"), pa.string())
    whole = text.notna().all() and text.str.fullmatch(r"[-+]?[0-9]{1,18}").all()
    numbers = strings.cast(pa.int64() if whole else pa.float64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), index=column.index)


def plain_numbers(column: pd.Series, decimal: str) -> pd.Series:
    """Text respelt as a program would write numbers, with missing values masked."""
    if column.str.contains(r"[^ -~]").any():
        column = column.str.normalize("NFKC").str.replace("−", "-")
    text = column.str.lower()
    text = text.mask(text.isin(MISSING))
    other = "," if decimal == "." else "."
    marked = text[text.str.contains(other, regex=False, na=False)]
    if marked.str.replace("[ ']", "", regex=True).str.fullmatch(_grouped(other)).all():
        text = text.str.replace(other, "", regex=False)
    text = text.str.replace(",", ".", regex=False)
    text = text.str.replace(r"[ '](\d{3})\b", r"\1", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.+)-$", r"-\1", regex=True)
    # Fortran writes the exponents of doubles with a D.
    return text.str.replace(r"(\.\d*)d([-+]?\d)", r"\1e\2", regex=True)
