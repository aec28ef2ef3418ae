"""Finds the id, the time and the position among columns that have no names, from how they behave."""

import dataclasses
import itertools

import numpy as np
import pandas as pd

from ergoq import Array, Floats
from ergoq_plugins.systems.tracks.clock import is_date, is_time_of_day
from ergoq_plugins.systems.tracks.coordinates import as_floats, is_text
from ergoq_plugins.systems.tracks.identity import labelled
from ergoq_plugins.systems.tracks.table import Request, Table

_ROWS = 200_000


def infer_columns(table: Table, request: Request) -> Request:
    """`request` with what it left open filled in, if only one reading makes sense of the numbers."""
    names = list(table.attributes)
    id = None if request.id is None else table.column(request.id, "id")
    time = tuple(table.column(each, "time") for each in request.time or ())
    position = tuple(table.column(each, "position") for each in request.position or ())
    if position and (time or request.times is not None):
        return request
    free = [name for name in names if name not in (id, *time, *position)]
    if not time and request.times is None:
        dates = [name for name in free if is_date(table[name])]
        clocks = [name for name in free if is_time_of_day(table[name])]
        time = (*dates, *clocks) if len(dates) < 2 and len(clocks) < 2 else ()
    free = [name for name in free if name not in time]
    for name in free:
        if (
            is_text(table[name])
            and pd.to_numeric(table[name].iloc[:_ROWS], errors="coerce").notna().mean() > 0.5
        ):
            as_floats(table, name)  # A stray word must be reported, and not hide its column from the search.
    numbers = {name: _head(table, name) for name in free if table[name].dtype.kind in "iuf"}
    ids = [id] if id else [name for name in free if _may_be_id(table, name, numbers)]
    if time or request.times is not None:
        moments = {"": _ranks(table, time)}
    else:
        moments = numbers
    readings = _readings(table, ids, moments, bool(id))
    # A time that runs evenly is likelier than a coordinate that happens to grow along every track.
    readings = [each for each in readings if _is_even(moments[each[1]], each[2])] or readings
    if len(readings) > 1:
        # Swapping the id and the time gives tracks too, but only the true ones are smooth.
        scores = [min(_roughness(numbers, each).values(), default=1.0) for each in readings]
        readings = [each for each, score in zip(readings, scores, strict=True) if score <= 5 * min(scores)]
    if len(readings) != 1:
        key = "time" if id or not ids else "id"
        problem = "the columns have no names, and their numbers leave the id and the time in doubt"
        raise table.doubt(f"{problem}; give both, and the position, by number from 0", key, names[:1])
    id, found, _ = readings[0]
    if not position:
        smooth = [name for name, value in _roughness(numbers, readings[0]).items() if value < 0.2]
        # Coordinates stand side by side, and before the other measurements.
        later = names[names.index(smooth[0]) :] if smooth else []
        position = tuple(itertools.takewhile(smooth.__contains__, later))
        rest = tuple(name for name in numbers if name not in (id, found))
        position = rest if len(rest) == 2 or (len(rest) == 3 and len(position) < 2) else position
        if not 2 <= len(position) <= 3:
            problem = "the columns have no names, and it is not clear which hold the position"
            raise table.doubt(problem, "position", (position or rest or names)[:2])
    time = time or ((found,) if found else ())
    table.notes.append(
        f"the columns have no names; counting from 0, took {f'{id} for the id, ' if id else ''}"
        f"{' and '.join(time) or 'none'} for the time and {', '.join(position)} for the position. "
        "Set system.id, system.time and system.position if that is wrong"
    )
    return dataclasses.replace(request, id=id, time=time or None, position=position)


def _head(table: Table, name: str) -> Floats:
    values = table[name].iloc[:_ROWS].to_numpy(float, na_value=np.nan)
    return np.where(np.abs(values) < 1e19, values, np.nan)


def _may_be_id(table: Table, name: str, numbers: dict[str, Floats]) -> bool:
    return is_text(table[name]) or (name in numbers and not np.nan_to_num(numbers[name] % 1).any())


def _ranks(table: Table, time: tuple[str, ...]) -> Floats:
    """Numbers that stand for given times: themselves, or else their order of appearance."""
    if len(time) == 1 and table[time[0]].dtype.kind in "iuf":
        return _head(table, time[0])
    return np.arange(min(_ROWS, len(table[next(iter(table.attributes))])), dtype=float)


def _readings(
    table: Table, ids: list[str], moments: dict[str, Floats], settled: bool
) -> list[tuple[str | None, str, Array]]:
    """Each id and time with which time grows from row to row in the tracks, with those pairs (2, P) of rows."""
    readings: list[tuple[str | None, str, Array]] = []
    for id in [*ids] if settled else [*ids, None]:
        rows = len(next(iter(moments.values()), ()))
        codes = np.zeros(rows, dtype=int) if id is None else labelled(table[id].iloc[:rows])[0]
        order = np.argsort(codes, kind="stable")
        pairs = np.stack([order[:-1], order[1:]])[:, np.diff(codes[order]) == 0]
        if id is not None and table[id].dtype.kind != "O":
            pairs = pairs[:, _head(table, id)[pairs[0]] != -1]
        if pairs.shape[1] < max(1, rows // 2) or (id and not settled and not codes.any()):
            continue
        for name, values in moments.items():
            known = id is None and any(each[1] == name for each in readings)
            if (
                name != id
                and not known
                and np.isfinite(values).mean() > 0.5
                and np.mean(~(values[pairs[1]] <= values[pairs[0]])) > 0.98
            ):
                readings.append((id, name, pairs))
    return readings


def _is_even(times: Floats, pairs: Array) -> bool:
    steps = times[pairs[1]] - times[pairs[0]]
    return bool(np.mean(np.isclose(steps, np.nanmedian(steps), rtol=1e-2, atol=0)) > 0.5)


def _roughness(numbers: dict[str, Floats], reading: tuple[str | None, str, Array]) -> dict[str, float]:
    """Each other column's mean squared step along the tracks: near 0 for a position, and 1 for noise."""
    id, time, pairs = reading
    roughness = {}
    for name, values in numbers.items():
        steps = values[pairs[1]] - values[pairs[0]]
        steps = steps[np.isfinite(steps)]
        if name not in (id, time) and np.count_nonzero(steps) > len(steps) / 2:
            roughness[name] = float(np.mean(steps**2) / (2 * np.nanvar(values)))
    return roughness
