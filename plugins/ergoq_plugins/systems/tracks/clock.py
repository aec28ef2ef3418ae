"""Columns of times, however they are spelt, as numbers."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.systems.conventions.names import attribute, plain
from ergoq_plugins.systems.conventions.times import Times, decode_times
from ergoq_plugins.systems.tracks.coordinates import as_floats, is_text, stripped, without_fills
from ergoq_plugins.systems.tracks.table import Request, Table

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
_TIME_OF_DAY = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?"
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def is_time_of_day(column: pd.Series) -> bool:
    if column.dtype.kind == "m":
        return True
    first = stripped(column.iloc[:100]).dropna() if is_text(column) else []
    return len(first) > 0 and all(re.fullmatch(_TIME_OF_DAY + r"(?: ?[ap]m)?", cell, re.I) for cell in first)


def is_date(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    first = stripped(column.iloc[:100]).dropna() if is_text(column) else []
    return len(first) > 0 and all(re.match(r"\w+[-/. ]\w+,?[-/. ]\d\d", cell) for cell in first)


def day_comes_first(columns: Sequence[tuple[str, pd.Series]], notes: list[str]) -> bool | None:
    """Whether dates such as 01/02/2024 start with the day, judged by all the files (place, column) at once."""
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
        raise InputError(
            f"the day comes first in {proofs[True]}, but second in {proofs[False]}. Use one order."
        )
    if proofs or unclear is None:
        return next(iter(proofs), None)
    place, name, example, dotted = unclear
    if dotted:
        notes.append(
            f"read {example!r} as day.month.year; set system.day_first = false if the month is first"
        )
        return True
    raise InputError(
        f"{place}: dates such as {example!r} in {name!r} may have the day or the month first. "
        "Say which with system.day_first = true or false."
    )


def read_times(table: Table, names: Sequence[str], request: Request, day_first: bool | None) -> Times:
    """The times in one column, in a date and a time of day, or in columns for the year, month and so on."""
    if len(names) == 1:
        return _one_column(table, names[0], request, day_first)
    parts = {PARTS.get(plain(name)): name for name in names}
    if "year" in parts and None not in parts:
        return _from_parts(table, {str(part): name for part, name in parts.items()})
    if len(names) == 2 and is_time_of_day(table[names[1]]):
        dates = _one_column(table, names[0], request, day_first)
        if dates.calendar:
            days = np.floor(dates.values) + _seconds(table, names[1]) / 86400
            return Times(days, "days", dates.calendar, "dates and times of day")
    raise InputError(
        f"system.time: cannot make times from {list(names)}. Expected one column, a date and a time of day, "
        "or columns called year, month, day, hour, minute and second."
    )


def _one_column(table: Table, name: str, request: Request, day_first: bool | None) -> Times:
    column, attributes = table[name], table.attributes[name]
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column), name=name)
    if column.dtype.kind == "M":
        return decode_times(_naive(pd.to_datetime(column, utc=True)))
    if column.dtype == object and hasattr(column.iloc[0], "calendar"):
        return decode_times(column.to_numpy())
    if is_time_of_day(column):
        return Times(_seconds(table, name), "seconds", None, "durations")
    if is_text(column) and pd.to_numeric(stripped(column.iloc[:100]), errors="coerce").isna().mean() > 0.5:
        return _from_text(table.place, column, day_first)
    numbers = as_floats(table, name)
    if (
        column.dtype == np.int64 and column.min() == np.iinfo(np.int64).min
    ):  # So xarray writes a missing date.
        numbers = np.where(column == column.min(), np.nan, numbers)
    numbers = without_fills(numbers, name, request.fill_value, table.notes, counts_up=True)
    unit = request.time_unit or table.unit(name)
    if unit.lower() in ("", "utc", "gmt") and (dated := _disguised_dates(numbers, name)):
        table.notes.append(
            f"read the numbers in {name!r} as {dated.reading}; system.time_unit overrides that"
        )
        return dated
    unit = unit or ("frames" if "frame" in plain(name) else "")
    if not unit and not attributes.get("matlab"):
        return Times(numbers, "", None, "numbers without a unit")
    try:
        return decode_times(numbers, unit, attribute(attributes, "calendar"), bool(attributes.get("matlab")))
    except InputError as error:
        raise InputError(f"{table.place}, {name!r}: {error} system.time_unit overrides the unit.") from None


def _disguised_dates(numbers: Floats, name: str) -> Times | None:
    """Dates that are written as bare numbers, where their size and the column's name leave little doubt."""
    least, most = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for digits, pattern in _COMPACT.items():
        if (
            1900 <= least / 10 ** (digits - 4) <= most / 10 ** (digits - 4) < 2100
            and not (numbers % 1 > 0).any()
        ):
            codes, distinct = pd.factorize(numbers)
            text = distinct.astype(np.int64).astype(str)
            dates = pd.to_datetime(pd.Series(text), format=pattern, errors="coerce", utc=True)
            if dates.notna().all():
                return Times(
                    _spread(decode_times(_naive(dates)).values, codes), "days", "standard", "YYYYMMDD dates"
                )
    units = {
        "spreadsheet dates": ("days since 1899-12-30", "date", 1e4, 8e4),
        "MATLAB datenums": ("datenum", "date", 6.9e5, 7.7e5),
        "Unix times in seconds": ("seconds since 1970-01-01", "date|time|epoch|utc", 3e8, 4e9),
        "Unix times in milliseconds": ("milliseconds since 1970-01-01", "date|time|epoch|utc", 3e11, 4e12),
    }
    for reading, (unit, words, lower, upper) in units.items():
        if re.search(words, plain(name)) and lower <= least and most <= upper:
            return Times(decode_times(numbers, unit).values, "days", "standard", reading)
    return None


def _from_text(place: str, column: pd.Series, day_first: bool | None) -> Times:
    codes, distinct = pd.factorize(column)
    cells = stripped(pd.Series(distinct))
    text = cells.str.replace(r"(?i) ?(?:utc|gmt)$", "", regex=True).str.replace(
        r"(:\d\d),", r"\1.", regex=True
    )
    text = text.str.replace(
        _DAY_AND_MONTH, r"\4-\1-\3\5" if day_first is False else r"\4-\3-\1\5", regex=True
    )
    # As in POSIX, two-digit years run from 1969 to 2068.
    text = text.str.replace(r"^(69|[7-9]\d)(-\d)", r"19\1\2", regex=True).str.replace(
        r"^(\d\d-\d)", r"20\1", regex=True
    )
    if text.dropna().str.match(r"-?\d+ days? ").all():
        seconds = pd.to_timedelta(text, errors="coerce").dt.total_seconds().to_numpy()
        times = Times(seconds, "seconds", None, "durations")
    else:
        days = decode_times(_naive(pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True))).values
        # The free-form parser makes a date of nearly anything, so it sees only what has a day and a year.
        rest = np.isnan(days) & text.str.contains(r"\d\D+\d", na=False).to_numpy(bool)
        rest &= ~text.str.match(r"\d{4}-(?:1[3-9]|[2-9]\d)-", na=False).to_numpy(bool)
        days[rest] = [_free_form(cell) for cell in text[rest]]
        times = Times(days, "days", "standard", "dates")
    if (unread := np.isnan(times.values) & cells.notna().to_numpy()).any():
        first = int(unread.argmax())
        raise InputError(
            f"{place}: {cells.iloc[first]!r} in {column.name!r}, data row {np.argmax(codes == first) + 1}, is "
            "not a time. Write it like 2024-01-31 12:00:00, check system.day_first, or choose another system.time."
        )
    return Times(_spread(times.values, codes), times.unit, times.calendar, times.reading)


def _free_form(cell: str) -> float:
    if not re.search(r"\d{4}|[A-Za-z]{3}[-/ ]?\d\d\b", cell):
        return np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # An unknown time zone would be dropped with only a warning.
        try:
            return pd.Timestamp(cell).timestamp() / 86400
        except (ValueError, OverflowError, Warning):
            return np.nan


def _seconds(table: Table, name: str) -> Floats:
    """A column of times of day, or of durations."""
    if table[name].dtype.kind == "m":
        return table[name].dt.total_seconds().to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(table[name])
    cells = stripped(pd.Series(distinct))
    parts = (
        cells.str.lower().str.replace(",", ".").str.extract(r"^(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$")
    )
    if (unread := parts[0].isna() & cells.notna()).any():
        raise InputError(f"{table.place}: {cells[unread.idxmax()]!r} in {name!r} is not a time like 12:30:00")
    hours = parts[0].astype(float)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * parts[3].isin(["pm"]))
    seconds = 3600 * hours + 60 * parts[1].astype(float) + parts[2].astype(float).fillna(0)
    return _spread(seconds.to_numpy(), codes)


def _from_parts(table: Table, names: dict[str, str]) -> Times:
    parts = {part: as_floats(table, name) for part, name in names.items()}
    year, month = parts["year"], parts.get("month", np.ones(1))
    day = parts.get("day", parts.get("day of year", np.ones(1)))
    if ((month < 1) | (month > 12) | (day < 0) | (day >= (32 if "month" in parts else 367))).any():
        raise InputError(
            f"{table.place}: the columns {list(names.values())} hold a date that cannot be. Mend it."
        )
    months = (np.where(year < 100, year + np.where(year < 69, 2000, 1900), year) - 1970) * 12 + month - 1
    firsts = (
        np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float)
    )
    seconds = 3600 * parts.get("hour", 0) + 60 * parts.get("minute", 0) + parts.get("second", 0)
    days = np.where(np.isnan(months), np.nan, firsts) + day - 1 + seconds / 86400
    return Times(days, "days", "standard", "dates in parts")


def _naive(dates: pd.Series) -> Array:
    return dates.dt.tz_localize(None).to_numpy()


def _spread(values: Floats, codes: Array) -> Floats:
    """Each row's value from those of the distinct cells; the code −1 is a missing one."""
    return np.append(values, np.nan)[codes]
