"""Dates and times of day that are written as text."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.times import Times, decode_times
from ergoq_plugins.data.tracks.coordinates import is_text, stripped

PARTS = {
    **dict.fromkeys(["year", "yr", "yyyy", "yy"], "year"),
    **dict.fromkeys(["month", "mon", "mo"], "month"),
    **dict.fromkeys(["day", "dd", "dy"], "day"),
    **dict.fromkeys(["doy", "dayofyear", "yearday", "yday"], "day of year"),
    **dict.fromkeys(["hour", "hr", "hh"], "hour"),
    **dict.fromkeys(["minute", "min", "mn"], "minute"),
    **dict.fromkeys(["second", "sec", "ss"], "second"),
}
"""The names of columns that each hold one part of a date."""

_DAY_AND_MONTH = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)\b,?(.*)$"
_TIME_OF_DAY = r"^(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([apAP][mM])?$"


def is_time_of_day(column: pd.Series) -> bool:
    return column.dtype.kind == "m" or _starts_like(column, _TIME_OF_DAY)


def is_date(column: pd.Series) -> bool:
    return column.dtype.kind == "M" or _starts_like(column, r"\w+[-/. ]\w+,?[-/. ]\d\d")


def _starts_like(column: pd.Series, pattern: str) -> bool:
    first = stripped(column.iloc[:100]).dropna() if is_text(column) else []
    return len(first) > 0 and all(re.match(pattern, cell) for cell in first)


def day_comes_first(columns: Sequence[tuple[str, pd.Series]], notes: list[str]) -> bool | None:
    """Whether dates such as 01/02/2024 start with the day, judged by all files (place, column) at once."""
    proofs: dict[bool, str] = {}
    unclear = None
    for place, column in columns:
        if not is_text(column):
            continue
        cells = stripped(pd.Series(column.unique())).dropna()
        parts = cells[cells.str.match(_DAY_AND_MONTH)].str.extract(_DAY_AND_MONTH)
        first, second = parts[0].astype(int), parts[2].astype(int)
        for day_first, rows in ((True, first > 12), (False, second > 12)):
            if rows.any():
                proofs.setdefault(day_first, f"{cells[rows.idxmax()]!r} in {place}")
        if unclear is None and (first != second).any():
            unclear = place, column.name, cells[(first != second).idxmax()], (parts[1] == ".").all()
    if len(proofs) == 2:
        raise InputError(f"the day is first in {proofs[True]}, but second in {proofs[False]}. Use one order.")
    if proofs or unclear is None:
        return next(iter(proofs), None)
    place, name, example, dotted = unclear
    if dotted:
        notes.append(f"read {example!r} as day.month.year; system.day_first = false puts the month first")
        return True
    raise InputError(
        f"{place}: dates such as {example!r} in {name!r} may have the day or the month first. "
        "Say which with system.day_first = true or false."
    )


def days_of(dates: pd.Series) -> Floats:
    """Days since 1970 in UTC."""
    return decode_times((dates.dt.tz_convert(None) if dates.dt.tz else dates).to_numpy()).values


def read_dates(place: str, column: pd.Series, *, day_first: bool | None) -> Times:
    """A column of dates in any usual spelling, or of durations such as "2 days 06:00:00"."""
    codes, distinct = pd.factorize(column)
    cells = stripped(pd.Series(distinct))
    text = _year_first(cells, day_first=day_first)
    if text.dropna().str.match(r"-?\d+ days? ").all():
        values = pd.to_timedelta(text, errors="coerce").dt.total_seconds().to_numpy()
        times = Times(np.append(values, np.nan)[codes], "seconds", None, "durations")
    else:
        values = days_of(pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True))
        # The free-form parser makes a date of nearly anything, so it sees only what has a day and a year.
        rest = np.isnan(values) & text.str.contains(r"\d\D+\d", na=False).to_numpy(bool)
        rest &= ~text.str.match(r"\d{4}-(?:1[3-9]|[2-9]\d)-", na=False).to_numpy(bool)
        values[rest] = [_free_form(cell) for cell in text[rest]]
        times = Times(np.append(values, np.nan)[codes], "days", "standard", "dates")
    if (unread := np.isnan(values) & cells.notna().to_numpy()).any():
        first = int(unread.argmax())
        raise InputError(
            f"{place}: {cells.iloc[first]!r} in {column.name!r}, data row {np.argmax(codes == first) + 1}, "
            "is not a time. Write it like 2024-01-31 12:00:00, or check system.day_first and system.time."
        )
    return times


def _year_first(text: pd.Series, *, day_first: bool | None) -> pd.Series:
    """Numeric dates respelt in the order of ISO 8601."""
    respellings = {
        r"(?i) ?(?:utc|gmt)$": "",
        r"(:\d\d),": r"\1.",
        _DAY_AND_MONTH: r"\4-\1-\3\5" if day_first is False else r"\4-\3-\1\5",
        # As in POSIX, two-digit years run from 1969 to 2068.
        r"^(69|[7-9]\d)(-\d)": r"19\1\2",
        r"^(\d\d-\d)": r"20\1",
    }
    for pattern, replacement in respellings.items():
        text = text.str.replace(pattern, replacement, regex=True)
    return text


def _free_form(cell: str) -> float:
    if not re.search(r"\d{4}|[A-Za-z]{3}[-/ ]?\d\d\b", cell):
        return np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # An unknown time zone would be dropped with only a warning.
        try:
            return pd.Timestamp(cell).timestamp() / 86400
        except (ValueError, OverflowError, Warning):
            return np.nan


def read_seconds(place: str, column: pd.Series) -> Floats:
    """A column of times of day, or of durations."""
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(column)
    cells = stripped(pd.Series(distinct))
    parts = cells.str.lower().str.replace(",", ".").str.extract(_TIME_OF_DAY)
    if (unread := parts[0].isna() & cells.notna()).any():
        raise InputError(
            f"{place}: {cells[unread.idxmax()]!r} in {column.name!r} is not a time like 12:30:00"
        )
    hours = parts[0].astype(float)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * parts[3].isin(["pm"]))
    seconds = 3600 * hours + 60 * parts[1].astype(float) + parts[2].astype(float).fillna(0)
    return np.append(seconds.to_numpy(), np.nan)[codes]
