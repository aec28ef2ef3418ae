"""A velocity field as a series of slices on one grid, in consistent units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq import Floats, InputError, StateSpace
from ergoq_plugins.data.conventions.names import unit_of
from ergoq_plugins.data.conventions.times import Times, decode_times
from ergoq_plugins.data.fields import clock, units
from ergoq_plugins.data.fields.dimensions import Layout, lay_out
from ergoq_plugins.data.fields.grid import common_grid, resampled, same_nodes
from ergoq_plugins.data.fields.scales import scales
from ergoq_plugins.data.fields.sources import Sources

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity


@dataclass(frozen=True)
class _Part:
    """One component in one file."""

    number: int
    layout: Layout
    times: Times | None


class GriddedField:
    """Reads the coordinates of every file at once, and the velocities only when asked."""

    def __init__(self, options: Velocity) -> None:
        self.options, self.sources = options, Sources(options)
        self.place = options.path or "system.data"
        self.notes: list[str] = []
        parts = self._survey()
        layouts = self._layouts = [each[0].layout for each in parts]
        self.grid = common_grid(layouts, options.periodic is None, self.place, self._note)
        self._clock, self._slices = self._series(parts)
        speeds = [self._speed(layout) for layout in layouts]
        unit = self._clock.unit or clock.unit_of_time(speeds[0], self.grid, len(self._slices[0]), options)
        self.times, epoch = self._clock.from_first_day()
        space = StateSpace(
            axes=self.grid.axes(), geographic=self.grid.geographic, time_unit=unit, epoch=epoch
        )
        if options.time_step is not None:
            self.times = self.times * space.duration(options.time_step, "system.time_step")
        self.space = clock.span(space, self.times, options)
        self._note(clock.gap(self.space, self.times))
        bare = bool(self.sources.open(parts[0][0].number)[0].attrs.get("unnamed"))
        self.scales = scales(layouts, speeds, self.grid, replace(self._clock, unit=unit), bare, self._note)
        if layouts[0].square:
            self._orient()
        if options.periodic:
            self.grid = self.grid.wrapped(options.periodic, np.nan_to_num(self.read(0)))
            self.space = self.space.model_copy(update={"axes": self.grid.axes()})

    def read(self, index: int) -> Floats:
        """One slice in the file's unit, indexed by (z,) y, x, component. Missing vectors are all NaN."""
        values = np.empty((*self.grid.shape, len(self._layouts)))
        for component, slices in enumerate(self._slices):
            part, within = slices[index]
            own = self.sources.read(part.number, part.layout, within)
            for axis, (source, nodes) in enumerate(zip(part.layout.axes, self.grid.nodes, strict=True)):
                own = resampled(own, own.ndim - 1 - axis, source.values, nodes, self.grid.periods[axis])
            values[..., component] = own
        values[np.isnan(values.sum(axis=-1))] = np.nan
        return values

    def describe(self) -> dict[str, Any]:
        """Plain data for `ergoq inspect`. It reads every slice."""
        finite, fastest = 0, 0.0
        for index in range(len(self.times)):
            squares = np.square(self.read(index)).sum(axis=-1)
            finite += int(np.isfinite(squares).sum())
            fastest = max(fastest, float(np.sqrt(np.nan_to_num(squares).max())))
        grid, steady = self.grid, len(self.times) == 1
        first, last = (clock.moment(self.space, each) for each in self.times[[0, -1]])
        return {
            "trajectories": 0,
            "samples": finite,
            "missing": int(np.prod(grid.shape)) * len(self.times) - finite,
            "files": len({part.number for slices in self._slices for part, _ in slices}),
            "components": [layout.name for layout in self._layouts],
            "units": self.scales.reading,
            "largest_speed": fastest,
            "axes": grid.names,
            "shape": list(grid.shape[::-1]),
            "lower": [float(nodes[0]) for nodes in grid.nodes],
            "upper": [float(nodes[-1]) for nodes in grid.nodes],
            "periodic": [name for name, period in zip(grid.names, grid.periods, strict=True) if period],
            "geographic": grid.geographic,
            "slices": len(self.times),
            "time": "steady" if steady else f"{first} to {last}, read from {self._clock.reading}",
        }

    def _note(self, *notes: str) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note and note not in self.notes]

    def _survey(self) -> list[list[_Part]]:
        """For each component that moves particles, the files that hold it."""
        parts: dict[int, list[_Part]] = {}
        idle = []
        self._note(self.sources.components[1])
        for number, file in enumerate(self.sources.files):
            contents, names = self.sources.open(number)
            if not any(names):
                idle.append(file.name)
                continue
            self._note(*np.ravel(contents.attrs.get("notes", []) if self.options.path else []).tolist())
            for component, name in enumerate(names):
                if name is None or (component == 2 and 0 in parts and len(parts[0][0].layout.axes) == 2):
                    continue
                layout = lay_out(contents, name, len(names) == 3, self.options, str(file))
                matlab = contents.attrs.get("format") == "matlab"
                times = (
                    None
                    if self.options.time_step
                    else clock.slice_times(layout, matlab, self.options, str(file))
                )
                known = parts.setdefault(component, [])
                if known:
                    self._compare(known[0], layout, str(file))
                known.append(_Part(number, layout, times))
                self._note(*layout.notes)
        if idle:
            self._note(f"{len(idle)} files without the velocity were left out, such as {idle[0]}.")
        dimension = len(parts[0][0].layout.axes)
        if any(len(parts[component][0].layout.axes) != dimension for component in range(dimension)):
            raise InputError(
                f"{self.place}: the components have different dimensions. Check system.components."
            )
        return [parts[component] for component in range(dimension)]

    def _compare(self, first: _Part, layout: Layout, place: str) -> None:
        pairs = list(zip(first.layout.axes, layout.axes, strict=False))
        if len(first.layout.axes) != len(layout.axes) or not all(
            same_nodes(a.values, b.values) for a, b in pairs
        ):
            cause = "grid"
        elif self._speed(layout) != self._speed(first.layout):
            cause = "unit"
        else:
            return
        other = self.sources.files[first.number].name
        raise InputError(
            f"{place}: its {cause} differs from that of {other}. Narrow system.path to one series."
        )

    def _speed(self, layout: Layout) -> units.Speed | None:
        text = self.options.units or unit_of(layout.name, layout.attributes)
        speed = units.Speed.parse(text)
        if speed is None and self.options.units:
            raise InputError(
                f'system.units: expected one such as "m/s", "cm s-1" or "degrees/day", got {text!r}'
            )
        return speed

    def _series(self, parts: list[list[_Part]]) -> tuple[Times, list[list[tuple[_Part, int]]]]:
        """The times in order, and for each component where its slices are."""
        series = []
        for files in parts:
            slices = [(part, index) for part in files for index in range(part.layout.count)]
            known = [
                part.times for part in files if part.times and len(part.times.values) == part.layout.count
            ]
            if not slices:
                raise InputError(f"{self.place}: {files[0].layout.name} has no time slices")
            if len(known) == len(files):
                times = clock.join(known, self.place)
            elif len(slices) == 1 or self.options.time_step:
                times = decode_times(np.arange(len(slices)), self.options.time_unit or "")
                times = Times(np.arange(float(len(slices))), times.unit, None, "system.time_step")
            else:
                raise InputError(
                    f"{self.place}: found {len(slices)} slices but no times for them. Name the variable with "
                    "system.time, or give the time between slices as system.time_step."
                )
            values, firsts = np.unique(times.values, return_index=True)
            if len(values) == 1 < len(slices):
                raise InputError(
                    f"{self.place}: all {len(slices)} slices have one time. Set system.time_step."
                )
            if repeats := len(slices) - len(values):
                self._note(f"{repeats} slices repeat the time of an earlier one, and were left out.")
            series.append((replace(times, values=values), [slices[index] for index in firsts]))
        if not all(same_nodes(times.values, series[0][0].values) for times, _ in series):
            counts = " and ".join(str(len(slices)) for _, slices in series)
            raise InputError(
                f"{self.place}: the components have different times ({counts} slices). Add what is missing."
            )
        return series[0][0], [slices for _, slices in series]

    def _orient(self) -> None:
        """Tell x from y on a square grid: read the wrong way round, a flow gains divergence."""
        x, y = self.grid.nodes[:2]

        def divergence() -> float:
            values = np.nan_to_num(self.read(len(self.times) // 2)) * self.scales.factors
            return float(
                np.abs(
                    np.gradient(values[..., 0], x, axis=-1) + np.gradient(values[..., 1], y, axis=-2)
                ).mean()
            )

        usual, kept = divergence(), self._slices
        self._slices = [
            [(replace(part, layout=part.layout.transposed()), i) for part, i in each] for each in kept
        ]
        if not (exchanged := divergence() < usual / 2):
            self._slices = kept
        reason = "which leaves far less divergence" if exchanged else "as meshgrid has it"
        self._note(
            "The grid is square, so the order of its dimensions is in doubt. "
            f"{self.grid.names[not exchanged]} is taken to come first, {reason}. See system.dimensions."
        )
