"""The vertical: which level is the surface, which way is up, and the heights of terrain-following levels."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ergoq_plugins.data.conventions.names import attribute, plain, unit_of
from ergoq_plugins.data.conventions.units import is_stated, parse_speed, parse_unit
from ergoq_plugins.data.fields.coordinates import Coordinate

_LEAST_SURFACE_PRESSURE = 90_000.0
_DECIBAR = 1e4
# The terms of each formula in Appendix D of the CF conventions.
_TERMS = {
    "ocean_sigma_coordinate": {"sigma", "eta", "depth"},
    "ocean_s_coordinate_g1": {"s", "C", "eta", "depth", "depth_c"},
    "ocean_s_coordinate_g2": {"s", "C", "eta", "depth", "depth_c"},
}


def surface_index(levels: Coordinate) -> int | None:
    """The level at the top of the sea or the bottom of the air; None if the file does not tell."""
    values, name = levels.values.astype(float), plain(levels.name)
    standard_name = _text(levels.attributes, "standard_name")
    positive = _text(levels.attributes, "positive")
    unit = parse_unit(levels.unit)
    if unit and unit.kind == "pressure":
        if unit.size == _DECIBAR or "sea_water" in standard_name:
            return int(values.argmin())
        return int(values.argmax()) if values.max() * unit.size >= _LEAST_SURFACE_PRESSURE else None
    if re.match(r"atmosphere_.*(sigma|pressure)|model_level_number|.*hybrid", standard_name) and positive:
        is_sea = "ocean" in standard_name
        return int(values.argmax() if (positive == "down") != is_sea else values.argmin())
    is_height = re.search(r"depth|height|altitude", f"{name} {standard_name}")
    if is_height or standard_name.startswith("ocean_") or (positive and (unit or np.abs(values).max() <= 1)):
        is_air_sigma = positive == "down" and not (is_height or unit or standard_name.startswith("ocean_"))
        return None if is_air_sigma else int(np.abs(values).argmin())
    return None


def describe_surface(levels: Coordinate, index: int) -> str:
    """A note on the level that was taken."""
    value = float(levels.values[index])
    is_air = levels.unit_kind == "pressure" and value == levels.values.max()
    is_air = is_air or bool(re.search("height|alt|atmosphere", f"{levels.name} {levels.attributes}"))
    note = (
        f"Particles stay at the {'lowest' if is_air else 'shallowest'} of {len(levels.values)} levels, "
        f"{levels.name} = {value:g}. system.select.{levels.name} chooses another."
    )
    if follows_terrain(levels) and -1 <= value < -0.5:
        note += " That level is nearer to the sea floor than to the surface, which the file lacks."
    return note


def follows_terrain(levels: Coordinate) -> bool:
    """Whether the levels are fractions of the column, such as sigma, and no heights or pressures."""
    if "formula_terms" in levels.attributes or re.fullmatch(r"s(igma|rho|w)?|sigl..", plain(levels.name)):
        return not levels.unit_kind
    return not levels.unit and bool(re.search("sigma|_s_coord", _text(levels.attributes, "standard_name")))


def why_unusable(levels: Coordinate, contents: xr.Dataset, vertical_unit: str) -> str:
    """Why a vertical velocity in this unit cannot move particles along the levels; empty if it can."""
    speed = parse_speed(vertical_unit)
    if follows_terrain(levels):
        if speed and speed.length.kind == "length" and _formula(levels, contents):
            return ""
        return f"{levels.name} follows the terrain, and the file does not give the heights of its levels"
    if speed and speed.length.kind != levels.unit_kind:
        return f"it is in {speed}, but {levels.name} " + (
            f"is in {levels.unit}" if levels.unit else "has no unit"
        )
    return ""


def points_against(levels: Coordinate, component: Mapping[Any, Any]) -> bool:
    """Whether a vertical velocity with these attributes is positive where its axis falls."""
    if levels.unit_kind == "pressure" or follows_terrain(levels):
        return False
    positive = _text(levels.attributes, "positive")
    is_depth = "depth" in f"{levels.name.lower()} {_text(levels.attributes, 'standard_name')}"
    axis_is_down = positive == "down" or (not positive and is_depth and levels.values[-1] > 0)
    return bool(axis_is_down) != is_downward(component)


def is_downward(component: Mapping[Any, Any]) -> bool:
    """Whether CF attributes make a vertical velocity positive downward."""
    standard_name = _text(component, "standard_name")
    return standard_name.startswith("downward") or (
        not standard_name.startswith("upward") and _text(component, "positive") == "down"
    )


def heights(levels: Coordinate, contents: xr.Dataset, selection: Mapping[Any, int]) -> xr.Variable | None:
    """The height in metres of each node of terrain-following levels, at the time that `selection` picks."""
    formula = _formula(levels, contents)
    if formula is None:
        return None
    kind, names = formula
    terms = {}
    for term, name in names.items():
        variable = contents.variables[name]
        unit = parse_unit(unit_of(name, variable.attrs)) if term in ("eta", "depth", "depth_c") else None
        part = variable.to_base_variable().isel(selection, missing_dims="ignore").compute()
        terms[term] = part.astype(float) * (unit.size if unit else 1.0)
    surface, depth = terms["eta"], terms["depth"]
    if kind == "ocean_sigma_coordinate":
        return surface + terms["sigma"] * (depth + surface)
    s, stretching, critical = terms["s"], terms["C"], terms["depth_c"]
    if kind == "ocean_s_coordinate_g1":
        at_rest = critical * s + (depth - critical) * stretching
        return at_rest + surface * (1 + at_rest / depth)
    return surface + (surface + depth) * (critical * s + depth * stretching) / (critical + depth)


def _formula(levels: Coordinate, contents: xr.Dataset) -> tuple[str, dict[str, str]] | None:
    """The CF name of the levels' formula and the variable for each term, if all are in the file."""
    kind = _text(levels.attributes, "standard_name").removesuffix("_at_w_location")
    names = dict(re.findall(r"(\w+):\s*(\S+)", str(attribute(levels.attributes, "formula_terms"))))
    if set(names) != _TERMS.get(kind) or not set(names.values()) <= set(contents.variables):
        return None
    units = [unit_of(names[term], contents.variables[names[term]].attrs) for term in ("eta", "depth")]
    return None if any(is_stated(each) and not parse_unit(each) for each in units) else (kind, names)


def _text(attributes: Mapping[Any, Any], name: str) -> str:
    return str(attribute(attributes, name, default="")).strip().lower()
