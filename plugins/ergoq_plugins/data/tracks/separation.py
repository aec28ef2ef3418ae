"""Telling tracks apart in a table that has no id, by whether they zigzag when they are taken for one."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.tracks.clock import read_times
from ergoq_plugins.data.tracks.coordinates import as_floats, is_text, stripped
from ergoq_plugins.data.tracks.dates import day_comes_first
from ergoq_plugins.data.tracks.table import Request, Table

# Cutting one true track at random leaves it as long, or longer. Parting true tracks shortens them by far more.
_LEAST_SHORTENING = 5
_LEAST_MEAN_LENGTH = 3


def separate(table: Table, request: Request, time: list[str], position: list[str]) -> pd.Series | None:
    """Each row's track, if the table is clearly several. A note says what told them apart."""
    texts = [name for name in table.attributes if name not in (*time, *position) and is_text(table[name])]
    if not texts and len(time) == 1 and table[time[0]].is_monotonic_increasing:
        return None
    try:
        if request.day_first is None:
            request = dataclasses.replace(
                request, day_first=day_comes_first([(table.place, table[time[0]])], [])
            )
        times = read_times(table.without_notes(), time, request).values
        points = np.column_stack([as_floats(table, name) for name in position[:2]])
    except InputError:  # The error comes again when they are read for use.
        return None
    known = np.isfinite(times) & (np.abs(points) < 1e18).all(axis=1)
    if known.sum() < 2 * _LEAST_MEAN_LENGTH:
        return None
    longest = _path_length(np.zeros(known.sum(), int), times[known], points[known]) / _LEAST_SHORTENING
    for meaning, labels in _groupings(table, times, texts):
        codes, distinct = pd.factorize(labels[known])
        is_plausible = 1 < len(distinct) <= len(codes) / _LEAST_MEAN_LENGTH and codes.min() >= 0
        if is_plausible and 0 < _path_length(codes, times[known], points[known]) < longest:
            table.notes.append(
                f"no column is named as the id, and one track would zigzag; took {meaning} for it. See system.id"
            )
            return labels
    return None


def _groupings(table: Table, times: Floats, texts: list[str]) -> Iterator[tuple[str, pd.Series]]:
    """Ways to part the rows, each with its meaning in words."""
    for name in texts:
        text = stripped(table[name])
        yield repr(name), text.rename(name)
        if text.iloc[:100].str.contains(r"[/\\]").all():
            yield f"the folder in {name!r}", text.str.replace(r"[/\\][^/\\]*$", "", regex=True).rename(name)
    steps = np.diff(pd.Series(times).ffill().to_numpy())
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    runs = np.append(0, np.cumsum(direction * steps < 0))
    yield "each run of rows in which time goes on", pd.Series(runs)


def _path_length(codes: Array, times: Floats, points: Floats) -> float:
    """The length of all tracks together, each followed in order of time."""
    order = np.lexsort([times, codes])
    lengths = np.linalg.norm(np.diff(points[order], axis=0), axis=1)
    return float(lengths[np.diff(codes[order]) == 0].sum())
