"""State spaces: named axes, and the clock that goes with them."""

import contextlib
import math
import re
from datetime import date, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_serializer, model_validator

from ergoq.arrays import Array, Floats
from ergoq.calendars import date_after, is_date, seconds_between
from ergoq.errors import InputError, suggest
from ergoq.expressions.expression import Expression, constant
from ergoq.options import Options as Options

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


class Axis(Options):
    """One coordinate of a state space.

    Attributes
    ----------
    lower, upper
        The bounds. A typed system may leave either out: it is then infinite until a trial has found it.
    periodic
        Whether `upper` is the same place as `lower`, as for an angle.
    unit
        Shown in pictures.
    unbounded
        The axis goes on for ever, and the bounds only frame the orbits that do not escape.
    """

    lower: float = Field(default_factory=lambda: -math.inf)
    """The lower bound. Default: found by a trial."""
    upper: float = Field(default_factory=lambda: math.inf)
    """The upper bound. Default: found by a trial."""
    periodic: bool = False
    """Whether `upper` is the same place as `lower`, as for an angle."""
    unit: str = ""
    """Shown in pictures."""
    unbounded: bool = False
    """The axis goes on for ever, and the bounds only frame the orbits that do not escape."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if math.isinf(self.lower) or math.isinf(self.upper):
            if self.periodic:
                raise ValueError("a periodic axis needs both lower and upper")
        elif not 0 < self.upper - self.lower < np.inf:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        if self.periodic and self.unbounded:
            raise ValueError("an axis cannot be both periodic and unbounded")
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: Any) -> dict[str, Any]:
        """JSON has no infinity, and a stored run is known by the keys that its axes had when it was made."""
        absent = {"lower": -math.inf, "upper": math.inf, "unbounded": False}
        return {key: value for key, value in dump(self).items() if value != absent.get(key)}


class StateSpace(Options):
    """Where a system lives, and how its time runs.

    Attributes
    ----------
    axes
        The coordinates by name, in order. Their bounds are finite.
    discrete
        Time counts the iterates of a map.
    autonomous
        The motion, or with noise its law, does not depend on time.
    stochastic
        The motion has noise, so a state does not fix its future, and the paths of a flow are rough.
    period
        The forcing period.
    start
        The time of the initial conditions.
    end
        The last time at which the system is known; None if it runs for ever.
    step
        The usual time between samples, where the system chooses them itself (recorded tracks).
    time_unit
        Such as "days"; empty where time has no unit.
    epoch
        The date at time 0, in UTC. It is text where a datetime cannot hold it, as with "2000-02-30".
    calendar
        The CF calendar of all dates, such as "noleap" or "360_day".
    geographic
        The first two axes are longitude and latitude in degrees.
    picture
        Cartesian coordinates for drawing, as formulas in the axes; None draws the axes themselves.
    definitions
        Formulas by name, each of which may use the axes, `t` and those before it. See `formula`.
    conserved
        Formulas by name for what the motion keeps constant, such as the energy. See `drift`.
    surface
        The natural Poincaré section: where this formula rises through zero.
    surface_axes
        The two axes in which that section is drawn.
    """

    axes: Annotated[dict[str, Axis], Field(min_length=1)]
    discrete: bool = False
    autonomous: bool = True
    stochastic: bool = False
    period: float | None = None
    start: float = 0.0
    end: float | None = None
    step: float | None = None
    time_unit: str = ""
    epoch: Annotated[datetime | str | None, Field(union_mode="left_to_right")] = None
    calendar: str = "standard"
    geographic: bool = False
    picture: dict[str, str] | None = None
    definitions: dict[str, str] = {}
    conserved: dict[str, str] = {}
    surface: str | None = None
    surface_axes: list[str] | None = None

    @model_validator(mode="after")
    def _finite(self) -> Self:
        for name, axis in self.axes.items():
            if math.isinf(axis.lower) or math.isinf(axis.upper):
                raise ValueError(f"the axis {name!r} needs both lower and upper")
        return self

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
        of_the_old_axes = ("picture", "geographic", "definitions", "conserved", "surface", "surface_axes")
        cleared = {name: StateSpace.model_fields[name].get_default() for name in of_the_old_axes}
        return self.model_copy(update={"axes": axes, **cleared})

    def formula(self, text: str, key: str) -> Expression:
        """A formula in the axes, the time `t` and `definitions`. Errors name `key`."""
        return Expression.parse(text, {"t", *self.names}, key, definitions=self.definitions)

    def evaluate(self, formula: Expression, states: Array) -> Floats:
        """The values (...) of a formula at `states` (..., D), at the time `start`."""
        values = {"t": self.start} | dict(zip(self.names, np.moveaxis(states, -1, 0), strict=True))
        return np.broadcast_to(formula.evaluate(values), states.shape[:-1])

    def drift(self, first: Array, last: Array) -> dict[str, Floats]:
        """For each quantity in `conserved`, how far (N,) it differs between two sets of states (N, D)."""
        formulas = {name: self.formula(text, name) for name, text in self.conserved.items()}
        with np.errstate(all="ignore"):
            return {
                name: abs(self.evaluate(formula, last) - self.evaluate(formula, first))
                for name, formula in formulas.items()
            }

    def to_unit(self, points: Array) -> Floats:
        """Points (..., D) rescaled so that the bounds become the unit box."""
        return (points - self.lower) / (self.upper - self.lower)

    def wrap(self, points: Array) -> Floats:
        """Points (..., D) with their periodic coordinates brought within the bounds."""
        turns = np.where(self.periodic, np.floor(self.to_unit(points)), 0.0)
        return points - turns * (self.upper - self.lower)

    def duration(self, value: float | str, key: str) -> float:
        """A length of time, such as 12.5, "20*pi" or "90 days", in this space's unit. Errors name `key`."""
        if not isinstance(value, str):
            return float(value)
        match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*(\S*)\s*", value)
        if not match or (match[2] and not match[2].isalpha()):
            with contextlib.suppress(InputError):
                if math.isfinite(length := constant(value, key)):
                    return length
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
        if not isinstance(value, date | str) or (isinstance(value, str) and not is_date(value)):
            return self.duration(value, key)
        if self.epoch is None:
            raise InputError(f"{key}: got the date {value}, but this system has no dates. Give a number.")
        try:
            seconds = seconds_between(self.epoch, value, self.calendar)
        except ValueError as error:
            raise InputError(f"{key}: {str(value)!r} is not a date: {error}") from None
        return seconds / self._seconds(value, key)

    def date_at(self, time: float) -> str | None:
        """The date at a time, in this space's calendar: 2020-01-31T06:00:00, or at midnight 2020-01-31.

        None if the system has no dates.
        """
        if self.epoch is None:
            return None
        return date_after(self.epoch, float(time) * self._seconds(time, "time"), self.calendar)

    def _seconds(self, value: object, key: str) -> float:
        if self.time_unit.lower() not in _SECONDS:
            raise InputError(f"{key}: got {value!r}, but this system's time has no such unit. Give a number.")
        return _SECONDS[self.time_unit.lower()]
