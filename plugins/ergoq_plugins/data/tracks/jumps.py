"""Steps that nothing could have made: a bad fix, a side of a periodic box, or two tracks under one id."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.conventions.units import EARTH_RADIUS, parse_speed, parse_unit, seconds_in
from ergoq_plugins.data.tracks.cleaning import Tracks

JUMP_IN_STEPS = 30
"""By default, a step is a jump if it is this many times as long, and as fast, as nine in ten of all steps."""
# It must also stand out by this much from the steps beside it, or its track is merely a fast one.
_JUMP_IN_NEIGHBOURS = 10
_NEIGHBOURS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
_LONGEST_STRAY_RUN = 3
_MOST_SAMPLED = 2**17
_BLOCK = 2**18
_KILOMETRES_PER_DEGREE = EARTH_RADIUS / 1000 * np.pi / 180


def with_jumps_treated(
    tracks: Tracks, treatment: str, max_speed: float | str | None, periods: list[float]
) -> Tracks:
    """`tracks` after the `treatment` that the option `jumps` names. `periods` is 0 for an axis that has none."""
    if treatment == "keep" or len(tracks.times) == len(tracks.ids):
        return tracks
    ruler = _Ruler(tracks, periods)
    limit = _usual_limit(ruler) if max_speed is None else _Limit(0.0, _speed_in_own_units(max_speed, tracks))
    jumps = _find_jumps(ruler, limit)
    if not len(jumps):
        return tracks
    reading = tracks.reading
    notes, left_out = list(reading.notes), dict(reading.left_out)
    # Off the globe, the data may be the iterates of a map, which do go far and come back.
    if treatment != "auto" or reading.geographic or max_speed is not None:
        strays, explained = _find_strays(ruler, limit, jumps)
    else:
        strays, explained = np.zeros(0, int), np.zeros(len(jumps), bool)
    if len(strays):
        left_out["an impossible jump"] = len(strays)
        notes.append(
            f"left out {len(strays):,} stray sample(s) that only an impossible jump reaches, such as "
            f'{ruler.describe(jumps[explained][0])}; system.jumps = "keep" keeps them'
        )
    lasting = jumps[~explained]
    if len(lasting):
        notes.append(_lasting_note(ruler, lasting, treatment))
    tracks = _split(tracks, lasting) if treatment == "split" else tracks
    reading = dataclasses.replace(reading, notes=notes, left_out=left_out)
    return dataclasses.replace(_without(tracks, strays), reading=reading)


@dataclass(frozen=True)
class _Limit:
    """A step is a jump if it passes both."""

    length: float
    speed: float


@dataclass(frozen=True)
class _Ruler:
    """Measures between samples: in kilometres on the globe, and otherwise in the axes' own units."""

    tracks: Tracks
    periods: list[float]

    def lengths(self, starts: Array, ends: Array) -> Floats:
        coordinates = self.tracks.coordinates
        if self.tracks.reading.geographic:
            east, north = (np.radians(values[ends] - values[starts]) for values in coordinates[:2])
            cosines = np.cos(np.radians(coordinates[1][starts])) * np.cos(np.radians(coordinates[1][ends]))
            haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
            return _KILOMETRES_PER_DEGREE * np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1))))
        squares = np.zeros(np.shape(starts))
        for values, period in zip(coordinates, self.periods, strict=True):
            change = values[ends] - values[starts]
            squares += (change - period * np.round(change / period) if period else change) ** 2
        return np.sqrt(squares)

    def exceeds(self, limit: _Limit, starts: Array, ends: Array) -> Array:
        lengths, times = self.lengths(starts, ends), self.tracks.times
        return (lengths > limit.length) & (lengths > limit.speed * (times[ends] - times[starts]))

    def track_of(self, rows: Array) -> Array:
        return np.searchsorted(self.tracks.offsets, rows, side="right") - 1

    def steps_among(self, rows: Array) -> Array:
        """Those of `rows` that are not the last of their track."""
        return rows[rows + 1 < self.tracks.offsets[self.track_of(rows) + 1]]

    def describe(self, row: int) -> str:
        """The step after a sample, in words."""
        tracks, rows = self.tracks, np.array([row])
        length = self.lengths(rows, rows + 1)[0]
        start, end = (
            ", ".join(f"{values[at]:.6g}" for values in tracks.coordinates) for at in (row, row + 1)
        )
        distance = f"{length:,.0f}" if length >= 100 else f"{length:.3g}"
        if tracks.reading.geographic:
            distance += " km"
        interval = f"{tracks.times[row + 1] - tracks.times[row]:.3g} {tracks.time_unit}".strip()
        return f"{distance} in {interval}, from ({start}) to ({end}) in track {tracks.ids[self.track_of(rows)[0]]}"


def _usual_limit(ruler: _Ruler) -> _Limit:
    times = ruler.tracks.times
    starts = ruler.steps_among(np.arange(0, len(times), len(times) // _MOST_SAMPLED | 1))
    lengths = ruler.lengths(starts, starts + 1)
    moving = lengths > 0
    if not moving.any():
        return _Limit(np.inf, np.inf)
    speeds = lengths / (times[starts + 1] - times[starts])
    length, speed = (float(np.quantile(each[moving], 0.9, method="lower")) for each in (lengths, speeds))
    return _Limit(JUMP_IN_STEPS * length, JUMP_IN_STEPS * speed)


def _speed_in_own_units(given: float | str, tracks: Tracks) -> float:
    """`max_speed` in the ruler's lengths per unit of the tracks' time."""
    if not isinstance(given, str):
        return given
    speed = parse_speed(given)
    if speed is None:
        raise InputError(f'system.max_speed: expected a number or a speed such as "3 m/s", got {given!r}')
    units = {"km"} if tracks.reading.geographic else set(tracks.reading.units.values())
    unit = parse_unit(next(iter(units))) if len(units) == 1 else None
    length = speed.length.factor_to(unit) if unit else None
    seconds = seconds_in(tracks.time_unit)
    both_count_frames = speed.time.kind == "frames" and tracks.time_unit.lower().startswith("frame")
    if length is None or not (both_count_frames or (seconds and speed.time.kind == "time")):
        raise InputError(
            f"system.max_speed: cannot compare {given!r} with positions in {', '.join(sorted(units)) or 'no unit'} "
            f"and times in {tracks.time_unit or 'no unit'}. Give a number, in the data's own units."
        )
    return length * (seconds or 1.0) / speed.time.size


def _find_jumps(ruler: _Ruler, limit: _Limit) -> Array:
    """The samples that a jump leaves from."""
    tracks = ruler.tracks
    is_geographic = tracks.reading.geographic
    coordinates = tracks.coordinates[:2] if is_geographic else tracks.coordinates
    # A step so long moves at least this far along some axis, which is much quicker to look for.
    least = limit.length / np.sqrt(len(coordinates)) / (2 * _KILOMETRES_PER_DEGREE if is_geographic else 1)
    found = []
    for first in range(0, len(tracks.times), _BLOCK):
        block = slice(first, first + _BLOCK + 1)
        is_long = np.logical_or.reduce([np.abs(np.diff(values[block])) > least for values in coordinates])
        starts = ruler.steps_among(first + np.flatnonzero(is_long))
        starts = starts[ruler.exceeds(limit, starts, starts + 1)]
        found.append(starts[_stand_out(ruler, starts)] if limit.length else starts)
    return np.concatenate(found)


def _stand_out(ruler: _Ruler, starts: Array) -> Array:
    """Which steps are far longer than the median of those beside them in their track."""
    offsets, track = ruler.tracks.offsets, ruler.track_of(starts)
    beside = starts[:, None] + _NEIGHBOURS
    inside = (beside >= offsets[track, None]) & (beside + 1 < offsets[track + 1, None])
    beside = np.where(inside, beside, starts[:, None])
    lengths = np.sort(np.where(inside, ruler.lengths(beside, beside + 1), np.inf), axis=1)
    median = lengths[np.arange(len(starts)), (inside.sum(axis=1) - 1) // 2]
    return ruler.lengths(starts, starts + 1) > _JUMP_IN_NEIGHBOURS * median


def _find_strays(ruler: _Ruler, limit: _Limit, jumps: Array) -> tuple[Array, Array]:
    """The samples without which a track has no jump, and which of the `jumps` they account for.

    They are a few in a row that the track jumps to and back from, or a few at one of its ends.
    """
    offsets, track = ruler.tracks.offsets, ruler.track_of(jumps)
    may_return = (np.diff(jumps) <= _LONGEST_STRAY_RUN) & (np.diff(track) == 0)
    may_return &= ~ruler.exceeds(limit, jumps[:-1], jumps[1:] + 1)
    explained = np.zeros(len(jumps), bool)
    strays: list[int] = []
    for index in np.flatnonzero(may_return):
        if not explained[index]:
            explained[index : index + 2] = True
            strays += range(jumps[index] + 1, jumps[index + 1] + 1)
    for index in np.flatnonzero(~explained):
        first, stop = offsets[track[index]], offsets[track[index] + 1]
        shorter, longer = sorted([range(first, jumps[index] + 1), range(jumps[index] + 1, stop)], key=len)
        if len(shorter) <= _LONGEST_STRAY_RUN < len(longer):
            explained[index] = True
            strays += shorter
    return np.unique(np.array(strays, int)), explained


def _lasting_note(ruler: _Ruler, jumps: Array, treatment: str) -> str:
    example = ruler.describe(jumps[0])
    if treatment == "split":
        return f"cut the tracks at {len(jumps):,} impossible jump(s), such as {example}"
    periodic = "" if ruler.tracks.reading.geographic else "if an axis is periodic, say so in system.axes; "
    return (
        f"the tracks make {len(jumps):,} impossible jump(s), such as {example}; {periodic}if different tracks "
        'share an id, check system.id; system.jumps = "split" cuts the tracks there, and "keep" accepts the jumps'
    )


def _split(tracks: Tracks, jumps: Array) -> Tracks:
    """A new track after each jump. Those of track 7 are called 7, 7#2, 7#3 and so on."""
    if not len(jumps):
        return tracks
    offsets = np.union1d(tracks.offsets, jumps + 1)
    owners = np.searchsorted(tracks.offsets, offsets[:-1], side="right") - 1
    pieces = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
    ids = [
        f"{id}#{piece}" if piece > 1 else str(id)
        for id, piece in zip(tracks.ids[owners], pieces, strict=True)
    ]
    return dataclasses.replace(tracks, ids=np.array(ids), offsets=offsets)


def _without(tracks: Tracks, rows: Array) -> Tracks:
    if not len(rows):
        return tracks
    offsets = tracks.offsets - np.searchsorted(rows, tracks.offsets)
    return dataclasses.replace(
        tracks,
        ids=tracks.ids[np.diff(offsets) > 0],
        offsets=np.unique(offsets),
        times=np.delete(tracks.times, rows),
        coordinates=[np.delete(values, rows) for values in tracks.coordinates],
    )
