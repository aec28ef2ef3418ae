"""Which columns hold the position and the time."""

import re
from collections.abc import Callable

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.systems.conventions.names import plain, role_of, split_unit
from ergoq_plugins.systems.tracks.clock import PARTS, is_date, is_time_of_day, read_times
from ergoq_plugins.systems.tracks.coordinates import as_floats
from ergoq_plugins.systems.tracks.table import Request, Table, listed

_ROLE_BY_WORD = {
    **dict.fromkeys(["lon", "long", "lng", "longitude"], "longitude"),
    **dict.fromkeys(["lat", "latitude"], "latitude"),
    **{name: name for name in "xyz"},
    **dict.fromkeys(
        ["t", "time", "date", "datetime", "timestamp", "utc", "juld", "epoch", "seconds"], "time"
    ),
    **dict.fromkeys(["frame", "frames", "step", "timestep", "slice", "iteration", "iter"], "frame"),
}
# A column with one of these words describes a position or a time, and is not one.
_QUALIFIERS = re.compile(
    r"err\w*|std|sd|sigma|unc\w*|var|qc|flag|[uvad]|vel\w*|speed|acc\w*|force|delta|diff|size|min|max|"
    r"start|end|first|last|deploy\w*|lost|birth|zone|rate|interval"
)
_STATES = (("x0", "x1", "x2"), ("x1", "x2", "x3"), ("x0", "x1"), ("x1", "x2"), ("q", "p"))


def words(name: str) -> list[str]:
    """The words of a heading in lower case: ``GPS_Lat``, ``gpsLat`` and ``gps lat (°)`` have the same."""
    return re.findall(
        r"[^\W_]+",
        re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", split_unit(name)[0]).lower(),
    )


def role(table: Table, name: str) -> tuple[str | None, float]:
    """A column's role and the strength of the signs for it. One telling word in its name is half a sign."""
    found, signs = role_of(name, table.attributes[name])
    if found is not None:
        return found, signs
    if any(map(_QUALIFIERS.fullmatch, words(name))):
        return None, 0
    roles = {_ROLE_BY_WORD[word] for word in words(name) if word in _ROLE_BY_WORD}
    roles = {"frame"} if roles == {"time", "frame"} else roles
    return (roles.pop(), 0.5 + 0.1 / len(words(name))) if len(roles) == 1 else (None, 0)


def candidates(table: Table, wanted: str) -> list[str]:
    """The columns with the strongest claim to a role."""
    signs = {name: found[1] for name in table.attributes if (found := role(table, name))[0] == wanted}
    return [name for name in signs if signs[name] == max(signs.values())]


def find_position(table: Table, request: Request) -> list[str]:
    """The columns of the position, longitude first."""
    if request.position is not None:
        names = [table.column(each, "position") for each in request.position]
        if len(set(names)) < len(names):
            raise InputError(f"system.position: a column is given twice in {names}")
        roles = [role(table, name)[0] for name in names]
        if "longitude" in roles and "latitude" in roles:
            pair = [names[roles.index("longitude")], names[roles.index("latitude")]]
            return pair + [name for name in names if name not in pair]
        return names
    found = {each: candidates(table, each) for each in ("longitude", "latitude", "x", "y", "z")}
    for axes in (("longitude", "latitude"), ("x", "y", "z"), ("x", "y"), ("x", "z")):
        if all(found[axis] for axis in axes):
            chosen = [found[axis][0] for axis in axes]
            for axis in axes:
                if not _agree(found[axis], lambda name: np.round(as_floats(table, name), 3) % 360):
                    raise table.doubt(f"{listed(found[axis])} could each be the {axis}", "position", chosen)
            if unused := [name for axis in "xyz" for name in found[axis] if axis not in axes]:
                table.notes.append(
                    f"the position is {listed(chosen)}, without {listed(unused)}; see system.position"
                )
            return chosen
    by_plain_name = {plain(name): name for name in table.attributes}
    for state in _STATES:
        if all(name in by_plain_name for name in state):
            return [by_plain_name[name] for name in state]
    example = list(table.attributes)[-2:]
    raise table.doubt("found no position: neither longitude and latitude, nor x and y", "position", example)


def find_time(table: Table, request: Request, taken: list[str]) -> list[str]:
    """The columns that make up the time; none if the table has no time."""
    if request.time is not None:
        return [table.column(each, "time") for each in request.time]
    if request.times is not None:
        return []
    named = [name for name in candidates(table, "time") if name not in taken]
    timelike = [name for name in table.attributes if role(table, name)[0] == "time"]
    clocks = [name for name in timelike if is_time_of_day(table[name])]
    days = [
        name for name in timelike if name not in clocks and (is_date(table[name]) or "date" in words(name))
    ]
    if len(clocks) == 1 and days and {*clocks, *days} & set(named):
        return [max(days, key=lambda name: role(table, name)[1]), *clocks]
    parts = {PARTS[plain(name)]: name for name in table.attributes if plain(name) in PARTS}
    whole_date = "year" in parts and ({"month", "day"} <= set(parts) or "day of year" in parts)
    if whole_date and not any(is_date(table[name]) for name in named):
        if "day of year" in parts and not {"month", "day"} <= set(parts):
            fractional = (as_floats(table, parts["day of year"]) % 1 > 0).any()
            return [parts["year"], parts["day of year"]] if fractional else list(parts.values())
        return [name for part, name in parts.items() if part != "day of year"]
    free = [name for name in table.attributes if name not in taken]
    named = (
        named
        or candidates(table, "frame")
        or [name for name in free if plain(name) in ("day", "days", "sec")]
    )
    if not named and table.tracks is None:
        named = [name for name in free if is_date(table[name]) and table[name].nunique() > 1]
    if len(named) > 1:
        named = [name for name in named if table[name].nunique() > 1] or named[:1]
    if not _agree(named, lambda name: _standardised(table, name, request)):
        raise table.doubt(f"{listed(named)} could each be the time", "time", named[:1])
    return sorted(named, key=lambda name: not is_date(table[name]))[:1]


def _standardised(table: Table, name: str, request: Request) -> Floats:
    """Times without their unit and origin."""
    times = read_times(table, [name], request, request.day_first).values
    return (times - np.nanmin(times)) / (np.nanmax(times) - np.nanmin(times))


def _agree(names: list[str], values: Callable[[str], Floats]) -> bool:
    """Whether the columns say the same, so that it does not matter which is used."""
    try:
        return all(np.allclose(values(names[0]), values(name), 0, 2e-3, True) for name in names[1:])
    except InputError:
        return False
