"""What the names and attributes of variables and columns say about them."""

import re
from collections.abc import Mapping
from typing import Any

from ergoq_plugins.data.conventions.units import compass_point, parse_unit

_NAMES = {
    "longitude": "lon long longitude lons longitudes lng lon360 longitude360 navlon xlong londeg glamt",
    "latitude": "lat latitude lats latitudes navlat xlat latdeg gphit",
    "x": "x xs xx xc xpos posx positionx xposition xcoord coordx xcoordinate coordinatex xgrid easting points0",
    "y": "y ys yy yc ypos posy positiony yposition ycoord coordy ycoordinate coordinatey ygrid northing points1",
    "z": "z zs zz zc zpos posz positionz zposition zcoord coordz zcoordinate coordinatez zgrid points2",
    "time": "time t times tt tspan datetime timestamp date dates datenum positiont oceantime validtime "
    "timecounter timevalue",
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES.items() for name in names.split()}
_ROLE_BY_STANDARD_NAME = {
    "longitude": "longitude",
    "latitude": "latitude",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "time": "time",
}
_ROLE_BY_COMPASS_POINT = {"E": "longitude", "W": "longitude", "N": "latitude", "S": "latitude"}
_TEMPERATURE = re.compile(r"(deg(rees?)?[_ ]?|[°º] ?)?(c|f|k|celsius|centigrade|fahrenheit|kelvin)", re.I)


def attribute(attributes: Mapping[Any, Any], *names: str, default: Any = None) -> Any:
    """The first of the attributes `names` that is present, whatever its letter case. Bytes become text."""
    by_lower_case = {str(key).lower(): value for key, value in attributes.items()}
    for name in names:
        if (value := by_lower_case.get(name.lower())) is not None:
            return value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return default


def split_unit(name: object) -> tuple[str, str]:
    """A heading such as ``x [mm]``, ``Time (s)`` or ``U m/s`` as its name and its unit, which may be empty."""
    match = re.fullmatch(r"\s*(.+?)\s*[\[(（［]([^\[\]()（）]*)[\])）］]\s*", str(name))
    match = match or re.fullmatch(r"\s*([a-zA-Z]) +((?:[mcµu]?m|px|pixel)(?:/\w+)?)\s*", str(name))
    return (match[1], match[2].strip()) if match else (str(name).strip(), "")


def plain(name: object) -> str:
    """A name without case, punctuation, unit or struct: ``data.Position_X [mm]`` is ``positionx``."""
    bare = split_unit(name)[0]
    last = bare.rpartition(".")[2]
    return re.sub(r"[\W_]", "", (last if last[:1].isalpha() else bare).lower())


def unit_of(name: object, attributes: Mapping[Any, Any]) -> str:
    """The unit in a variable's attributes, or else in its name; empty if neither has one."""
    return str(attribute(attributes, "units", "unit", default="")).strip() or split_unit(name)[1]


def role_of(name: object, attributes: Mapping[Any, Any] | None = None) -> tuple[str | None, int]:
    """Which of longitude, latitude, x, y, z and time a variable is, and how many signs say so (0 if none).

    The signs are its name, its CF `standard_name`, its CF `axis` and its unit.
    """
    attributes = attributes or {}
    unit = unit_of(name, attributes)
    signs = [
        _ROLE_BY_STANDARD_NAME.get(str(attribute(attributes, "standard_name")).strip().lower()),
        _ROLE_BY_COMPASS_POINT.get(compass_point(unit)),
        _ROLE_BY_NAME.get(plain(name)),
        {"X": "x", "Y": "y", "Z": "z", "T": "time"}.get(str(attribute(attributes, "axis")).strip().upper()),
        "time" if " since " in unit.lower() else None,
    ]
    role = next(filter(None, signs), None)
    if role == "time" and cannot_be_time(unit):  # A temperature is often called t.
        return None, 0
    alike = {"longitude": "x", "latitude": "y"}.get(role or "", role)
    return role, sum(sign in (role, alike) for sign in signs if sign)


def cannot_be_time(unit: str) -> bool:
    """Whether `unit` is that of a temperature, a length or a pressure."""
    known = parse_unit(unit)
    return bool(_TEMPERATURE.fullmatch(unit)) or (known is not None and known.kind in ("length", "pressure"))
