"""A velocity field: a series of slices on one grid, in consistent units."""

import functools
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ergoq import Floats, InputError, StateSpace
from ergoq_plugins.data.conventions.missing import describe_missing
from ergoq_plugins.data.conventions.units import parse_speed
from ergoq_plugins.data.fields import clock, grids, levels, orientation, scales
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.series import Series
from ergoq_plugins.data.fields.sources import Sources
from ergoq_plugins.data.fields.straight.grid import StraightGrid

# A field of up to this many vectors is read through before a run, for the notes on what is missing.
_MOST_SURVEYED = 2**25
_CELLS_OF_ACCURACY = 1000


class Field:
    """Knows its grid and times once it is made, and reads velocities only when asked.

    Attributes
    ----------
    grid
        Straight, curved, or a mesh.
    projection
        The map that a straight grid lies on, if any.
    derived_from
        "stream_function" or "sea_surface_height" if the slices hold such a scalar; None for components.
    space
        The axes of the grid and the span of time.
    times
        Of the slices, on the clock of `space`.
    scales
        From the file's units to those of `space`.
    """

    def __init__(self, options: FieldOptions) -> None:
        self.options, self.sources = options, Sources(options)
        self.series = Series(self.sources)
        self.derived_from = self.sources.choice.derived_from
        contents = self.sources.open(self.series.first_file)[0]
        self.grid, self.projection = grids.find_grid(contents, self.series.layouts, options)
        self._is_listed = bool(contents.attrs.get("listed") or contents.attrs.get("format") == "matlab")
        self._notes = [*self.series.notes, *self.grid.notes]
        unit = self._unit_of_time()
        self.scales = self._scales(unit, is_bare=bool(contents.attrs.get("unnamed")))
        if isinstance(self.grid, StraightGrid):
            self.grid = replace(self.grid, spans_poles=self.scales.metric)
        self.times, self.space = self._clock(unit)
        self._notes += [clock.gap(self.space, self.times), *self.scales.notes]
        if self.projection and not self.derived_from:
            self._notes += self.projection.notes(self.series.layouts[0])
        if isinstance(self.grid, StraightGrid):
            self._settle_straight_grid(self.grid)

    @property
    def is_on_earth(self) -> bool:
        """Whether it lies on longitude and latitude, or on a map."""
        return self.grid.geographic or self.projection is not None

    @property
    def is_snapshot(self) -> bool:
        """Whether it is one moment of a flow that changes: one slice, on the Earth or with a date."""
        return len(self.times) == 1 and (self.is_on_earth or self.space.epoch is not None)

    @property
    def is_measured(self) -> bool:
        """Whether it comes as PIV programs write, point by point or for MATLAB."""
        return self._is_listed

    def step_error(self, accuracy: float) -> float:
        """The error allowed in a step, relative to the axes' ranges, for the user's `accuracy`.

        Through a record on cells it goes by their size, as do the error of the interpolation and the margin
        at a wall. Without an end it is never looser than asked, since it adds up over hundreds of turns.
        """
        if isinstance(self.grid, StraightGrid):
            return accuracy
        share = _CELLS_OF_ACCURACY / max(self.grid.proportions().max(), 40)
        is_endless = len(self.times) == 1 or self.space.period is not None
        return min(accuracy * (min(share, 1) if is_endless else share), 1e-2)

    def components(self, index: int) -> list[Floats]:
        """Each component of one slice on its own nodes, in the file's unit. An empty slice is interpolated."""
        components = self.series.read(index)
        return self._between_neighbours(index) if _is_empty(components) else components

    def read(self, index: int) -> Floats:
        """One slice (..., component) on common nodes, in the file's unit. Missing vectors are all NaN."""
        values = self.grid.collocate(self.components(index))
        values[np.isnan(values.sum(axis=-1))] = np.nan
        return values

    @functools.cached_property
    def notes(self) -> list[str]:
        """What was assumed or left out. It reads some slices, or all those of a small field."""
        notes = self._notes + self._notes_on_missing()
        if self._is_listed and isinstance(self.grid, StraightGrid) and len(self.scales.factors) == 2:
            values = self.read(len(self.times) // 2) * self.scales.factors
            notes.append(orientation.doubt_about_v(values, self.grid))
        if self.derived_from == "sea_surface_height" and self.grid.geographic:
            band = scales.EQUATORIAL_BAND
            if self.space.lower[1] < band and self.space.upper[1] > -band:
                notes.append(
                    f"Within {band:g}° of the equator the flow is not geostrophic, so it is left out."
                )
        return [note for note in dict.fromkeys(notes) if note]

    def describe(self) -> dict[str, Any]:
        """Plain data for `ergoq inspect`. It reads every slice."""
        finite, fastest = 0, 0.0
        for index in range(len(self.times)):
            squares = np.square(self.grid.collocate(self.series.read(index))).sum(axis=-1)
            finite += int(np.isfinite(squares).sum())
            fastest = max(fastest, float(np.sqrt(np.nan_to_num(squares).max())))
        first, last = (clock.moment(self.space, each) for each in self.times[[0, -1]])
        lower, upper = self.space.lower.tolist(), self.space.upper.tolist()
        if isinstance(self.grid, StraightGrid):
            lower, upper = ([float(nodes[end]) for nodes in self.grid.nodes] for end in (0, -1))
        return {
            "trajectories": 0,
            "samples": finite,
            "missing": int(np.prod(self.grid.shape)) * len(self.times) - finite,
            "files": self.series.file_count,
            self.derived_from or "components": [layout.name for layout in self.series.layouts],
            "units": self.scales.reading,
            "largest_value" if self.derived_from else "largest_speed": fastest,
            "grid": self.grid.description + ", on a map" * (self.projection is not None),
            "axes": list(self.space.names),
            "shape": list(self.grid.shape[::-1]),
            "lower": lower,
            "upper": upper,
            "periodic": [name for name, axis in self.space.axes.items() if axis.periodic],
            "geographic": self.grid.geographic,
            "slices": len(self.times),
            "time": "steady"
            if len(self.times) == 1
            else f"{first} to {last}, read from {self.series.times.reading}",
        }

    def _unit_of_time(self) -> str:
        unit = self.series.units[0]
        if self.derived_from:  # Any speed will do that has the scalar's unit of time.
            speed = parse_speed("m/s") if unit else None
        else:
            speed = scales.speed_of(unit, self.series.layouts[0].name, self.options)
        return clock.unit_of_time(self.series.times, speed, self.options, geographic=self.grid.geographic)

    def _scales(self, unit: str, *, is_bare: bool) -> scales.Scales:
        series, options, axes = self.series, self.options, self.grid.coordinates
        times = replace(series.times, unit=unit)
        if self.derived_from:
            return scales.of_scalar(self.derived_from, series.units[0], axes, times, options)
        pairs = zip(series.units, series.layouts, strict=True)
        speeds = [scales.speed_of(text, layout.name, options) for text, layout in pairs]
        found = scales.of_components(speeds, axes, times, options, is_bare=is_bare)
        if options.flip_v:
            found.factors[1] *= -1
        if len(axes) == 3 and levels.points_against(axes[2], series.layouts[2].attributes):
            found.factors[2] *= -1
            found.notes.append(
                f"{series.layouts[2].name} is taken to point against the axis {axes[2].name}, as up does to depth."
            )
        return found

    def _clock(self, unit: str) -> tuple[Floats, StateSpace]:
        times, epoch = self.series.times.from_first_day()
        space = StateSpace(
            axes=self.grid.axes(),
            geographic=self.grid.geographic,
            time_unit=unit,
            epoch=epoch,
            calendar=self.series.times.calendar or "standard",
        )
        if self.options.time_step is not None:
            times = times * space.duration(self.options.time_step, "system.time_step")
        return times, clock.span(space, times, self.options)

    def _settle_straight_grid(self, grid: StraightGrid) -> None:
        """What only the values can tell: which way round a square grid is, and where a periodic axis ends."""
        if self.series.layouts[0].square and not self.derived_from:
            middle = len(self.times) // 2
            usual = orientation.divergence(self.read(middle) * self.scales.factors, grid)
            self.series.transpose()
            is_exchanged = orientation.divergence(self.read(middle) * self.scales.factors, grid) < usual / 2
            if not is_exchanged:
                self.series.transpose()
            self._notes.append(orientation.note_on_square(grid, is_exchanged=is_exchanged))
        if self.options.periodic:
            self.grid = grid.wrapped(self.options.periodic, np.nan_to_num(self.read(0)))
            self.space = self.space.model_copy(update={"axes": self.grid.axes()})

    @property
    def _is_surveyed(self) -> bool:
        return int(np.prod(self.grid.shape)) * len(self.times) <= _MOST_SURVEYED

    def _notes_on_missing(self) -> list[str]:
        totals: list[Counter[str]] = [Counter() for _ in self.series.layouts]
        empty = []
        for index in range(len(self.times) if self._is_surveyed else 1):
            counts, is_empty = self.series.count_missing(index)
            totals = [total + count for total, count in zip(totals, counts, strict=True)]
            empty += [index] * is_empty
        where = "" if self._is_surveyed else " in the first slice"
        notes = [
            f"{text[0].upper()}{text[1:]}{where}."
            + " Set system.quality_flags = false to keep those that are flagged." * ("flag" in text)
            for layout, total in zip(self.series.layouts, totals, strict=True)
            if (text := describe_missing(total, layout.name))
        ]
        return [*notes, self._note_on_empty(empty)] if empty else notes

    def _note_on_empty(self, indices: list[int]) -> str:
        when = ", ".join(clock.moment(self.space, self.times[each]) for each in indices[:3])
        more = f" and {len(indices) - 3} more times" * (len(indices) > 3)
        return f"Every vector is missing at {when}{more}. The velocity there is interpolated in time."

    def _between_neighbours(self, index: int) -> list[Floats]:
        """The straight line between the nearest slices that have values; at an end, the nearest of them."""
        found = []
        for others in (range(index - 1, -1, -1), range(index + 1, len(self.times))):
            slices = ((self.times[each], self.series.read(each)) for each in others)
            found += [next((pair for pair in slices if not _is_empty(pair[1])), None)]
        if not any(found):
            raise InputError(
                f"{self.options.place}: every vector is missing. Check system.components and select."
            )
        if not self._is_surveyed:
            warnings.warn(self._note_on_empty([index]), stacklevel=1)
        known = [each for each in found if each]
        (start, before), (end, after) = known[0], known[-1]
        share = (self.times[index] - start) / (end - start) if end > start else 0.0
        return [first + share * (second - first) for first, second in zip(before, after, strict=True)]


def _is_empty(components: list[Floats]) -> bool:
    return any(np.isnan(each.flat[0]) and np.isnan(each).all() for each in components)
