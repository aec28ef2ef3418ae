"""State spaces: named axes, and the clock that goes with them."""

import inspect
import re
from datetime import UTC, date, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, OptionError, suggest

_SECONDS = {
    **dict.fromkeys(["us", "µs", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
    **dict.fromkeys(["week", "weeks"], 7 * 86400.0),
    **dict.fromkeys(["year", "years"], 365.25 * 86400.0),
}


class Options(BaseModel):
    """A frozen group of options that rejects unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def _check_keys(cls, given: dict[Any, Any]) -> None:
        for key, value in given.items():
            if key not in cls.model_fields:
                known = [name for name, field in cls.model_fields.items() if not field.exclude]
                owner = f" for the kind {given['kind']!r}" if "kind" in given and "kind" in known else ""
                raise OptionError(key, f"unknown key{owner}. {suggest(key, known)}")
            # Pydantic would take `true` for 1.
            items = (
                value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
            )
            switch = next((each for each in items if isinstance(each, bool)), None)
            wanted = str(cls.model_fields[key].annotation)
            is_table = isinstance(value, dict) and "dict[" not in wanted
            if switch is not None and not is_table and not re.search("bool|Any|Literal", wanted):
                raise OptionError(key, f"cannot be {str(switch).lower()}: it is not a switch")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and not inspect.isabstract(cls):
            cls._check_keys(given)
        return given


class Axis(Options):
    """One coordinate of a state space."""

    lower: float
    upper: float
    periodic: bool = False
    """Whether `upper` is the same place as `lower`, as for an angle."""
    unit: str = ""
    """Shown in pictures."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.upper - self.lower < np.inf:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


class StateSpace(Options):
    """Where a system lives, and how its time runs."""

    axes: Annotated[dict[str, Axis], Field(min_length=1)]
    discrete: bool = False
    """Time counts the iterates of a map."""
    autonomous: bool = True
    """The motion does not depend on time."""
    period: float | None = None
    """The forcing period."""
    start: float = 0.0
    """The time of the initial conditions."""
    end: float | None = None
    """The last time at which the system is known; None if it runs for ever."""
    step: float | None = None
    """The usual time between samples, where the system chooses them itself (recorded tracks)."""
    time_unit: str = ""
    """Such as "days"; empty where time has no unit."""
    epoch: datetime | None = None
    """The date at time 0, in UTC."""
    geographic: bool = False
    """The first two axes are longitude and latitude in degrees."""
    picture: dict[str, str] | None = None
    """Cartesian coordinates for drawing, as expressions in the axes; None draws the axes themselves."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def lower(self) -> Floats:
        return np.array([axis.lower for axis in self.axes.values()])

    @property
    def upper(self) -> Floats:
        return np.array([axis.upper for axis in self.axes.values()])

    @property
    def periodic(self) -> Array:
        return np.array([axis.periodic for axis in self.axes.values()])

    def with_axes(self, axes: dict[str, Axis]) -> "StateSpace":
        """Other axes on the same clock."""
        return self.model_copy(update={"axes": axes, "picture": None, "geographic": False})

    def to_unit(self, points: Array) -> Floats:
        """Points (..., D) rescaled so that the bounds become the unit box."""
        return (points - self.lower) / (self.upper - self.lower)

    def wrap(self, points: Array) -> Floats:
        """Points (..., D) with their periodic coordinates brought within the bounds."""
        turns = np.where(self.periodic, np.floor(self.to_unit(points)), 0.0)
        return points - turns * (self.upper - self.lower)

    def duration(self, value: float | str, key: str) -> float:
        """A length of time, such as 12.5 or "90 days", in this space's unit. Errors name `key`."""
        if not isinstance(value, str):
            return float(value)
        match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*(\S*)\s*", value)
        if not match:
            raise InputError(f'{key}: expected a number or a time such as "90 days", got {value!r}')
        number, unit = float(match[1]), match[2].lower()
        if unit in ("", self.time_unit.lower()):
            return number
        if unit not in _SECONDS:
            raise InputError(f"{key}: unknown unit of time {unit!r}. {suggest(unit, _SECONDS)}")
        return number * _SECONDS[unit] / self._seconds(value, key)

    def instant(self, value: float | str | date, key: str) -> float:
        """A time given as a number, a duration after time 0 or an ISO date. Errors name `key`."""
        if isinstance(value, str) and re.match(r"\s*\d{4}-\d\d-\d\d", value):
            try:
                value = datetime.fromisoformat(value.strip())
            except ValueError as error:
                raise InputError(f"{key}: {value!r} is not a date: {error}") from None
        if not isinstance(value, date):
            return self.duration(value, key)
        if self.epoch is None:
            raise InputError(f"{key}: got the date {value}, but this system has no dates. Give a number.")
        return (_utc(value) - _utc(self.epoch)).total_seconds() / self._seconds(value, key)

    def _seconds(self, value: object, key: str) -> float:
        if self.time_unit.lower() not in _SECONDS:
            raise InputError(f"{key}: got {value!r}, but this system's time has no such unit. Give a number.")
        return _SECONDS[self.time_unit.lower()]


def _utc(moment: date) -> datetime:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
