"""Recorded tracks."""

from __future__ import annotations

import dataclasses
import hashlib
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from ergoq import (
    Array,
    Axis,
    Context,
    DataPath,
    Duration,
    Floats,
    InputError,
    InstalledReaders,
    Instant,
    ReaderChoice,
    Readers,
    Samples,
    Seeds,
    StateSpace,
    System,
)

if TYPE_CHECKING:
    from ergoq_plugins.data.tracks.cleaning import Tracks
    from ergoq_plugins.data.tracks.geometry import Geometry
    from ergoq_plugins.data.tracks.window import Window

# Copies of a system, and those that a worker rebuilds, share the files that were read last.
_LAST_READ: dict[str, Tracks] = {}
_READING = threading.Lock()


def _step_or_times(given: Any) -> Any:
    if given is None or (isinstance(given, int | float) and 0 < given < np.inf):
        return given
    if not np.iterable(given) or isinstance(given, str | dict) or not len(list(given)):
        raise ValueError("expected a step above 0, or a list of times")
    return given if isinstance(given, list | tuple) else np.asarray(given)


Column = NonNegativeInt | str
Columns = Annotated[list[Column], Field(min_length=1)]


class Trajectories(System):
    """Recorded tracks, from tables, netCDF, Zarr, MATLAB or NumPy files, or from memory."""

    rivals = (("path", "data"), ("time", "times"))

    kind: Literal["trajectories"] = "trajectories"
    path: DataPath | None = None
    """A file, a folder or a glob."""
    data: Any = None
    """In place of `path`: a DataFrame, an xarray Dataset, an (N, T, D) array or a list of (T, D) arrays."""
    reader: ReaderChoice = None
    """The reader's kind, or a table of its `kind` and options. Default: by the file's contents."""
    id: Column | None = None
    """The column or variable that names the track, by name or by number from 0. Default: found."""
    time: Column | Columns | None = None
    """That of the time; or several, such as a date and a time of day. Default: found."""
    position: Columns | None = None
    """Those of the coordinates. Default: longitude and latitude, or x, y and any z that varies."""
    times: Annotated[Any, AfterValidator(_step_or_times)] = None
    """For data that hold no times: the step between samples, the T times of all tracks, or those of each."""
    time_unit: str | None = None
    """What numeric times count, such as "s" or "days since 1950-01-01". Default: as the file says."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February. Needed only where no date shows the order."""
    fill_value: float | None = None
    """The number that marks a missing time or position. Default: any like −9999 that is far from the rest."""
    quality_flags: bool = True
    """Whether to leave out the samples that a linked CF quality flag fails."""
    jumps: Literal["auto", "keep", "drop", "split"] = "auto"
    """What to do with impossible jumps: "drop" the stray samples that cause them, also "split" a track that
    does not jump back, or "keep" all. "auto" drops on the globe or with `max_speed`, and otherwise warns."""
    max_speed: PositiveFloat | str | None = None
    """A faster step is a jump: "3 m/s", or a number in the data's units (on the globe, km per unit of time).
    Default: a lone step 30 times as long and as fast as nine in ten of all."""
    start: Instant | None = None
    """Samples before this time or date are not used."""
    end: Instant | None = None
    """Samples after this time or date are not used."""
    max_gap: Duration | None = None
    """A longer interval between samples has no weight. Default: ten times the usual interval."""
    min_duration: NonNegativeFloat | str | None = None
    """A track that covers less time is `too_short`. Default: a tenth of what the median track covers."""
    geographic: bool | None = None
    """Whether the first two coordinates are longitude and latitude in degrees. Default: by their names."""
    projection: str = "auto"
    """The map that the basis sees: "auto" (equal-area unless the data are global), "none" or a PROJ name."""
    axes: dict[str, Axis] = {}
    """Bounds and periodicity, by coordinate. Default: the data's extent with a margin, and not periodic."""
    readers: InstalledReaders

    @model_validator(mode="after")
    def _has_source(self) -> Self:
        if self.path is None and self.data is None:
            raise ValueError("needs a `path` or, from Python, `data`")
        return self

    @classmethod
    def claim(cls, path: str, readers: Readers) -> int:
        from ergoq_plugins.data.tracks.recognition import claim

        return int(claim(path, readers))

    def resolve(self, context: Context) -> Self:
        if self.projection != "auto" or not self._tracks.reading.geographic:
            return self
        chosen = self._geometry.projection
        reason = "an equal-area map about the middle of the tracks" if chosen else "the tracks are global"
        # The copy keeps what has been read and projected.
        return self.model_copy(
            update={"projection": context.choose("system.projection", chosen or "none", reason)}
        )

    def space(self) -> StateSpace:
        return self._space

    @cached_property
    def _space(self) -> StateSpace:
        window = self._window
        # Stretches are sized in steps, so tracks that lie far apart in time would need countless empty ones.
        most_steps = max(10**6, 10 * int((window.stop - window.first).max()))
        step = max(window.step, (window.end - window.start) / most_steps)
        timing = {"start": window.start, "end": window.end, "step": step}
        return self._clock.model_copy(update={"axes": self._geometry.axes, **timing})

    def observed_space(self) -> StateSpace:
        on_sphere = self._tracks.reading.geographic and self._geometry.projection is None
        return self.space().model_copy(update={"axes": self._geometry.observed, "geographic": on_sphere})

    def observe(self, points: Floats, times: Floats) -> Floats:
        return self._geometry.observe(points)

    def seeds(self) -> Seeds:
        return Seeds(self._tracks.ids, self._geometry.points(self._window.first))

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self._window.stretch(self._geometry.points, indices, times[0], times[-1])

    def defaults(self) -> dict[str, dict[str, Any]]:
        space = self.observed_space()
        is_global = space.geographic and space.dimension == 2 and self.projection == "auto"
        return {"basis": {"kind": "spherical_harmonics"}} if is_global else {}

    def fingerprint(self) -> str:
        from ergoq_plugins.data.conventions.fingerprints import fingerprint

        if self.path is not None and self.times is None:
            # Among several files, a name may give a track its id or a moment its time.
            names = [file.name for file in self._files] if len(self._files) > 1 else []
            return hashlib.sha256(ascii((fingerprint(self._files), names)).encode()).hexdigest()
        tracks, digest = self._tracks, hashlib.sha256()
        for array in (tracks.ids, tracks.offsets, tracks.times, *tracks.coordinates):
            digest.update(np.ascontiguousarray(array).view(np.uint8).data)
        digest.update(
            repr((tracks.reading.units, tracks.reading.geographic, tracks.time_unit, tracks.epoch)).encode()
        )
        return digest.hexdigest()

    def notes(self) -> list[str]:
        tracks, reading, window = self._tracks, self._tracks.reading, self._window
        notes = list(reading.notes)
        # Arrays are padded wherever a track is absent, which is nothing to warn of.
        unremarkable = ["no position", "no time"] if reading.padded else []
        unremarkable.append("an impossible jump")  # Those have a note of their own.
        lacking = [
            f"{count:,} with {why}" for why, count in reading.left_out.items() if why not in unremarkable
        ]
        if lacking:
            notes.append(f"left out samples: {', '.join(lacking)}")
        if window.gaps:
            notes.append(
                f"{window.gaps:,} long gap(s), {window.gap_share:.1%} of the tracks' time, have no weight; "
                "see system.max_gap"
            )
        if window.too_short:
            least = f"{window.min_duration:.3g} {tracks.time_unit}".rstrip()
            notes.append(
                f"{window.too_short:,} track(s) are too short, under {least}; see system.min_duration"
            )
        return [f"{note[0].upper()}{note[1:]}." for note in notes]

    def describe(self) -> dict[str, Any]:
        tracks, reading, window = self._tracks, self._tracks.reading, self._window
        least, median, most = np.quantile(np.diff(tracks.offsets), [0, 0.5, 1]).tolist()
        outside = {"a time outside the window": window.outside} if window.outside else {}
        readers = [self.reader or self.readers.choose(file) for file in self._files[:1]]
        return {
            **({"files": len(self._files), "reader": readers[0].kind} if readers else {}),
            "trajectories": len(tracks.ids),
            "samples": len(tracks.times),
            "lengths": {"least": int(least), "median": median, "most": int(most)},
            "axes": list(reading.units),
            "lower": [float(values.min()) for values in tracks.coordinates],
            "upper": [float(values.max()) for values in tracks.coordinates],
            "start": self._date_or_number(window.start),
            "end": self._date_or_number(window.end),
            "step": window.step,
            "time_unit": tracks.time_unit,
            "layout": reading.layout,
            "id": reading.id,
            "time": ", ".join(reading.time) or None,
            "times": reading.times,
            "position": reading.position,
            "unused": reading.unused,
            "geographic": reading.geographic,
            "projection": self._geometry.projection,
            "too_short": window.too_short,
            "gaps": window.gaps,
            "left_out": reading.left_out | outside,
        }

    def _date_or_number(self, time: float) -> float | str:
        date = self._clock.date_at(time)
        if date is None:
            return time
        return date if "T" in date else f"{date}T00:00:00"

    @cached_property
    def _files(self) -> list[Path]:
        from ergoq_plugins.data.conventions.files import expand

        return [] if self.path is None else expand(self.path, self.readers)

    @cached_property
    def _tracks(self) -> Tracks:
        from ergoq_plugins.data.tracks.geometry import known_axes
        from ergoq_plugins.data.tracks.jumps import with_jumps_treated

        try:
            tracks = self._read()
        except MemoryError:
            place = self.path or "system.data"
            raise InputError(
                f"{place}: the tracks do not fit in memory. Save the part that you need."
            ) from None
        axes = known_axes(tracks.reading, self.axes)
        periods = {name: axis.upper - axis.lower for name, axis in axes.items() if axis.periodic}
        by_axis = [periods.get(name, 0.0) for name in tracks.reading.units]
        return with_jumps_treated(tracks, self.jumps, self.max_speed, by_axis)

    def _read(self) -> Tracks:
        from ergoq_plugins.data.conventions.fingerprints import change_mark
        from ergoq_plugins.data.tracks.loading import load
        from ergoq_plugins.data.tracks.table import Request

        options = {each.name: getattr(self, each.name) for each in dataclasses.fields(Request)}
        options["time"] = [self.time] if isinstance(self.time, int | str) else self.time
        request = Request(**options)
        if self.path is None:
            return load([("system.data", self.data)], "system.data", request)
        sources = ((str(file), self.readers.read(file, self.reader)) for file in self._files)
        if np.iterable(self.times):
            return load(sources, self.path, request)
        key = repr((self.path, change_mark(self._files), self.reader, self.readers, request))
        with _READING:
            if key not in _LAST_READ:
                _LAST_READ.clear()
                _LAST_READ[key] = load(sources, self.path, request)
            return _LAST_READ[key]

    @cached_property
    def _clock(self) -> StateSpace:
        """The space without its bounds, which turns dates and durations into numbers."""
        tracks = self._tracks
        return StateSpace(
            axes=dict.fromkeys(tracks.reading.units, Axis(lower=0, upper=1)),
            autonomous=False,
            time_unit=tracks.time_unit,
            epoch=tracks.epoch,
            calendar=tracks.calendar,
            geographic=tracks.reading.geographic,
        )

    @cached_property
    def _window(self) -> Window:
        from ergoq_plugins.data.tracks.window import Window

        def number(key: str, convert: Callable[[Any, str], float]) -> float | None:
            return None if getattr(self, key) is None else convert(getattr(self, key), f"system.{key}")

        start, end = (number(key, self._clock.instant) for key in ("start", "end"))
        max_gap, least = (number(key, self._clock.duration) for key in ("max_gap", "min_duration"))
        if start is not None and end is not None and not start < end:
            raise InputError(f"system.start: {self.start} must be before system.end ({self.end})")
        try:
            return Window.of(self._tracks, start, end, max_gap, least)
        except InputError as error:
            raise InputError(f"{self.path or 'system.data'}: {error}") from None

    @cached_property
    def _geometry(self) -> Geometry:
        from ergoq_plugins.data.tracks.geometry import Geometry

        return Geometry.of(self._tracks, self._window.used(), self.projection, self.axes)
