"""Factors that turn a file's velocities into axis units per unit of time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import attribute
from ergoq_plugins.data.conventions.times import SECONDS, Times
from ergoq_plugins.data.fields.dimensions import Layout
from ergoq_plugins.data.fields.grid import Grid
from ergoq_plugins.data.fields.units import Speed, measure

_METRES_PER_DEGREE = 6_371_000 * math.pi / 180


@dataclass(frozen=True)
class Scales:
    factors: Floats
    """One for each component."""
    metric: bool
    """Whether the first must also be divided by the cosine of the latitude."""
    reading: str
    """The unit that the velocities were taken to have."""


def scales(
    layouts: list[Layout],
    speeds: list[Speed | None],
    grid: Grid,
    times: Times,
    bare: bool,
    note: Callable[[str], None],
) -> Scales:
    """`bare` says that the file's format has no place for units."""
    unit, first = times.unit.lower(), speeds[0]
    if first is None and grid.geographic and unit in SECONDS:
        # Agencies and models publish m/s, while bare arrays were prepared for a solver.
        first = Speed("degrees", "day") if bare else Speed("m", "s")
    if first is None:
        counted = times.reading.split()[0].lower() if " since " in times.reading.lower() else unit
        factors = np.full(len(speeds), SECONDS[unit] / SECONDS[counted] if counted in SECONDS else 1.0)
        per = counted.removesuffix("s") if len(counted) > 2 else counted or "unit of time"
        reading = f"{'degrees' if grid.geographic else 'axis units'} per {per}"
    else:
        if (first.time in SECONDS) != (unit in SECONDS) and len(times.values) > 1:
            raise InputError(
                f"system.units: the velocity is in {first}, but time is in {times.unit!r}. "
                "Correct one with system.units or system.time_unit."
            )
        factors = np.array([_factor(speed or first, grid, axis, unit) for axis, speed in enumerate(speeds)])
        reading = str(first)
    if speeds[0] is None and (grid.geographic or (times.calendar and len(times.values) > 1)):
        note(
            f"The file gives no known unit for the velocity, so it is taken as {reading}. "
            'Set system.units, such as "m/s" or "degrees/day", to confirm or correct that.'
        )
    if len(layouts) == 3 and _opposed(layouts[2]):
        factors[2] *= -1
        note(f"{layouts[2].name} is taken to point against the axis {grid.names[2]}, as up does to depth.")
    return Scales(factors, grid.geographic and first is not None and _kind(first.length) == "length", reading)


def _kind(unit: str) -> str:
    return (measure(unit) or ("", 1.0))[0]


def _factor(speed: Speed, grid: Grid, axis: int, time_unit: str) -> float:
    (kind, size), target = measure(speed.length) or ("", 1.0), measure(grid.units[axis])
    rate = SECONDS[time_unit] / SECONDS[speed.time] if {speed.time, time_unit} <= set(SECONDS) else 1.0
    if grid.geographic and axis < 2:
        target = ("length", _METRES_PER_DEGREE) if kind == "length" else ("angle", 1.0)
    if target is None:
        return rate
    if target[0] != kind:
        raise InputError(
            f"system.units: the velocity is in {speed}, but {grid.names[axis]} is in {grid.units[axis]}. "
            "Rescale the field, or correct the unit."
        )
    return rate * size / target[1]


def _opposed(layout: Layout) -> bool:
    """Whether the vertical velocity and its axis point opposite ways."""
    axis = layout.axes[2]
    if _kind(axis.unit) == "pressure":
        return False
    positive = str(attribute(axis.attributes, "positive", default="")).lower()
    deepens = positive == "down" or (not positive and "depth" in axis.name.lower() and axis.values[-1] > 0)
    label = " ".join(
        str(attribute(layout.attributes, key)) for key in ("standard_name", "long_name", "positive")
    )
    return deepens != ("down" in label.lower())
