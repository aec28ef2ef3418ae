"""The positions of all files in one set of units: degrees east and north on the globe, or else the first file's."""

import re
from dataclasses import dataclass

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.names import split_unit
from ergoq_plugins.data.conventions.units import compass_point, is_stated, parse_unit
from ergoq_plugins.data.tracks.coordinates import as_floats, without_fills
from ergoq_plugins.data.tracks.parts import Part
from ergoq_plugins.data.tracks.table import Request, listed

# What people put in brackets after "Latitude" that means plain degrees, such as "(decimal deg., WGS84)".
_REMARK = re.compile(
    r"(?:\W|_|\d|degrees?|degs?|º|decimal|dec|d|wgs|nad|epsg|gps|to|true|positive|east|north|e|n|lat|lon)*",
    re.I,
)
# Names of a longitude that counts westward, and of a latitude that counts southward.
_NAMED_REVERSED = (
    re.compile(r"(?i:(?:°|deg(?:rees)?)[_ ]?w|[_ ]west)$|[a-z][_ ]?W$"),
    re.compile(r"(?i:(?:° ?|deg(?:rees)?[_ ])s|[_ ]south)$|[a-z][_ ]?S$"),
)
_LONGEST_REMARK = 40
_MOST_OFF_THE_GLOBE = 0.01


@dataclass(frozen=True)
class Positions:
    """Where the samples are.

    Attributes:
        coordinates: D arrays (S,), with NaN for what is missing.
        columns: What the first file calls them.
        units: By the name of each axis.
        geographic: Whether the first two are longitude and latitude, in degrees.
    """

    coordinates: list[Floats]
    columns: list[str]
    units: dict[str, str]
    geographic: bool


def read_positions(parts: list[Part], request: Request, notes: list[str]) -> Positions:
    first = parts[0]
    _check_same_columns(parts)
    geographic = _is_geographic(first)
    coordinates = []
    for axis in range(len(first.position)):
        pieces = [as_floats(part.table, part.position[axis]) for part in parts]
        values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        values = without_fills(values, first.position[axis], request.fill_value, notes)
        # Fill values are found first, as they are in the files' own units.
        pieces = np.split(values, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int))
        if geographic and axis < 2:
            factors = [
                _to_degrees(part, axis, piece, notes) for part, piece in zip(parts, pieces, strict=True)
            ]
        else:
            factors = [_to_unit_of(first, part, axis, notes) for part in parts]
        if not all(np.all(factor == 1) for factor in factors):
            values = np.concatenate([piece * factor for piece, factor in zip(pieces, factors, strict=True)])
        coordinates.append(values)
    has_depth = request.position is None and len(coordinates) == 3
    if has_depth and not np.fmin.reduce(coordinates[2]) < np.fmax.reduce(coordinates[2]):
        notes.append(f"left out {first.position[2]!r}, which never changes")
        coordinates.pop()
    columns = first.position[: len(coordinates)]
    # Degrees east or north are shown by their sign on a globe, and are wrong on a plane.
    units = ["" if compass_point(unit) else unit for unit in map(first.table.unit, columns)]
    if geographic:
        coordinates[1] = _latitudes_on_the_globe(first, coordinates, notes)
        units[:2] = "", ""
    names = _axis_names(columns, geographic=geographic)
    return Positions(coordinates, columns, dict(zip(names, units, strict=True)), geographic)


def _check_same_columns(parts: list[Part]) -> None:
    first = parts[0]
    for part in parts:
        if part.position != first.position and part.roles() != first.roles():
            raise InputError(
                f"{part.table.place} has the position {listed(part.position)}, but {first.table.place} has "
                f"{listed(first.position)}. Set system.position, or narrow system.path."
            )


def _is_geographic(part: Part) -> bool:
    geographic = part.request.geographic
    if geographic is None:
        unit = parse_unit(part.table.unit(part.position[0]))
        is_length = unit is not None and unit.kind == "length"
        return part.roles()[:2] == ["longitude", "latitude"] and not is_length
    if geographic and len(part.position) < 2:
        raise InputError("system.geographic: needs a longitude and a latitude in system.position")
    return geographic


def _to_degrees(part: Part, axis: int, values: Floats, notes: list[str]) -> float | Floats:
    """What turns one file's longitudes or latitudes into degrees east or north: one factor, or one for each."""
    name = part.position[axis]
    text = part.table.unit(name)
    side = ("west", "south")[axis]
    size = _degrees_in(text)
    if size is None and not part.request.geographic:
        raise InputError(
            f"{part.table.place}: {name!r} is in {text!r}, which is not known as an angle. If the numbers are "
            "degrees east and north, set system.geographic = true; if they are on a plane, set it to false."
        )
    size = size or 1.0
    if name in part.signs:
        notes.append(f"took the sign of {name!r} from the column of compass points beside it")
        return abs(size) * np.where(values < 0, 1, part.signs[name])
    if _NAMED_REVERSED[axis].search(split_unit(name)[0]):
        size = -abs(size)
    if size < 0 and not (values > 0).any():
        notes.append(
            f"{name!r} is said to count {side}ward, but its numbers are negative already, and were kept so"
        )
        return -size
    if size < 0:
        notes.append(f"{name!r} counts {side}ward, so its sign was turned")
    return size


def _degrees_in(text: str) -> float | None:
    """The size of a unit of longitude or latitude; negative if it counts to the west or the south."""
    if text.lower().removeprefix("positive ") in ("s", "w", "south", "west"):
        return -1.0
    unit = parse_unit(text)
    if unit is not None and unit.kind == "angle":
        return unit.size
    if unit is not None and unit.kind == "number" and unit.size < 1:  # Such as "1e-7", for whole numbers.
        return unit.size
    is_remark = len(text) <= _LONGEST_REMARK and _REMARK.fullmatch(text)
    return 1.0 if is_remark or not is_stated(text) else None


def _to_unit_of(first: Part, part: Part, axis: int, notes: list[str]) -> float:
    """What turns one file's coordinate into the unit that it has in the first."""
    name = part.position[axis]
    own, wanted = part.table.unit(name), first.table.unit(first.position[axis])
    if own == wanted or not (is_stated(own) or is_stated(wanted)):
        return 1.0
    if not (is_stated(own) and is_stated(wanted)):
        notes.append(
            f"only some files give a unit for {split_unit(name)[0]!r}; all were taken to be in {own or wanted}"
        )
        return 1.0
    own_unit, wanted_unit = parse_unit(own), parse_unit(wanted)
    factor = own_unit.factor_to(wanted_unit) if own_unit and wanted_unit else None
    if factor is None:
        raise InputError(
            f"{part.table.place} has {name!r} in {own}, but {first.table.place} has it in {wanted}, and one "
            "cannot be converted to the other. Give them the same unit, or narrow system.path."
        )
    if factor != 1:
        notes.append(f"converted {split_unit(name)[0]!r} from {own} to {wanted}, as in the first file")
    return factor


def _latitudes_on_the_globe(part: Part, coordinates: list[Floats], notes: list[str]) -> Floats:
    """The latitudes, with NaN for a few stray positions that are not on the globe. Many are an error."""
    longitude, latitude = coordinates[:2]
    # A pole in radians and single precision is a little over 90°.
    beyond = (np.abs(latitude) > 90.00001) | (np.abs(longitude) > 3600)
    count = np.count_nonzero(beyond)
    if np.fmax.reduce(latitude) > 90 or np.fmin.reduce(latitude) < -90:
        latitude = np.where(beyond, latitude, latitude.clip(-90, 90))
    if not count:
        return latitude
    example = f"({longitude[beyond.argmax()]:g}, {latitude[beyond.argmax()]:g})"
    if count > _MOST_OFF_THE_GLOBE * len(beyond) and len(np.unique(latitude[beyond])) > 1:
        raise InputError(
            f"{part.table.place}: {listed(part.position[:2])} hold positions such as {example}, which "
            "are not longitude and latitude in degrees. Check that the columns are not swapped; if they "
            "are on a plane, set system.geographic = false."
        )
    notes.append(f"{count:,} position(s) such as {example} are not on the globe, and count as missing")
    return np.where(beyond, np.nan, latitude)


def _axis_names(columns: list[str], *, geographic: bool) -> list[str]:
    if all(name.isdigit() for name in columns):
        if len(columns) > 3:
            return [f"x{number + 1}" for number in range(len(columns))]
        usual = ["longitude", "latitude", "z"] if geographic else ["x", "y", "z"]
        return usual[: len(columns)]
    names = [split_unit(name)[0] for name in columns]
    return names if len(set(names)) == len(names) else columns
