"""The times of a field's slices, and the span of time that they allow."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ergoq import Floats, InputError, StateSpace
from ergoq_plugins.data.conventions.names import attribute
from ergoq_plugins.data.conventions.times import SECONDS, Times, decode_times
from ergoq_plugins.data.fields.dimensions import Layout
from ergoq_plugins.data.fields.grid import Grid
from ergoq_plugins.data.fields.units import Speed

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity

# Single precision leaves times this far out, relative to the time between slices.
SLACK = 1e-4


def slice_times(layout: Layout, matlab: bool, options: Velocity, place: str) -> Times | None:
    """The times of one file's slices, if it has any."""
    if layout.time is None:
        return None
    calendar = attribute(layout.time.attributes, "calendar")
    try:
        times = decode_times(layout.time.values, options.time_unit or layout.time.unit, calendar, matlab)
    except InputError as error:
        raise InputError(
            f"{place}: {layout.time.name}: {error} system.time_unit replaces the unit."
        ) from None
    if not (np.abs(times.values) < 1e30).all():
        raise InputError(
            f"{place}: {layout.time.name} has missing values. Repair them, or set system.time_step."
        )
    return times


def join(parts: list[Times], place: str) -> Times:
    """The times of several files as one series."""
    if len({(each.unit, each.calendar is None) for each in parts}) > 1:
        readings = sorted({each.reading for each in parts})
        raise InputError(
            f"{place}: the files count time differently ({'; '.join(readings[:3])}). Set system.time_unit."
        )
    return replace(parts[0], values=np.concatenate([each.values for each in parts]))


def unit_of_time(speed: Speed | None, grid: Grid, slices: int, options: Velocity) -> str:
    """The unit for times that name none themselves."""
    step_unit = (
        re.sub(r"^.*[\d.\s]", "", options.time_step.strip()) if isinstance(options.time_step, str) else ""
    )
    if not grid.geographic:
        return speed.time if speed else step_unit
    if speed and slices > 1 and SECONDS.get(speed.time) != 86400 and not step_unit:
        raise InputError(
            f"{options.path or 'system.data'}: the velocity is in {speed}, but the times have no unit. "
            'Give one, as in system.time_unit = "days".'
        )
    return "days" if speed or step_unit or slices == 1 else ""


def gap(space: StateSpace, times: Floats) -> str:
    """A warning if slices seem to be missing."""
    steps = np.diff(times)
    if len(steps) < 3 or steps.max() < 3.5 * np.median(steps):
        return ""
    return (
        f"The slices are usually {np.median(steps):g} apart, but {steps.max():g} after "
        f"{moment(space, times[steps.argmax()])}. The velocity is interpolated across that gap; "
        "system.start or system.end can avoid it."
    )


def span(space: StateSpace, times: Floats, options: Velocity) -> StateSpace:
    """`space` with its start, end and period."""
    if np.any(np.diff(times) <= 0):
        raise InputError(f"system.time_step: {options.time_step!r} must be above zero")
    period = None if options.period is None else space.duration(options.period, "system.period")
    start = times[0] if options.start is None else space.instant(options.start, "system.start")
    finite = len(times) > 1 and period is None
    end = (
        space.instant(options.end, "system.end") if options.end is not None else times[-1] if finite else None
    )
    slack = SLACK * np.diff(times).min() if finite else 0.0
    if finite:
        for key, value in [("start", start), ("end", end)]:
            if not times[0] - slack <= value <= times[-1] + slack:
                raise InputError(
                    f"system.{key}: {getattr(options, key)} is outside the field, which runs from "
                    f"{moment(space, times[0])} to {moment(space, times[-1])}. "
                    "If it repeats, set system.period."
                )
    if end is not None and end <= start:
        raise InputError(f"system.start: {moment(space, start)} is not before the end, {moment(space, end)}")
    if period is not None:
        if len(times) == 1:
            raise InputError("system.period: the field has one slice, so it is steady. Leave the period out.")
        if not np.diff(times).min() < period <= np.ptp(times) + 1.5 * np.diff(times).max():
            raise InputError(
                f"system.period: {period:g} does not fit slices that span {np.ptp(times):g} in steps of "
                f"{np.median(np.diff(times)):g}. They must cover one period."
            )
    update = {"start": float(start), "end": end if end is None else float(end), "period": period}
    return space.model_copy(update=update | {"autonomous": len(times) == 1})


def moment(space: StateSpace, time: float) -> str:
    """A time as the user knows it."""
    if space.epoch is None:
        return f"{time:g} {space.time_unit}".strip()
    date = np.datetime64(space.epoch.replace(tzinfo=None), "s") + np.timedelta64(round(time * 86400), "s")
    return str(date).removesuffix("T00:00:00")
