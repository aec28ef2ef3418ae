"""Factors that turn a file's velocities into axis units per unit of time.

A speed is joined to an axis only if both have a unit or neither has. A unit that is stated must be understood.
"""

import math
from dataclasses import dataclass

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.times import Times
from ergoq_plugins.data.conventions.units import (
    EARTH_RADIUS,
    SECONDS,
    Speed,
    Unit,
    parse_speed,
    parse_unit,
    seconds_in,
)
from ergoq_plugins.data.fields import levels
from ergoq_plugins.data.fields.coordinates import Coordinate, are_geographic
from ergoq_plugins.data.fields.options import FieldOptions

METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180
EQUATORIAL_BAND = 5.0
"""Within so many degrees of the equator the flow is not geostrophic, as altimetry products also take it."""
_GRAVITY = 9.80665
_EARTH_ROTATION = 7.292115e-5
_AREA_RATE = (("length", 2), ("time", -1))


@dataclass(frozen=True)
class Scales:
    """How the values in a file become rates of change of the state."""

    factors: Floats
    """One for each component. For a scalar, the one that makes it a stream function; the height of the sea
    must also be divided by the sine of the latitude."""
    metric: bool
    """Whether, on longitude and latitude, the factors give degrees of arc and not of longitude."""
    reading: str
    """The unit that the values were taken to have."""
    notes: list[str]


def conversion(unit: str, wanted: str) -> float | None:
    """What turns numbers in `unit` into numbers in `wanted`; None if they cannot be compared."""
    if unit == wanted:
        return 1.0
    first, second = parse_speed(unit), parse_speed(wanted)
    if first and second:
        length, time = first.length.factor_to(second.length), first.time.factor_to(second.time)
        return length / time if length and time else None
    own, other = parse_unit(unit), parse_unit(wanted)
    return own.factor_to(other) if own and other else None


def speed_of(unit: str, name: str, options: FieldOptions) -> Speed | None:
    """The speed that a component's unit spells; None if it has no unit."""
    speed = parse_speed(unit)
    if unit and speed is None:
        example = 'one such as "m/s", "cm s-1" or "degrees/day"'
        if options.units:
            raise InputError(f"system.units: expected {example}, got {unit!r}")
        raise InputError(
            f"{options.place}: {name} is in {unit!r}, which is no known unit of speed. "
            f"Replace it with system.units: {example}."
        )
    return speed


def of_components(
    speeds: list[Speed | None], axes: list[Coordinate], times: Times, options: FieldOptions, *, is_bare: bool
) -> Scales:
    """`times` have the unit of the field's clock. `is_bare` says that the format has no place for units."""
    geographic, notes = are_geographic(*axes[:2]), []
    first = next(filter(None, speeds), None)
    if first is None and geographic and seconds_in(times.unit):
        # Agencies and models publish m/s, while bare arrays were prepared for a solver.
        first = parse_speed("degrees/day" if is_bare else "m/s")
    if first is None:
        factors, reading = _without_units(axes, times, options, is_bare=is_bare)
    else:
        if (first.time.kind == "time") != bool(seconds_in(times.unit)) and len(times.values) > 1:
            raise InputError(
                f"system.units: the velocity is in {first}, but time is in {times.unit!r}. "
                "Correct one with system.units or system.time_unit."
            )
        pairs = zip(speeds, axes, strict=True)
        factors = np.array([_factor(speed or first, axis, times.unit, options) for speed, axis in pairs])
        reading = str(first)
    if not any(speeds) and (geographic or (times.calendar and len(times.values) > 1)):
        notes.append(
            f"The file gives no known unit for the velocity, so it is taken as {reading}. "
            'Set system.units, such as "m/s" or "degrees/day", to confirm or correct that.'
        )
    if first and not geographic and not (axes[0].unit or options.axis_unit):
        notes.append(
            f"{axes[0].name} has no unit, so it is taken to be in {first.length}, as system.units is. "
            "Set system.axis_unit to confirm or correct that."
        )
    return Scales(factors, geographic and first is not None and first.length.kind == "length", reading, notes)


def of_scalar(kind: str, unit: str, axes: list[Coordinate], times: Times, options: FieldOptions) -> Scales:
    """For a stream function, or the height of the sea. `times` have the unit of the field's clock."""
    geographic, is_height = are_geographic(*axes), kind == "sea_surface_height"
    if not (unit or geographic or is_height):
        factors, reading = _without_units(axes, times, options, is_bare=False)
        return Scales(factors[:1], metric=False, reading=reading.replace("units", "units²", 1), notes=[])
    example, known = "m" if is_height else "m2/s", parse_unit(unit)
    if known is None or known.powers != ((("length", 1),) if is_height else _AREA_RATE):
        stated = f"is in {unit!r}" if unit else "has no unit"
        raise InputError(
            f"{options.place}: the {kind.replace('_', ' ')} {stated}; expected one such as {example!r}. "
            "Give it with system.units. A transport must first be divided by the depth."
        )
    seconds = seconds_in(times.unit)
    if seconds is None:
        raise InputError(
            f'{options.place}: the times have no unit. Give one, as in system.time_unit = "days".'
        )
    area = 1.0
    for axis in axes:
        target = _axis_unit(axis, f"the {kind.replace('_', ' ')} is in {unit}", options)
        if not geographic and (target is None or target.kind != "length"):
            raise InputError(
                f'{options.place}: {axis.name} is no length. Set system.axis_unit, such as "km".'
            )
        area *= METRES_PER_DEGREE if geographic or target is None else target.size
    balance = _GRAVITY / (2 * _EARTH_ROTATION) if is_height else 1.0
    return Scales(np.array([known.size * seconds * balance / area]), geographic, unit, [])


def metres_in(axis: Coordinate, options: FieldOptions) -> float | None:
    """The length of one unit of an axis, if that is a length."""
    unit = parse_unit(axis.unit or options.axis_unit or "")
    return unit.size if unit and unit.kind == "length" else None


def _without_units(
    axes: list[Coordinate], times: Times, options: FieldOptions, *, is_bare: bool
) -> tuple[Floats, str]:
    geographic = are_geographic(*axes[:2])
    if geographic and not is_bare:
        raise InputError(
            f"{options.place}: neither the velocity nor the times have a unit. Give them, as in "
            'system.units = "m/s" and system.time_unit = "hours".'
        )
    for axis in axes:
        if (unit := axis.unit or options.axis_unit) and not geographic:
            raise InputError(
                f"{options.place}: {axis.name} is in {unit}, but the velocity has no unit. "
                f'Give it, as in system.units = "{unit}/{times.unit.removesuffix("s") or "s"}".'
            )
    unit, reading = times.unit.lower(), times.reading.lower()
    counted = reading.split()[0] if " since " in reading else unit
    factor = SECONDS[unit] / SECONDS[counted] if {unit, counted} <= set(SECONDS) else 1.0
    per = counted.removesuffix("s") if len(counted) > 2 else counted or "unit of time"
    return np.full(len(axes), factor), f"{'degrees' if geographic else 'axis units'} per {per}"


def _factor(speed: Speed, axis: Coordinate, time_unit: str, options: FieldOptions) -> float:
    seconds = seconds_in(time_unit)
    distance = speed.length.size * (seconds / speed.time.size if seconds and speed.time.kind == "time" else 1)
    if axis.role in ("longitude", "latitude") and speed.length.kind in ("length", "angle"):
        return distance / (METRES_PER_DEGREE if speed.length.kind == "length" else 1.0)
    if levels.follows_terrain(axis):
        return distance  # In metres, which the heights of the levels turn into the axis's own rate.
    target = _axis_unit(axis, f"the velocity is in {speed}", options) or speed.length
    if target.kind != speed.length.kind:
        raise InputError(
            f"system.units: the velocity is in {speed}, but {axis.name} is in {target}. "
            "Rescale the field, or correct the unit."
        )
    return distance / target.size


def _axis_unit(axis: Coordinate, joined_to: str, options: FieldOptions) -> Unit | None:
    """None only where system.units alone speaks for the axis too."""
    if axis.role in ("longitude", "latitude"):
        return parse_unit("degrees")
    text = axis.unit if parse_unit(axis.unit) else options.axis_unit or axis.unit
    if unit := parse_unit(text):
        return unit
    if text:
        raise InputError(
            f"{options.place}: {axis.name} is in {text!r}, which is no known unit. "
            'Replace it with system.axis_unit, such as "km".'
        )
    if options.units and not axis.counts_nodes:
        return None
    if axis.counts_nodes:
        raise InputError(
            f"{options.place}: {joined_to}, but {axis.name} has no unit and seems to count nodes. Name the true "
            'coordinates with system.axes, or give the size of a cell, as in system.axis_unit = "4 km".'
        )
    raise InputError(
        f'{options.place}: {joined_to}, but {axis.name} has no unit. Give it, as in system.axis_unit = "m".'
    )
