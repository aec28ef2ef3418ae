"""Dates in the calendars of the CF conventions, some of which have a 30 February or a year 0."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

_DATE = re.compile(r"\s*(\d{4})-(\d\d)-(\d\d)(.*?)\s*", re.S)


def is_date(value: object) -> bool:
    """Whether `value` is a date, or text that starts like one."""
    return isinstance(value, date) or (isinstance(value, str) and bool(_DATE.fullmatch(value)))


def seconds_between(earlier: date | str, later: date | str, calendar: str) -> float:
    """The time from one date to another. Raises ValueError for a date that the calendar lacks."""
    return float((_in_calendar(later, calendar) - _in_calendar(earlier, calendar)).total_seconds())


def date_after(origin: date | str, seconds: float, calendar: str) -> str:
    """The date so many seconds after `origin`, in UTC: 2020-01-31T06:00:00, or at midnight 2020-01-31."""
    # Rounding to milliseconds hides the error of times that are kept as fractions of a day.
    moment = _in_calendar(origin, calendar) + timedelta(milliseconds=round(1000 * seconds))
    text = str(moment.isoformat(timespec="milliseconds"))
    return text.removesuffix(".000").removesuffix("T00:00:00")


def _in_calendar(value: date | str, calendar: str) -> Any:
    """The cftime date with the same year, month, day and time as `value`, moved to UTC."""
    import cftime

    match = _DATE.fullmatch(value if isinstance(value, str) else value.isoformat())
    if match is None:
        raise ValueError("expected one like 2020-01-31")
    year, month, day = (int(part) for part in match.groups()[:3])
    if year == 0 and calendar in ("standard", "julian"):
        raise ValueError(f"the {calendar} calendar has no year 0")
    try:
        midnight = cftime.datetime(year, month, day, calendar=calendar)
    except ValueError:
        raise ValueError(f"the {calendar} calendar has no such day") from None
    # The time of day and the zone mean the same on any day, so Python reads them on one that it has.
    clock = datetime.fromisoformat(f"2000-01-02{match[4]}")
    return midnight + (clock.replace(tzinfo=clock.tzinfo or UTC) - datetime(2000, 1, 2, tzinfo=UTC))
