"""The slices of a field in order of time, from however many files."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import unit_of
from ergoq_plugins.data.conventions.times import Times, decode_times
from ergoq_plugins.data.conventions.units import is_stated
from ergoq_plugins.data.fields import clock, scales
from ergoq_plugins.data.fields.coordinates import same_nodes
from ergoq_plugins.data.fields.dimensions import lay_out
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.sources import Sources


@dataclass(frozen=True)
class _Part:
    """One component in one file."""

    number: int
    layout: Layout
    times: Times | None
    factor: float
    """Turns its values into the unit of the component's first file."""


class Series:
    """Reads the coordinates of every file at once, and the velocities only when asked.

    Attributes
    ----------
    layouts
        Of each component, in its first file.
    units
        Of each component, as spelt; empty where there is none.
    times
        Of the slices, ascending.
    """

    def __init__(self, sources: Sources) -> None:
        self.sources, self.options = sources, sources.options
        self.notes = [sources.choice.note]
        parts = self._survey()
        self.layouts = [each[0].layout for each in parts]
        self.units = [self._unit(layout) for layout in self.layouts]
        self.first_file = parts[0][0].number
        self.times, self._slices = self._in_order(parts)

    @property
    def file_count(self) -> int:
        return len({part.number for slices in self._slices for part, _ in slices})

    def read(self, index: int) -> list[Floats]:
        """Each component of one slice, on its own nodes."""
        values = []
        for slices in self._slices:
            part, within = slices[index]
            with self.sources.reading(part.number, f"slice {within} of {part.layout.name}") as contents:
                values.append(part.layout.read(contents, within) * part.factor)
        return values

    def count_missing(self, index: int) -> tuple[list[Counter[str]], bool]:
        """How many values of each component each cause marks as missing, and whether the slice is empty."""
        counts, is_empty = [], False
        for slices in self._slices:
            part, within = slices[index]
            with self.sources.reading(part.number, f"slice {within} of {part.layout.name}") as contents:
                values, causes = part.layout.read_and_count(contents, within)
            counts.append(causes)
            is_empty = is_empty or bool(np.isnan(values).all())
        return counts, is_empty

    def read_heights(self, index: int) -> Floats:
        """The heights in metres of the third component's nodes, on terrain-following levels."""
        part, within = self._slices[2][index]
        with self.sources.reading(part.number, "the heights of the levels") as contents:
            return part.layout.read_heights(contents, within)

    def transpose(self) -> None:
        """Exchange the x and y dimensions of every slice."""
        self._slices = [
            [(replace(part, layout=part.layout.transposed()), within) for part, within in slices]
            for slices in self._slices
        ]

    def _survey(self) -> list[list[_Part]]:
        """For each component that moves particles, the files that hold it."""
        parts: dict[int, list[_Part]] = {}
        idle = []
        for number, file in enumerate(self.sources.files):
            contents, names = self.sources.open(number)
            if not any(names):
                idle += [file.name] * (number not in self.sources.grid_files)
                continue
            if self.options.path:
                self.notes += np.ravel(contents.attrs.get("notes", [])).tolist()
            for component, name in enumerate(names):
                is_unused = component == 2 and 0 in parts and len(parts[0][0].layout.axes) == 2
                if name is not None and not is_unused:
                    known = parts.setdefault(component, [])
                    known.append(self._part(number, name, known[0] if known else None))
        if idle:
            self.notes.append(f"{len(idle)} files without the velocity were left out, such as {idle[0]}.")
        count = 1 if self.sources.choice.derived_from else len(parts[0][0].layout.axes)
        shapes = {
            (each[0].layout.kind == "mesh", len(each[0].layout.axes))
            for each in map(parts.get, range(count))
            if each
        }
        if len(shapes) > 1 or not set(range(count)) <= set(parts):
            raise InputError(
                f"{self.options.place}: the components have different dimensions. Check system.components."
            )
        for component in range(count):
            self.notes += [note for part in parts[component] for note in part.layout.notes]
        return [parts[component] for component in range(count)]

    def _part(self, number: int, name: str, first: _Part | None) -> _Part:
        contents, place = self.sources.open(number)[0], str(self.sources.files[number])
        layout = lay_out(contents, name, self.sources.vertical_unit, self.options, place)
        is_matlab = contents.attrs.get("format") == "matlab"
        times = None
        if not self.options.time_step:
            times = clock.slice_times(layout, self.options, place, matlab=is_matlab)
        if first is None:
            return _Part(number, layout, times, 1.0)
        other = self.sources.files[first.number].name
        if not _same_grid(first.layout, layout):
            remedy = "Narrow system.path to one series."
            if layout.kind != "straight":
                remedy += " A grid or mesh that moves must be resampled onto a fixed one."
            raise InputError(f"{place}: its grid differs from that of {other}. {remedy}")
        factor = scales.conversion(self._unit(layout), self._unit(first.layout))
        if factor is None:
            raise InputError(
                f"{place}: its unit ({self._unit(layout) or 'none'}) differs from that of {other} "
                f"({self._unit(first.layout) or 'none'}). Narrow system.path to one series, or set system.units."
            )
        if layout.kind != "straight":  # A long series must not hold a copy of the grid for each file.
            layout = replace(layout, axes=first.layout.axes)
        return _Part(number, layout, times, factor)

    def _unit(self, layout: Layout) -> str:
        unit = self.options.units or unit_of(layout.name, layout.attributes)
        return unit if is_stated(unit) else ""

    def _in_order(self, parts: list[list[_Part]]) -> tuple[Times, list[list[tuple[_Part, int]]]]:
        """The times in order, and for each component where its slices are."""
        place = self.options.place
        series = []
        for files in parts:
            slices = [(part, index) for part in files for index in range(part.layout.count)]
            times = self._times(files, len(slices))
            values, firsts = np.unique(times.values, return_index=True)
            if len(values) == 1 < len(slices):
                raise InputError(f"{place}: all {len(slices)} slices have one time. Set system.time_step.")
            if repeats := len(slices) - len(values):
                self.notes.append(f"{repeats} slices repeat the time of an earlier one, and were left out.")
            series.append((replace(times, values=values), [slices[index] for index in firsts]))
        first = series[0][0]
        for layout, (times, _) in zip(self.layouts[1:], series[1:], strict=True):
            both = clock.join([first, times], [self.layouts[0].name, layout.name], place).values
            if not same_nodes(first.values, both[len(first.values) :]):
                counts = " and ".join(str(len(slices)) for _, slices in series)
                raise InputError(
                    f"{place}: the components have different times ({counts} slices). Add what is missing."
                )
        return first, [slices for _, slices in series]

    def _times(self, files: list[_Part], count: int) -> Times:
        place = self.options.place
        if not count:
            raise InputError(f"{place}: {files[0].layout.name} has no time slices")
        known = [part.times for part in files if part.times and len(part.times.values) == part.layout.count]
        if len(known) == len(files):
            return clock.join(known, [self.sources.files[part.number].name for part in files], place)
        if count > 1 and not self.options.time_step:
            raise InputError(
                f"{place}: found {count} slices but no times for them. Name the variable with system.time, "
                'or give the time between slices, as in system.time_step = "30 days".'
            )
        unit = decode_times(np.arange(count), self.options.time_unit or "").unit
        return Times(np.arange(float(count)), unit, None, "system.time_step")


def _same_grid(first: Layout, second: Layout) -> bool:
    if (first.kind, len(first.axes)) != (second.kind, len(second.axes)):
        return False
    for one, other in zip(first.axes, second.axes, strict=True):
        if one.values.shape != other.values.shape or scales.conversion(one.unit, other.unit) != 1:
            return False
        if first.kind == "straight":
            is_same = same_nodes(one.values, other.values)
        else:
            rounding = 1e-6 * np.nanmax(np.abs(one.values))
            is_same = np.allclose(one.values, other.values, rtol=0, atol=rounding, equal_nan=True)
        if not is_same:
            return False
    return True
