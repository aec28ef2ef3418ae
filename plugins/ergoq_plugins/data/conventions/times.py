"""Calendar times as days since 1970-01-01, from CF units, MATLAB datenums and NumPy dates."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ergoq import Array, Floats, InputError

SECONDS = {
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["us", "µs", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
    **dict.fromkeys(["week", "weeks"], 7 * 86400.0),
    **dict.fromkeys(["month", "months"], 365.25 * 86400.0 / 12),
    **dict.fromkeys(["yr", "year", "years"], 365.25 * 86400.0),
}
"""The length of each unit of time."""

_DATENUM_OF_1970 = 719_529
_DATENUMS_OF_1900_AND_2100 = 693_962, 767_011
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_REFERENCE = re.compile(
    r"(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?(?:[t _]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+]?)(\d\d?)(?::?(\d\d))?)?\s*(?:z|utc|gmt)?"
)


@dataclass(frozen=True)
class Times:
    """Times as numbers. Missing ones are NaN."""

    values: Floats
    unit: str = ""
    calendar: str | None = None
    """Set for dates, whose `values` are days since 1970-01-01 in this calendar."""
    reading: str = ""
    """How they were understood, for the user."""

    def from_first_day(self) -> tuple[Floats, datetime | None]:
        """Days from midnight before the earliest, and that date. Plain numbers stay as they are."""
        if self.calendar is None or not np.isfinite(self.values).any():
            return self.values, None
        first = float(np.floor(np.nanmin(self.values)))
        return self.values - first, date_of(first, self.calendar)


def decode_times(values: Array, unit: str = "", calendar: str | None = None, matlab: bool = False) -> Times:
    """Numbers with a unit such as ``hours since 1950-01-01`` or ``s``, or NumPy or cftime dates.

    With `matlab`, numbers without a unit that would be dates from 1900 to 2100 are taken as datenums.
    """
    values, unit = np.asarray(values), unit.strip()
    if values.dtype.kind == "M":
        return Times((values - np.datetime64(0, "s")) / np.timedelta64(1, "D"), "days", "standard", "dates")
    if values.dtype.kind == "m":
        return Times(values / np.timedelta64(1, "s"), "seconds", None, "durations")
    if values.dtype.kind == "O" and values.size and hasattr(values.flat[0], "calendar"):
        import cftime

        calendar, unit = values.flat[0].calendar, "days since 1970-01-01"
        values = np.asarray(cftime.date2num(values, unit, calendar))
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the times are not numbers or dates: the first is {values.flat[0]!r}") from None
    if values.dtype == np.int64:  # xarray writes a missing date as the least integer.
        numbers = np.where(values == np.iinfo(np.int64).min, np.nan, numbers)
    if match := re.fullmatch(r"(\w+)\s+(?:since|after|from)\s+(.+)", unit.lower()):
        if match[2][0].isdigit():
            return _since(numbers, match[1], match[2], (calendar or "standard").strip().lower(), unit)
        unit = match[1]
    known, (earliest, latest) = numbers[np.isfinite(numbers)], _DATENUMS_OF_1900_AND_2100
    plausible = matlab and not unit and known.size and earliest <= known.min() and known.max() <= latest
    if plausible or "datenum" in unit.lower():
        return Times(numbers - _DATENUM_OF_1970, "days", "standard", "MATLAB datenums")
    return Times(numbers, unit, None, f"numbers in {unit}" if unit else "numbers without a unit")


def date_of(days: float, calendar: str = "standard") -> datetime:
    """The date so many days after 1970-01-01. A model calendar's 30 February becomes the 28th."""
    import cftime

    try:
        moment = cftime.num2date(days, "days since 1970-01-01", calendar)
        day = min(moment.day, 28) if calendar not in _REAL_CALENDARS and moment.month == 2 else moment.day
        return datetime(moment.year, moment.month, day, moment.hour, moment.minute, moment.second, tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"a time lies {days:g} days from 1970, outside the years 1 to 9999. Check its unit."
        ) from None


def _since(numbers: Floats, step: str, reference: str, calendar: str, unit: str) -> Times:
    import cftime

    match = _REFERENCE.fullmatch(reference)
    if step not in SECONDS or not match:
        raise InputError(
            f"cannot read the time unit {unit!r}. Expected one like 'hours since 1950-01-01 00:00'."
        )
    year, month, day = (int(part or 1) for part in match.groups()[:3])
    hour, minute, second = (float(part or 0) for part in match.groups()[3:6])
    zone = (-1 if match[7] == "-" else 1) * (int(match[8] or 0) * 3600 + int(match[9] or 0) * 60)
    calendar = "proleptic_gregorian" if year == 0 and calendar in _REAL_CALENDARS else calendar
    try:
        origin, unix = (
            cftime.datetime(*date, calendar=calendar) for date in [(year, month, day), (1970, 1, 1)]
        )
        offset = (origin - unix).days + (hour * 3600 + minute * 60 + second - zone) / 86400
    except ValueError as error:
        raise InputError(
            f"cannot read the time unit {unit!r} in the calendar {calendar!r}: {error}"
        ) from None
    seconds = SECONDS[step] * (360 / 365.25 if calendar == "360_day" and SECONDS[step] > 1e6 else 1)
    days = numbers * seconds / 86400 + offset
    # Climatologies count from the year 0, which is no date.
    if year == 0 and np.any(days < -719_162):
        return Times(days - offset, "days", None, unit)
    return Times(days, "days", calendar, unit)
