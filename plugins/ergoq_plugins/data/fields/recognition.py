"""Whether data that came without a spec are a velocity field."""

import re

import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.conventions.names import attribute, plain, role_of
from ergoq_plugins.data.fields.cells.curved import curved_grid
from ergoq_plugins.data.fields.components import candidates, scalar_candidate
from ergoq_plugins.data.fields.dimensions import NotAGrid, lay_out
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.sources import Sources

_TRACK = re.compile(
    r"(track|traj|trajectory|particle|buoy|drifter|float|platform)(s|id|index|number)?|id|obs"
)
_TABLES = ("text", "parquet", "excel")
_TRACK_FORMATS = ("gpx", "hysplit", "lagranto", "lammps", "openptv", "trackmate")
_LARGE_TABLE = 2**24
_SURE, _NEEDS_OPTIONS = 5, 3


def claim(options: FieldOptions) -> int:
    """5 for a velocity on a grid or mesh, 3 for a grid that needs options or cannot be used, and otherwise 0."""
    try:
        sources = Sources(options)
        if not _worth_reading(sources) or _has_tracks(first := sources.translated(0)):
            return 0
    except InputError:
        return 0
    variables = {str(name): each for name, each in first.variables.items()}
    is_mesh = any(each.attrs.get("cf_role") == "mesh_topology" for each in variables.values())
    is_table = "point" in first.dims
    is_gridded = is_mesh or (not is_table and any(_is_on_a_grid(each) for each in variables.values()))
    if not (is_gridded or candidates(variables) or scalar_candidate(variables)):
        return 0
    is_bare = bool(first.attrs.get("unnamed"))
    try:
        _check_layout(sources)
    except NotAGrid:
        return _NEEDS_OPTIONS * (is_gridded and not is_bare)
    except (InputError, KeyError):
        if is_table:  # With no time it cannot be a track, and the field's error says what is wrong.
            return _NEEDS_OPTIONS * all(
                role_of(name)[0] != "time" and plain(name) != "frame" for name in variables
            )
        return _NEEDS_OPTIONS * (is_gridded and not (is_bare and len(variables) < 4))
    return _SURE


def _check_layout(sources: Sources) -> None:
    number = next((each for each in range(len(sources.files)) if each not in sources.grid_files), 0)
    contents, names = sources.open(number)
    layout = lay_out(contents, next(filter(None, names), ""), sources.vertical_unit, sources.options, "")
    if layout.kind == "curved":  # Tracks with velocities look the same, until their lines cross.
        curved_grid([layout], [], sources.options, is_b_grid=False)


def _is_on_a_grid(variable: xr.Variable) -> bool:
    return sum(size > 1 for size in variable.shape) > 2


def _worth_reading(sources: Sources) -> bool:
    """A large table is read only if its header has velocities and no ids."""
    file = sources.files[0]
    reader = sources.options.readers.choose(file)
    if reader is None or reader.kind in _TRACK_FORMATS:
        return False
    if reader.kind not in _TABLES or file.stat().st_size < _LARGE_TABLE:
        return True
    with file.open("rb") as stream:
        words = re.findall(r"[A-Za-z][\w:]*", stream.read(2048).decode("latin-1"))
    columns = {word: xr.Variable("point", [0.0]) for word in words}
    return bool(candidates(columns)) and not any(_TRACK.fullmatch(plain(word)) for word in words)


def _has_tracks(contents: xr.Dataset) -> bool:
    roles = [str(attribute(each.attrs, "cf_role")) for each in contents.variables.values()]
    return (
        "traj" in str(attribute(contents.attrs, "featureType", "feature_type")).lower()
        or any(role.endswith("_id") for role in roles)
        or any(_TRACK.fullmatch(plain(name)) for name in [*contents.dims, *contents.variables])
    )
