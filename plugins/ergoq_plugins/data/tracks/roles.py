"""Which columns hold the position and the time."""

import re
from collections.abc import Callable

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import cannot_be_time, plain, role_of, split_unit
from ergoq_plugins.data.tracks.clock import read_times
from ergoq_plugins.data.tracks.coordinates import as_floats
from ergoq_plugins.data.tracks.dates import PARTS, is_date, is_time_of_day
from ergoq_plugins.data.tracks.table import IF_A_FIELD, Request, Table, listed

_WORDS = {
    "longitude": "lon long lng longitude",
    "latitude": "lat latitude",
    "x": "x xf",
    "y": "y yf",
    "z": "z zf",
    "time": "t time date datetime timestamp utc juld epoch seconds",
    "frame": "frame frames step timestep slice iteration iter",
}
_ROLE_BY_WORD = {word: role for role, words in _WORDS.items() for word in words.split()}
# A column with one of these words describes a position or a time, and is not one.
_QUALIFIERS = re.compile(
    r"err\w*|std|sd|sigma|unc\w*|var|qc|flag|[uvad]|vel\w*|speed|acc\w*|force|delta|diff|size|min|max|"
    r"start|end|first|last|deploy\w*|lost|birth|zone|rate|interval|wind"
)
_POSITIONS = (("longitude", "latitude"), ("x", "y", "z"), ("x", "y"), ("x", "z"))
_STATES = (r"x\d+", r"points[012]", "[qp]", "east|north")


def words(name: str) -> list[str]:
    """The words of a heading in lower case: ``GPS_Lat``, ``gpsLat`` and ``gps lat (°)`` have the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", split_unit(name)[0])
    return re.findall(r"[^\W_]+", spaced.lower())


def role(table: Table, name: str) -> tuple[str | None, float]:
    """A column's role and the strength of the signs for it. One telling word in its name is half a sign."""
    found, signs = role_of(name, table.attributes[name])
    parts = words(name)
    if any(map(_QUALIFIERS.fullmatch, parts)) and role_of(plain(name))[0] is None:
        return found, signs / 10
    if found is not None:
        return found, signs
    if cannot_be_time(table.unit(name)):
        parts = [word for word in parts if _ROLE_BY_WORD.get(word) not in ("time", "frame")]
    roles = {_ROLE_BY_WORD[word] for word in parts if word in _ROLE_BY_WORD}
    roles = {"frame"} if roles == {"time", "frame"} else roles
    return (roles.pop(), 0.5 + 0.1 / len(parts)) if len(roles) == 1 else (None, 0)


def candidates(table: Table) -> dict[str, list[str]]:
    """For each role that is claimed, the columns with the strongest claim."""
    claims: dict[str, dict[str, float]] = {}
    for name in table.attributes:
        found, signs = role(table, name)
        if found is not None:
            claims.setdefault(found, {})[name] = signs
    return {key: [name for name in each if each[name] == max(each.values())] for key, each in claims.items()}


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
    found = candidates(table)
    if axes := next((axes for axes in _POSITIONS if set(axes) <= set(found)), None):
        chosen = [found[axis][0] for axis in axes]
        for axis in axes:
            if not _agree(found[axis], lambda name: np.round(as_floats(table, name), 3) % 360):
                raise table.ask_for_option(
                    f"{listed(found[axis])} could each be the {axis}", "position", chosen
                )
        if unused := [name for axis in "xyz" if axis not in axes for name in found.get(axis, ())]:
            table.notes.append(
                f"the position is {listed(chosen)}, without {listed(unused)}; see system.position"
            )
        return chosen
    for pattern in _STATES:
        if len(chosen := [name for name in table.attributes if re.fullmatch(pattern, plain(name))]) > 1:
            return sorted(chosen, key=lambda name: int(re.sub(r"\D", "", plain(name)) or 0))
    raise table.ask_for_option(
        f"found no position: neither longitude and latitude, nor x and y {IF_A_FIELD}", "position"
    )


def find_time(table: Table, request: Request, taken: list[str]) -> list[str]:
    """The columns that make up the time; none if the table has no time."""
    if request.time is not None:
        return [table.column(each, "time") for each in request.time]
    if request.times is not None:
        return []
    found, free = candidates(table), [name for name in table.attributes if name not in taken]
    named = [name for name in found.get("time", ()) if name in free]
    if several := _date_and_clock(table, named) or _date_in_parts(table, named):
        return several
    named = (
        named
        or found.get("frame")
        or [name for name in free if plain(name) in ("day", "days", "sec")]
        or [name for name in free if is_date(table[name]) and table[name].nunique() > 1]
    )
    if len(named) > 1:
        named = [name for name in named if name != "T"]  # Beside another time, it is a temperature.
        named = [name for name in named if table[name].nunique() > 1] or named[:1]
    if not _agree(named, lambda name: _standardised(table, name, request)):
        raise table.ask_for_option(f"{listed(named)} could each be the time", "time", named[:1])
    return sorted(named, key=lambda name: not is_date(table[name]))[:1]


def _date_and_clock(table: Table, named: list[str]) -> list[str]:
    timelike = [name for name in table.attributes if role(table, name)[0] == "time"]
    clocks = [name for name in timelike if len(timelike) > 1 and is_time_of_day(table[name])]
    if len(clocks) != 1:
        return []
    days = [
        name for name in timelike if name not in clocks and (is_date(table[name]) or "date" in words(name))
    ]
    if not days or not {*clocks, *days} & set(named):
        return []
    return [max(days, key=lambda name: role(table, name)[1]), *clocks]


def _date_in_parts(table: Table, named: list[str]) -> list[str]:
    parts = {PARTS[plain(name)]: name for name in table.attributes if plain(name) in PARTS}
    if "year" not in parts or any(is_date(table[name]) for name in named):
        return []
    if "month" in parts and "day" in parts:
        return [name for part, name in parts.items() if part != "day of year"]
    if "day of year" not in parts:
        return []
    # A day of the year with a fraction has the hour in it already.
    fractional = (as_floats(table, parts["day of year"]) % 1 > 0).any()
    kept = ("year", "day of year", *(() if fractional else ("hour", "minute", "second")))
    return [parts[part] for part in kept if part in parts]


def _standardised(table: Table, name: str, request: Request) -> Floats:
    """Times without their unit and origin."""
    times = read_times(table, [name], request).values
    return (times - np.nanmin(times)) / (np.nanmax(times) - np.nanmin(times))


def _agree(names: list[str], values: Callable[[str], Floats]) -> bool:
    """Whether the columns say the same, so that it does not matter which is used."""
    try:
        return all(
            np.allclose(values(names[0]), values(name), rtol=0, atol=2e-3, equal_nan=True)
            for name in names[1:]
        )
    except (InputError, ValueError):  # Columns that cannot be read, or differ in length, do not agree.
        return False
