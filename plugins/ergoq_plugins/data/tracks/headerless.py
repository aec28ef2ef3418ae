"""Finds the id, the time and the position among columns that have no names, from how they behave."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ergoq import Array, Floats
from ergoq_plugins.data.tracks.coordinates import HUGE, as_floats, is_text
from ergoq_plugins.data.tracks.dates import is_date, is_time_of_day
from ergoq_plugins.data.tracks.identity import labelled
from ergoq_plugins.data.tracks.table import IF_A_FIELD, Request, Table

_ROWS = 200_000


class _Guess(NamedTuple):
    id: str | None
    time: str
    """Empty where the time is known already."""
    pairs: Array
    """(2, P) rows that follow one another in a track."""


def infer_columns(table: Table, request: Request) -> Request:
    """`request` with what it left open filled in, if only one reading makes sense of the numbers."""
    id = None if request.id is None else table.column(request.id, "id")
    time = tuple(table.column(each, "time") for each in request.time or ())
    position = tuple(table.column(each, "position") for each in request.position or ())
    if position and (time or request.times is not None):
        return request
    free = [name for name in table.attributes if name not in (id, *time, *position)]
    if not time and request.times is None:
        dates = [name for name in free if is_date(table[name])]
        clocks = [name for name in free if is_time_of_day(table[name])]
        time = (*dates, *clocks) if len(dates) < 2 and len(clocks) < 2 else ()
    free = [name for name in free if name not in time]
    numbers = {name: _head(table, name) for name in free if _holds_numbers(table, name)}
    ids = [id] if id else [name for name in free if name not in numbers or _are_whole(numbers[name])]
    moments = {"": _ranks(table, time)} if time or request.times is not None else numbers
    guesses = _likeliest(_guesses(table, ids, moments, id_is_given=bool(id)), moments, numbers)
    if len(guesses) != 1:
        problem = "the columns have no names, and their numbers leave the id and the time in doubt"
        key = "time" if id or not ids else "id"
        raise table.ask_for_option(
            f"{problem} {IF_A_FIELD}; give both, and the position, by number from 0", key, ["0"]
        )
    id, found, _ = guesses[0]
    position = position or _position(table, numbers, guesses[0])
    time = time or ((found,) if found else ())
    table.notes.append(
        f"the columns have no names; counting from 0, took {f'{id} for the id, ' if id else ''}"
        f"{' and '.join(time) or 'none'} for the time and {', '.join(position)} for the position. "
        "Set system.id, system.time and system.position if that is wrong"
    )
    return dataclasses.replace(request, id=id, time=time or None, position=position)


def _holds_numbers(table: Table, name: str) -> bool:
    """A stray word must be reported, and not hide its column from the search."""
    column = table[name].iloc[:_ROWS]
    if is_text(column):
        return pd.to_numeric(column, errors="coerce").notna().mean() > 0.5 and not column.str.isdigit().all()
    return column.dtype.kind in "iuf"


def _head(table: Table, name: str) -> Floats:
    values = as_floats(table, name)[:_ROWS]
    return np.where(np.abs(values) < HUGE, values, np.nan)


def _are_whole(values: Floats) -> bool:
    return not np.nan_to_num(values % 1).any()


def _ranks(table: Table, time: tuple[str, ...]) -> Floats:
    """Numbers that stand for given times: themselves, or else their order of appearance."""
    if len(time) == 1 and table[time[0]].dtype.kind in "iuf":
        return _head(table, time[0])
    return np.arange(min(_ROWS, len(table[next(iter(table.attributes))])), dtype=float)


def _guesses(table: Table, ids: list[str], moments: dict[str, Floats], *, id_is_given: bool) -> list[_Guess]:
    """Each id and time with which time grows from row to row in the tracks."""
    guesses: list[_Guess] = []
    rows = len(next(iter(moments.values()), ()))
    for id in [*ids] if id_is_given else [*ids, None]:
        codes, labels = (np.zeros(rows, int), np.zeros(1)) if id is None else labelled(table[id].iloc[:rows])
        order = np.argsort(codes, kind="stable")
        pairs = np.stack([order[:-1], order[1:]])[:, np.diff(codes[order]) == 0]
        pairs = pairs[:, ~np.isin(codes[pairs[0]], np.flatnonzero(labels.astype(str) == "-1"))]
        if pairs.shape[1] < max(1, rows // 2) or (id and not id_is_given and not codes.any()):
            continue
        for name, values in moments.items():
            # One track is guessed only with a time that makes no tracks with an id.
            if name == id or (id is None and any(each.time == name for each in guesses)):
                continue
            if np.isfinite(values).mean() > 0.5 and np.mean(values[pairs[1]] <= values[pairs[0]]) < 0.02:
                guesses.append(_Guess(id, name, pairs))
    return guesses


def _likeliest(guesses: list[_Guess], moments: dict[str, Floats], numbers: dict[str, Floats]) -> list[_Guess]:
    # A time that runs evenly is likelier than a coordinate that happens to grow along every track.
    guesses = [each for each in guesses if _is_even(moments[each.time], each.pairs)] or guesses
    if len(guesses) < 2:
        return guesses
    # Swapping the id and the time gives tracks too, but only the true ones are smooth.
    scores = [min(_roughness_by_column(numbers, each).values(), default=1.0) for each in guesses]
    return [each for each, score in zip(guesses, scores, strict=True) if score <= 5 * min(scores)]


def _position(table: Table, numbers: dict[str, Floats], guess: _Guess) -> tuple[str, ...]:
    """Coordinates are smooth, stand side by side, and come before the other measurements."""
    names = list(table.attributes)
    rest = tuple(name for name in numbers if name not in (guess.id, guess.time))
    smooth = [name for name, value in _roughness_by_column(numbers, guess).items() if value < 0.2]
    from_first_smooth = names[names.index(smooth[0]) :] if smooth else []
    position = tuple(itertools.takewhile(smooth.__contains__, from_first_smooth))
    if len(rest) == 2 or (len(rest) == 3 and len(position) < 2):
        return rest
    if len(rest) == 9:  # As MyPTV writes them: position, velocity and acceleration.
        return rest[:3]
    if not 2 <= len(position) <= 3:
        problem = "the columns have no names, and it is not clear which hold the position"
        raise table.ask_for_option(problem, "position", position[:2] if len(position) > 1 else ())
    return position


def _is_even(times: Floats, pairs: Array) -> bool:
    steps = times[pairs[1]] - times[pairs[0]]
    return bool(np.mean(np.isclose(steps, np.nanmedian(steps), rtol=1e-2, atol=0)) > 0.5)


def _roughness_by_column(numbers: dict[str, Floats], guess: _Guess) -> dict[str, float]:
    """That of each other column that mostly changes along the tracks."""
    found = {}
    for name, values in numbers.items():
        steps = _steps(values, guess.pairs)
        if name not in (guess.id, guess.time) and np.count_nonzero(steps) > len(steps) / 2:
            found[name] = roughness(values, guess.pairs)
    return found


def roughness(values: Floats, pairs: Array) -> float:
    """The mean squared step between (2, P) `pairs` of rows: near 0 for what is smooth, and 1 for noise."""
    steps = _steps(values, pairs)
    return float(np.mean(steps**2) / (2 * np.nanvar(values))) if steps.any() else 0.0


def _steps(values: Floats, pairs: Array) -> Floats:
    steps = values[pairs[1]] - values[pairs[0]]
    return steps[np.isfinite(steps)]
