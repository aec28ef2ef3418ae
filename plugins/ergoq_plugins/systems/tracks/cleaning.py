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
    points: Floats
    """(S, D) as the source has them."""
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
    rows = None if valid.all() else np.flatnonzero(valid)
    times = clock.values if rows is None else clock.values[rows]
    times, epoch = Times(times, clock.unit, clock.calendar).from_first_day()
    if epoch is not None:
        # Days since 1970 carry rounding errors that depend on how the file spelt them.
        times = np.round(times * _MICROSECONDS_PER_DAY) / _MICROSECONDS_PER_DAY
    named, codes = codes, codes if rows is None else codes[rows]
    if (order := _order(codes, times, len(labels))) is not None:
        codes, times, rows = codes[order], times[order], order if rows is None else rows[order]
    points = np.empty((len(times), len(coordinates)))
    for axis, values in enumerate(coordinates):
        points[:, axis] = values if rows is None else values[rows]
    repeats = 1 + np.flatnonzero((times[1:] == times[:-1]) & (codes[1:] == codes[:-1]))
    if len(repeats):
        moved = repeats[(points[repeats] != points[repeats - 1]).any(axis=1)]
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
        codes, times, points = (np.delete(each, repeats, axis=0) for each in (codes, times, points))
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
        points,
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


def _order(codes: Array, times: Floats, count: int) -> Array | None:
    """The stable order by track and then by time; None if the samples are in it."""

    def in_time(codes: Array, times: Floats) -> bool:
        return bool(((times[1:] >= times[:-1]) | (codes[1:] != codes[:-1])).all())

    if (codes[1:] >= codes[:-1]).all() and in_time(codes, times):
        return None
    # Files written a moment at a time need only the sort by track.
    order = _stable_order(codes, count)
    if in_time(codes[order], times[order]):
        return order
    ranks, moments = pd.factorize(times, sort=True)
    by_time = _stable_order(ranks, len(moments))
    return by_time[_stable_order(codes[by_time], count)]


def _stable_order(keys: Array, count: int) -> Array:
    """A radix sort of keys below `count`: NumPy sorts 16 bits at a time in linear time."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, count.bit_length(), 16):
        order = order[np.argsort((keys[order] >> shift).astype(np.uint16), kind="stable")]
    return order
