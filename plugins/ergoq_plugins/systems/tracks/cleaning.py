"""Sorts samples into tracks, without the incomplete and the repeated ones."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.systems.conventions.times import Times
from ergoq_plugins.systems.tracks.table import listed

_MICROSECONDS_PER_DAY = 86_400e6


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
    """D arrays (S,), as the source has them."""
    units: dict[str, str]
    """By the name of each axis."""
    geographic: bool
    time_unit: str
    epoch: datetime | None
    reading: dict[str, Any]
    """How the source was understood."""
    left_out: dict[str, int]
    """How many samples, by reason."""
    notes: list[str]


def clashes(codes: Array, times: Floats, coordinate: Floats) -> int:
    """How many samples put a track in a second place at one time."""
    samples = pd.DataFrame({"code": codes, "time": times, "place": coordinate})[codes >= 0].dropna()
    return int(samples.drop_duplicates().duplicated(["code", "time"]).sum())


def clean(
    codes: Array,
    labels: Array,
    clock: Times,
    coordinates: list[Floats],
    units: dict[str, str],
    geographic: bool,
    reading: dict[str, Any],
    notes: list[str],
    place: str,
    id_given: bool,
) -> Tracks:
    """Tracks from samples in any order. Sample i belongs to ``labels[codes[i]]``, or to none if that is −1."""
    valid, left_out = _complete(codes, clock.values, coordinates)
    if not valid.any():
        reasons = (
            ", ".join(f"{count:,} with {reason}" for reason, count in left_out.items()) or "there are none"
        )
        raise InputError(
            f"{place}: no sample has an id, a time and a position ({reasons}). Check the columns."
        )
    named, times = codes, clock.values
    if left_out:
        codes, times, coordinates = codes[valid], times[valid], [values[valid] for values in coordinates]
    times, epoch = Times(times, clock.unit, clock.calendar).from_first_day()
    if epoch is not None:
        # Days since 1970 carry rounding errors that depend on how the file spelt them.
        times = np.round(times * _MICROSECONDS_PER_DAY) / _MICROSECONDS_PER_DAY
    lengths = np.bincount(codes, minlength=len(labels))
    if not _in_order(codes, times):
        codes, times, coordinates = _sorted(codes, times, coordinates, lengths)
    repeats = 1 + np.flatnonzero((times[1:] == times[:-1]) & (codes[1:] == codes[:-1]))
    if len(repeats):
        moved = repeats[np.any([values[repeats] != values[repeats - 1] for values in coordinates], axis=0)]
        if len(moved) > 0.3 * len(times) and not id_given:
            raise InputError(
                f"{place}: {len(moved):,} of {len(times):,} samples put a track in two places at once, with "
                f"{reading['id']} as the id and {reading['time']} as the time. Name the right columns in system.id "
                f"and system.time. The others are: {listed(reading['unused']) or 'none'}."
            )
        left_out["a repeated time"] = len(repeats)
        if len(moved):
            notes.append(
                f"{len(moved):,} sample(s), the first in track {labels[codes[moved[0]]]}, repeat a time with "
                "another position; the earliest row of each was kept"
            )
        codes, times, *coordinates = (np.delete(each, repeats) for each in (codes, times, *coordinates))
        lengths = np.bincount(codes, minlength=len(labels))
    if not lengths.all():
        empty = labels[(lengths == 0) & (np.bincount(named[named >= 0], minlength=len(labels)) > 0)]
        notes += [f"left out {len(empty):,} track(s) with no complete sample: {listed(empty, 5)}"] * bool(
            len(empty)
        )
    offsets = np.concatenate([[0], np.cumsum(lengths[lengths > 0])])
    return Tracks(
        labels[lengths > 0],
        offsets,
        times,
        coordinates,
        units,
        geographic,
        clock.unit,
        epoch,
        reading,
        left_out,
        notes,
    )


def _complete(codes: Array, times: Floats, coordinates: list[Floats]) -> tuple[Array, dict[str, int]]:
    """Which samples have everything, and how many lack what."""
    valid, left_out = np.ones(len(codes), dtype=bool), {}
    located = np.logical_and.reduce([np.isfinite(values) for values in coordinates])
    for reason, present in {
        "no position": located,
        "no time": np.isfinite(times),
        "no id": codes >= 0,
    }.items():
        if lacking := np.count_nonzero(valid & ~present):
            left_out[reason] = int(lacking)
            valid &= present
    return valid, left_out


def _in_order(codes: Array, times: Floats) -> bool:
    """Whether the samples are in order of track, and then of time."""
    if not (codes[1:] >= codes[:-1]).all():
        return False
    return bool(((times[1:] >= times[:-1]) | (codes[1:] != codes[:-1])).all())


def _sorted(
    codes: Array, times: Floats, coordinates: list[Floats], lengths: Array
) -> tuple[Array, Floats, list[Floats]]:
    """The samples in order of track and then of time. Those that tie keep their order."""
    from ergoq_plugins.systems.tracks.sorting import sort_by

    owners = np.repeat(np.arange(len(lengths), dtype=np.min_scalar_type(len(lengths))), lengths)
    # Files written a moment at a time need only the sort by track.
    ordered = sort_by(codes, lengths, [times, *coordinates])
    if not _in_order(owners, ordered[0]):
        ranks, _ = pd.factorize(times, sort=True)
        codes, *ordered = sort_by(ranks, np.bincount(ranks), [codes.astype(np.int64), times, *coordinates])
        ordered = sort_by(codes, lengths, ordered)
    return owners, ordered[0], ordered[1:]
