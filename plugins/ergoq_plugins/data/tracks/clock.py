"""Columns of times, however they are spelt, as numbers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import attribute, plain
from ergoq_plugins.data.conventions.times import Times, decode_times
from ergoq_plugins.data.conventions.units import SECONDS
from ergoq_plugins.data.tracks.coordinates import as_floats, is_text, stripped, without_fills
from ergoq_plugins.data.tracks.dates import PARTS, days_of, is_time_of_day, read_dates, read_seconds
from ergoq_plugins.data.tracks.table import Request, Table

_PARTS_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET = "days since 1899-12-30"
# For each way to number dates: its unit, the names of columns that use it, and its plausible range.
_NUMBERINGS = {
    "spreadsheet dates": (_SPREADSHEET, "date", 1e4, 8e4),
    "MATLAB datenums": ("datenum", "date", 6.9e5, 7.7e5),
    "Unix times in seconds": ("seconds since 1970-01-01", "date|time|epoch|utc", 3e8, 4e9),
    "Unix times in milliseconds": ("milliseconds since 1970-01-01", "date|time|epoch|utc", 3e11, 4e12),
}


def read_times(table: Table, names: Sequence[str], request: Request) -> Times:
    """The times in one column, in a date and a time of day, or in columns for the year, month and so on."""
    if len(names) == 1:
        return _from_column(table, names[0], request)
    parts = {PARTS.get(plain(name), ""): name for name in names}
    if set(parts) > {"year"} and "" not in parts:
        return _from_parts(table, parts)
    if 3 <= len(names) <= 6:
        return _from_parts(table, dict(zip(_PARTS_IN_ORDER, names, strict=False)))
    if len(names) == 2 and is_time_of_day(table[names[1]]):
        dates = _from_column(table, names[0], request)
        if dates.calendar:
            days = np.floor(dates.values) + read_seconds(table.place, table[names[1]]) / 86400
            return Times(days, "days", dates.calendar, "dates and times of day")
    raise InputError(
        f"system.time: cannot make times from {list(names)}. Expected one column, a date and a time of day, "
        "or the year, month and day followed by any of the hour, minute and second."
    )


def _from_column(table: Table, name: str, request: Request) -> Times:
    column = table[name]
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column), name=name)
    if column.dtype.kind == "M":
        return Times(days_of(column), "days", "standard", "dates")
    if column.dtype == object and any(hasattr(cell, "calendar") for cell in column.dropna().iloc[:1]):
        dates = decode_times(column.dropna().to_numpy())
        days = pd.Series(dates.values, column.dropna().index).reindex(column.index).to_numpy()
        return Times(days, "days", dates.calendar, "dates")
    if is_time_of_day(column):
        return Times(read_seconds(table.place, column), "seconds", None, "durations")
    if is_text(column) and pd.to_numeric(stripped(column.iloc[:100]), errors="coerce").isna().mean() > 0.5:
        return read_dates(table.place, column, day_first=request.day_first)
    return _from_numbers(table, name, request)


def _from_numbers(table: Table, name: str, request: Request) -> Times:
    numbers, attributes = as_floats(table, name), table.attributes[name]
    numbers = without_fills(numbers, name, request.fill_value, table.notes, counts_up=True)
    unit = request.time_unit or table.unit(name)
    if unit.lower() in ("", "utc", "gmt") and (dated := _dates_as_numbers(numbers, name)):
        table.notes.append(
            f"read the numbers in {name!r} as {dated.reading}; system.time_unit overrides that"
        )
        return dated
    if not unit:
        suffix = re.split(r"[_ ]", name.lower())[-1]
        unit = "frames" if "frame" in plain(name) else suffix if suffix in SECONDS else ""
    if not unit and not attributes.get("matlab"):
        if 25_000 < np.fmin.reduce(numbers) <= np.fmax.reduce(numbers) < 55_000:
            table.notes.append(
                f"the times in {name!r} have no unit; if they are a spreadsheet's dates, set "
                f'system.time_unit = "{_SPREADSHEET}"'
            )
        return Times(numbers, "", None, "numbers without a unit")
    try:
        return decode_times(
            numbers, unit, attribute(attributes, "calendar"), matlab=bool(attributes.get("matlab"))
        )
    except InputError as error:
        raise InputError(f"{table.place}, {name!r}: {error} system.time_unit overrides the unit.") from None


def _dates_as_numbers(numbers: Floats, name: str) -> Times | None:
    """Dates that are written as bare numbers, where their size and the column's name leave little doubt."""
    least, most = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for digits, pattern in _COMPACT.items():
        year = 10 ** (digits - 4)
        if 1900 * year <= least <= most < 2100 * year and not (numbers % 1 > 0).any():
            codes, distinct = pd.factorize(numbers)
            dates = pd.to_datetime(
                pd.Series(distinct.astype(np.int64).astype(str)), format=pattern, errors="coerce"
            )
            if dates.notna().all():
                return Times(np.append(days_of(dates), np.nan)[codes], "days", "standard", "YYYYMMDD dates")
    for reading, (unit, names, lower, upper) in _NUMBERINGS.items():
        if re.search(names, plain(name)) and lower <= least and most <= upper:
            return Times(decode_times(numbers, unit).values, "days", "standard", reading)
    return None


def _from_parts(table: Table, names: dict[str, str]) -> Times:
    parts = {part: as_floats(table, name) for part, name in names.items()}
    year, month = parts["year"], parts.get("month", np.ones(1))
    day = parts.get("day", parts.get("day of year", np.ones(1)))
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    months = (year.clip(-1e9, 1e9) - 1970) * 12 + month.clip(0, 13) - 1
    known = np.abs(months) < 1e6
    months = np.where(known, months, 0).astype(np.int64).astype("datetime64[M]")
    firsts = months.astype("datetime64[D]")
    days_in_month = ((months + 1).astype("datetime64[D]") - firsts).astype(float)
    too_late = day >= 1 + (days_in_month if "month" in parts else 366)
    if ((month < 1) | (month > 12) | (day < 0) | (known & too_late)).any():
        raise InputError(
            f"{table.place}: the columns {list(names.values())}, taken as the {', '.join(names)}, hold a "
            "date that the standard calendar lacks. Mend it, or check system.time."
        )
    seconds = 3600 * parts.get("hour", 0) + 60 * parts.get("minute", 0) + parts.get("second", 0)
    days = np.where(known, firsts.astype(float), np.nan) + day - 1 + seconds / 86400
    return Times(days, "days", "standard", "dates in parts")
