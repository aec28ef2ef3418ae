"""Times as numbers, and dates as days since 1970-01-01 in their own calendar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from ergoq import Array, Floats, InputError, suggest
from ergoq_plugins.data.conventions.units import SECONDS, seconds_in

_DAY = 86_400
_DATENUM_OF_1970 = 719_529
_DATENUMS_OF_1900_AND_2100 = 693_962, 767_011
_FIRST_DAY_OF_YEAR_1 = -719_162
_CALENDARS = {
    **dict.fromkeys(["standard", "gregorian", "utc", "tai", "none", ""], "standard"),
    **dict.fromkeys(["proleptic_gregorian", "proleptic"], "proleptic_gregorian"),
    "julian": "julian",
    **dict.fromkeys(["noleap", "no_leap", "365_day", "365_days", "365"], "noleap"),
    **dict.fromkeys(["all_leap", "366_day", "366_days", "366"], "all_leap"),
    **dict.fromkeys(["360_day", "360_days", "360d", "360"], "360_day"),
}
# The day that each real calendar calls 1970-01-01, counted from the Gregorian one.
_REAL_CALENDARS = {"standard": 0, "proleptic_gregorian": 0, "julian": 13}
_DAYS_IN_MODEL_YEAR = {"noleap": 365, "all_leap": 366, "360_day": 360}
_SINCE = re.compile(r"(.+?)(?:\s+(?:since|after|from|ref)\s+|\s*@\s*)(.+)", re.I)
_ZONE = r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[-+]|(?<=\s))(?P<zone>\d\d?)(?::?(?P<zone_minute>\d\d))?)?\s*(?:z|utc|gmt)?"
_DATE_FORMS = [
    re.compile(
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:[t _]*(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d*)?))?)?)?" + _ZONE
    ),
    re.compile(
        r"(?P<year>\d{1,4})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?"
        r"(?:[t _]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?" + _ZONE
    ),
]


@dataclass(frozen=True)
class Times:
    """Times as numbers.

    Attributes:
        values: Missing ones are NaN.
        unit: Such as "days"; empty if there is none.
        calendar: Set for dates, whose `values` are days since 1970-01-01 in this CF calendar.
        reading: How they were understood, for the user.
    """

    values: Floats
    unit: str = ""
    calendar: str | None = None
    reading: str = ""

    def from_first_day(self) -> tuple[Floats, datetime | str | None]:
        """Days from midnight before the earliest, and that date. Plain numbers stay as they are."""
        if self.calendar is None or not np.isfinite(self.values).any():
            return self.values, None
        first = float(np.floor(np.nanmin(self.values)))
        return self.values - first, _epoch(first, self.calendar)


def decode_times(
    values: Array, unit: str = "", calendar: str | None = None, *, matlab: bool = False
) -> Times:
    """Numbers with a unit such as ``hours since 1950-01-01`` or ``s``; NumPy or cftime dates; or ISO text.

    With `matlab`, numbers without a unit that would be dates from 1900 to 2100 are taken as datenums.
    """
    values, unit = np.asarray(values), unit.strip()
    if (dated := _already_times(values, calendar)) is not None:
        return dated
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the times are not numbers or dates: the first is {values.flat[0]!r}.") from None
    if values.dtype == np.int64:  # xarray writes a missing date as the least integer.
        numbers = np.where(values == np.iinfo(np.int64).min, np.nan, numbers)
    if unit.lower().startswith("day as %y%m%d"):
        return _from_day_numerals(numbers, _calendar_named(calendar), unit)
    if match := _SINCE.fullmatch(unit):
        if re.match(r"[-+]?\d", match[2]):
            return _since(numbers, match[1], match[2], _calendar_named(calendar), unit)
        unit = match[1]  # Such as "seconds since release".
    if "datenum" in unit.lower() or (matlab and not unit and _could_be_datenums(numbers)):
        return Times(numbers - _DATENUM_OF_1970, "days", "standard", "MATLAB datenums")
    reading = f"numbers in {unit}" if unit else "numbers without a unit"
    if re.search(r"\d", unit) and (seconds := seconds_in(unit)):
        # A factor, as in "0.1 s", has no place in the name of a clock's unit.
        return Times(numbers * seconds, "seconds", None, reading)
    return Times(numbers, unit, None, reading)


def in_common_terms(parts: Sequence[Times], places: Sequence[str]) -> list[Times]:
    """The times of several files, all in the unit and calendar of the first. `places` names the files."""
    first = parts[0]
    converted = []
    for part, place in zip(parts, places, strict=True):
        values = _in_terms_of(part, first)
        if values is None:
            both_dated = part.calendar and first.calendar
            remedy = (
                "Their dates cannot be compared: use the files of one calendar."
                if both_dated
                else "Give all the same unit with system.time_unit, or narrow system.path."
            )
            raise InputError(
                f"the files count time differently: {places[0]} has {_described(first)}, "
                f"but {place} has {_described(part)}. {remedy}"
            )
        converted.append(replace(part, values=values, unit=first.unit, calendar=first.calendar))
    return converted


def _in_terms_of(times: Times, model: Times) -> Floats | None:
    if times.calendar or model.calendar:
        if times.calendar == model.calendar:
            return times.values
        if times.calendar in _REAL_CALENDARS and model.calendar in _REAL_CALENDARS:
            return times.values + (_REAL_CALENDARS[times.calendar] - _REAL_CALENDARS[model.calendar])
        return None
    if times.unit.lower() == model.unit.lower():
        return times.values
    own, wanted = seconds_in(times.unit), seconds_in(model.unit)
    return times.values * own / wanted if own and wanted else None


def _described(times: Times) -> str:
    return f"dates in the {times.calendar} calendar" if times.calendar else times.reading or "plain numbers"


def _calendar_named(name: str | None) -> str:
    spelling = re.sub(r"[- ]", "_", str(name or "").strip().lower())
    if spelling not in _CALENDARS:
        raise InputError(f"the calendar {name!r} is unknown. {suggest(spelling, set(_CALENDARS.values()))}")
    return _CALENDARS[spelling]


def _already_times(values: Array, calendar: str | None) -> Times | None:
    """Values that need no unit: dates or durations as objects, or dates as text."""
    if values.dtype.kind == "M":
        days = (values - np.datetime64(0, "s")) / np.timedelta64(1, "D")
        return Times(days, "days", "standard", "dates")
    if values.dtype.kind == "m":
        return Times(values / np.timedelta64(1, "s"), "seconds", None, "durations")
    if values.dtype.kind not in "OSU" or not values.size:
        return None
    if hasattr(values.flat[0], "calendar"):
        import cftime

        calendar = _calendar_named(values.flat[0].calendar)
        days = np.asarray(cftime.date2num(values, "days since 1970-01-01", calendar), float)
        return Times(days, "days", calendar, "dates")
    texts = [each.decode("latin-1") if isinstance(each, bytes) else str(each) for each in values.flat]
    if not all(re.match(r"\s*\d{4}-\d\d-\d\d", text) for text in texts):
        return None
    calendar = _calendar_named(calendar)
    days = np.array([_days_since_1970(text.strip(" \0"), calendar) for text in texts])
    return Times(days.reshape(values.shape), "days", calendar, "dates")


def _could_be_datenums(numbers: Floats) -> bool:
    known = numbers[np.isfinite(numbers)]
    earliest, latest = _DATENUMS_OF_1900_AND_2100
    return bool(known.size and earliest <= known.min() and known.max() <= latest)


def _from_day_numerals(numbers: Floats, calendar: str, unit: str) -> Times:
    """The absolute times of CDO and ECHAM, in which 20000615.5 is noon on 15 June 2000."""
    days = np.full(numbers.shape, np.nan)
    known = np.isfinite(numbers)
    numerals, which = np.unique(np.floor(numbers[known]), return_inverse=True)
    midnights = np.array([_days_since_1970(f"{numeral:08.0f}", calendar) for numeral in numerals])
    days[known] = midnights[which] + numbers[known] % 1
    return Times(days, "days", calendar, unit)


def _since(numbers: Floats, step: str, reference: str, calendar: str, unit: str) -> Times:
    seconds = seconds_in(step)
    if seconds is None:
        raise InputError(
            f"cannot read the time unit {unit!r}. Expected one like 'hours since 1950-01-01 00:00'."
        )
    if calendar in _DAYS_IN_MODEL_YEAR and seconds % SECONDS["month"] == 0:
        seconds *= _DAYS_IN_MODEL_YEAR[calendar] / 365.25
    from_year_0 = calendar in _REAL_CALENDARS and re.match(r"0{1,4}(?!\d)|0000\d{4}", reference)
    if from_year_0:  # Of the real calendars, only this one has a year 0.
        calendar = "proleptic_gregorian"
    try:
        origin = _days_since_1970(reference, calendar)
    except InputError as error:
        raise InputError(f"cannot read the time unit {unit!r}: {error}") from None
    elapsed = numbers * seconds / _DAY
    if from_year_0 and np.any(origin + elapsed < _FIRST_DAY_OF_YEAR_1):  # A climatology, which has no dates.
        return Times(elapsed, "days", None, unit)
    return Times(origin + elapsed, "days", calendar, unit)


def _days_since_1970(text: str, calendar: str) -> float:
    import cftime

    match = next(filter(None, (form.fullmatch(text.lower()) for form in _DATE_FORMS)), None)
    if match is None:
        raise InputError(f"{text!r} is not a date like 1950-01-01 00:00.")
    year, month, day = (int(match[part] or 1) for part in ("year", "month", "day"))
    hour, minute, second = (float(match[part] or 0) for part in ("hour", "minute", "second"))
    zone = int(match["zone"] or 0) * 3600 + int(match["zone_minute"] or 0) * 60
    if match["sign"] == "-":
        zone = -zone
    if year == 0 and calendar == "standard":
        calendar = "proleptic_gregorian"
    try:
        midnight = cftime.datetime(year, month, day, calendar=calendar)
        days = (midnight - cftime.datetime(1970, 1, 1, calendar=calendar)).days
    except ValueError:
        raise InputError(f"the {calendar} calendar has no date {text!r}.") from None
    return days + (hour * 3600 + minute * 60 + second - zone) / _DAY


def _epoch(days: float, calendar: str) -> datetime | str:
    """The midnight so many days after 1970-01-01; as text if a datetime cannot hold it, as with 30 February."""
    import cftime

    earliest = _days_since_1970("0001-01-01" if calendar in _REAL_CALENDARS else "0000-01-01", calendar)
    if not earliest <= days <= _days_since_1970("9999-12-30", calendar):
        raise InputError(f"a time lies {days:g} days from 1970, outside the years 1 to 9999. Check its unit.")
    date = cftime.num2date(days, "days since 1970-01-01", calendar)
    try:
        return datetime(date.year, date.month, date.day, tzinfo=UTC)
    except ValueError:
        return f"{date.year:04d}-{date.month:02d}-{date.day:02d}"
