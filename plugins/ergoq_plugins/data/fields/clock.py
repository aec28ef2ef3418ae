"""The times of a field's slices, and the span of time that they allow."""

import re
from dataclasses import replace

import numpy as np

from ergoq import Floats, InputError, StateSpace
from ergoq_plugins.data.conventions.names import attribute
from ergoq_plugins.data.conventions.times import Times, decode_times, in_common_terms
from ergoq_plugins.data.conventions.units import SECONDS, Speed, is_stated, seconds_in
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions

# Single precision leaves times this far out, relative to the time between slices.
SLACK = 1e-4
# Steps of so many times the usual one are a gap in the record, and the end of one record.
GAP, _BREAK = 3.5, 100


def slice_times(layout: Layout, options: FieldOptions, place: str, *, matlab: bool) -> Times | None:
    """The times of one file's slices, if it has any."""
    if layout.time is None:
        return None
    calendar = attribute(layout.time.attributes, "calendar")
    try:
        times = decode_times(
            layout.time.values, options.time_unit or layout.time.unit, calendar, matlab=matlab
        )
    except InputError as error:
        raise InputError(
            f"{place}: {layout.time.name}: {error} system.time_unit replaces the unit."
        ) from None
    if not (np.abs(times.values) < 1e30).all():
        raise InputError(
            f"{place}: {layout.time.name} has missing values. Repair them, or set system.time_step."
        )
    return times


def join(parts: list[Times], places: list[str], place: str) -> Times:
    """The times of several files as one series. `places` names the files."""
    try:
        parts = in_common_terms(parts, places)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return replace(parts[0], values=np.concatenate([each.values for each in parts]))


def unit_of_time(times: Times, speed: Speed | None, options: FieldOptions, *, geographic: bool) -> str:
    """The unit of the field's clock: that of its times, or else one that suits the velocity."""
    if is_stated(times.unit):
        if not seconds_in(times.unit) and times.unit.lower().removesuffix("s") not in ("frame", "dt"):
            raise InputError(
                f"{options.place}: the times are in {times.unit!r}, which is no known unit. "
                'Replace it, as in system.time_unit = "s", or with "1" for none.'
            )
        return times.unit
    step = options.time_step.strip() if isinstance(options.time_step, str) else ""
    step_unit = re.sub(r"^.*[\d.\s]", "", step)
    if not geographic:
        if speed is None:
            return step_unit
        is_common = speed.time.text.lower() in SECONDS or speed.time.kind == "frames"
        return speed.time.text.lower() if is_common else "years" if speed.time.size > 1e7 else "s"
    is_steady = len(times.values) == 1
    if speed and not is_steady and speed.time.size != SECONDS["day"] and not step_unit:
        raise InputError(
            f"{options.place}: the velocity is in {speed}, but the times have no unit. "
            'Give one, as in system.time_unit = "days".'
        )
    return "days" if speed or step_unit or is_steady else ""


def gap(space: StateSpace, times: Floats) -> str:
    """A warning if slices seem to be missing. Refuses a span that is mostly one long gap."""
    steps = np.diff(times)
    if len(steps) < 3 or steps.max() < GAP * np.median(steps):
        return ""
    before, after = times[steps.argmax() :][:2]
    if space.period is None and not (space.start < after and (space.end is None or before < space.end)):
        return ""
    if steps.max() > max(_BREAK * np.median(steps), np.ptp(times) / 2):
        raise InputError(
            f"system.path: the slices make two records, one up to {moment(space, before)} and one from "
            f"{moment(space, after)}. Name the files of one, or choose it with system.start or system.end."
        )
    return (
        f"The slices are usually {np.median(steps):g} apart, but {steps.max():g} after "
        f"{moment(space, times[steps.argmax()])}. The velocity is interpolated across that gap; "
        "system.start or system.end can avoid it."
    )


def span(space: StateSpace, times: Floats, options: FieldOptions) -> StateSpace:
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
        _check_period(period, times)
    update = {"start": float(start), "end": end if end is None else float(end), "period": period}
    return space.model_copy(update=update | {"autonomous": len(times) == 1})


def _check_period(period: float, times: Floats) -> None:
    if len(times) == 1:
        raise InputError("system.period: the field has one slice, so it is steady. Leave the period out.")
    if not np.diff(times).min() < period <= np.ptp(times) + 1.5 * np.diff(times).max():
        raise InputError(
            f"system.period: {period:g} does not fit slices that span {np.ptp(times):g} in steps of "
            f"{np.median(np.diff(times)):g}. They must cover one period."
        )


def moment(space: StateSpace, time: float) -> str:
    """A time as the user knows it."""
    return space.date_at(time) or f"{time:g} {space.time_unit}".strip()
