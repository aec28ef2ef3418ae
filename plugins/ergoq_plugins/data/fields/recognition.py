"""Whether data that came without a spec are a velocity field."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.conventions.names import attribute, plain, role_of
from ergoq_plugins.data.fields.components import candidates
from ergoq_plugins.data.fields.dimensions import NotRectilinear, lay_out
from ergoq_plugins.data.fields.sources import Sources

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity

_TRACK = re.compile(
    r"(track|traj|trajectory|particle|buoy|drifter|float|platform)(s|id|index|number)?|id|obs"
)
_TABLES = ("text", "parquet", "excel")
_LARGE_TABLE = 2**24


def claim(options: Velocity) -> int:
    """5 for a velocity on a grid, 3 for a grid that needs options or cannot be used, and otherwise 0."""
    try:
        sources = Sources(options)
        if not _worth_reading(sources) or _has_tracks(first := sources.raw(0)):
            return 0
        is_table = "point" in first.dims
        is_gridded = not is_table and any(each.ndim > 2 for each in first.variables.values())
        if not (is_gridded or candidates({str(name): each for name, each in first.variables.items()})):
            return 0
    except InputError:
        return 0
    try:
        contents, names = sources.open(0)
        lay_out(contents, next(filter(None, names), ""), len(names) == 3, options, "")
    except NotRectilinear:
        return 3 * (is_gridded and not first.attrs.get("unnamed"))
    except (InputError, KeyError):
        if is_table:  # With no time it cannot be a track, and the field's error says what is wrong.
            return 3 * all(role_of(name)[0] != "time" and plain(name) != "frame" for name in first.variables)
        return 3 * (is_gridded and not (first.attrs.get("unnamed") and len(first.variables) < 4))
    return 5


def _worth_reading(sources: Sources) -> bool:
    """A large table is read only if its header has velocities and no ids."""
    file = sources.files[0]
    reader = sources.options.readers.choose(file)
    if reader is None or reader.kind not in _TABLES or file.stat().st_size < _LARGE_TABLE:
        return reader is not None
    with file.open("rb") as stream:
        words = re.findall(r"[A-Za-z][\w:]*", stream.read(2048).decode("latin-1"))
    columns = {word: xr.Variable("point", [0.0]) for word in words}
    return bool(candidates(columns)) and not any(_TRACK.fullmatch(plain(word)) for word in words)


def _has_tracks(contents: xr.Dataset) -> bool:
    return (
        "traj" in str(attribute(contents.attrs, "featureType", "feature_type")).lower()
        or any(attribute(each.attrs, "cf_role") for each in contents.variables.values())
        or any(_TRACK.fullmatch(plain(name)) for name in [*contents.dims, *contents.variables])
    )
