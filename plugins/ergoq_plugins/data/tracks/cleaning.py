"""Sorts samples into tracks, without the incomplete and the repeated ones."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.conventions.times import Times
from ergoq_plugins.data.tracks.table import listed

_MICROSECONDS_PER_DAY = 86_400e6
_MOST_CLASHES = 0.3
"""If a larger share of the samples put a track in a second place, the columns are surely the wrong ones."""


@dataclass(frozen=True)
class Reading:
    """How the source was understood."""

    place: str
    layout: str
    padded: bool
    id: str
    id_given: bool
    time: list[str]
    times: str
    """Their form, in words."""
    position: list[str]
    unused: list[str]
    units: dict[str, str]
    """By the name of each axis."""
    geographic: bool
    periodic_bounds: dict[str, tuple[float, float]]
    """By axis, where the source says that it is periodic."""
    notes: list[str]
    left_out: dict[str, int] = field(default_factory=dict)
    """How many samples, by reason."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """N tracks in order of first appearance, laid end to end, each in order of time."""

    ids: Array
    """(N,)"""
    offsets: Array
    """(N + 1,) track i has the samples from ``offsets[i]`` to before ``offsets[i + 1]``, and at least one."""
    times: Floats
    """(S,)"""
    coordinates: list[Floats]
    """D arrays (S,), in the units of `reading`."""
    time_unit: str
    epoch: datetime | str | None
    """The date at time 0."""
    calendar: str
    reading: Reading


def clean(codes: Array, labels: Array, clock: Times, coordinates: list[Floats], reading: Reading) -> Tracks:
    """Tracks from samples in any order. Sample i is of ``labels[codes[i]]``, or of none if that is −1."""
    times, valid = clock.values, _complete(codes, clock.values, coordinates, reading)
    if reading.left_out:
        lost = np.setdiff1d(pd.unique(codes[~valid]), np.append(pd.unique(codes[valid]), -1))
        if len(lost):
            reading.notes.append(
                f"left out {len(lost):,} track(s) with no complete sample: {listed(labels[lost], 5)}"
            )
        codes, times, *coordinates = (each[valid] for each in (codes, times, *coordinates))
    times, epoch = Times(times, clock.unit, clock.calendar).from_first_day()
    if epoch is not None:
        # Days since 1970 carry rounding errors that depend on how the file spelt them.
        times = np.round(times * _MICROSECONDS_PER_DAY) / _MICROSECONDS_PER_DAY
    lengths = np.bincount(codes, minlength=len(labels))
    if not _in_order(codes, times):
        codes, (times, *coordinates) = _sorted(codes, [times, *coordinates], lengths)
    if len(repeats := _repeats(codes, labels, times, coordinates, reading)):
        lengths -= np.bincount(codes[repeats], minlength=len(labels))
        times, *coordinates = (np.delete(each, repeats) for each in (times, *coordinates))
    offsets = np.append(0, lengths[lengths > 0].cumsum())
    calendar = clock.calendar or "standard"
    return Tracks(labels[lengths > 0], offsets, times, coordinates, clock.unit, epoch, calendar, reading)


def _complete(codes: Array, times: Floats, coordinates: list[Floats], reading: Reading) -> Array:
    """Which samples have a position, a time and an id."""
    valid = np.ones(len(codes), dtype=bool)
    located = np.logical_and.reduce([np.isfinite(values) for values in coordinates])
    for reason, present in {
        "no position": located,
        "no time": np.isfinite(times),
        "no id": codes >= 0,
    }.items():
        if lacking := np.count_nonzero(valid & ~present):
            reading.left_out[reason] = int(lacking)
            valid &= present
    if not valid.any():
        reasons = ", ".join(f"{count:,} with {reason}" for reason, count in reading.left_out.items())
        raise InputError(
            f"{reading.place}: no sample has an id, a time and a position ({reasons or 'there are none'}). "
            "Check the columns."
        )
    return valid


def _repeats(
    codes: Array, labels: Array, times: Floats, coordinates: list[Floats], reading: Reading
) -> Array:
    """The indices of the sorted samples that have the track and the time of the one before."""
    repeats = 1 + np.flatnonzero((times[1:] == times[:-1]) & (codes[1:] == codes[:-1]))
    moved = repeats[np.any([values[repeats] != values[repeats - 1] for values in coordinates], axis=0)]
    if len(moved) > _MOST_CLASHES * len(times) and not reading.id_given:
        raise InputError(
            f"{reading.place}: {len(moved):,} of {len(times):,} samples put a track in two places at once, "
            f"with {reading.id} as the id and {listed(reading.time)} as the time. Name the right columns in "
            f"system.id and system.time. The others are: {listed(reading.unused) or 'none'}."
        )
    if len(moved):
        reading.notes.append(
            f"{len(moved):,} sample(s), the first in track {labels[codes[moved[0]]]}, repeat a time with "
            "another position; the earliest row of each was kept"
        )
    if len(repeats):
        reading.left_out["a repeated time"] = len(repeats)
    return repeats


def _in_order(codes: Array, times: Floats) -> bool:
    """Whether the samples are in order of track, and then of time."""
    if not (codes[1:] >= codes[:-1]).all():
        return False
    return bool(((times[1:] >= times[:-1]) | (codes[1:] != codes[:-1])).all())


def _sorted(codes: Array, columns: list[Floats], lengths: Array) -> tuple[Array, list[Floats]]:
    """The samples in order of track and then of the first column. Those that tie keep their order."""
    owners = np.repeat(np.arange(len(lengths), dtype=np.min_scalar_type(len(lengths))), lengths)
    if len(codes) < 500_000:  # Loading the compiled sort would take longer.
        order = np.lexsort([columns[0], codes])
        return owners, [each[order] for each in columns]
    from ergoq_plugins.data.tracks.sorting import sort_by

    # Files written a moment at a time need only the sort by track.
    ordered = sort_by(codes, lengths, columns)
    if not _in_order(owners, ordered[0]):
        ranks, _ = pd.factorize(columns[0], sort=True)
        codes, *ordered = sort_by(ranks, np.bincount(ranks), [codes.astype(np.int64), *columns])
        ordered = sort_by(codes, lengths, ordered)
    return owners, ordered
