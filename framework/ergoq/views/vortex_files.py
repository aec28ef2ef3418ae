"""Writes the paths and outlines of moving structures as a table, or as GeoJSON for a map."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ergoq.arrays import Floats
from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.structures import Motion

_TREE_COLUMNS = ["parent", "depth", "period"]
_DECIMALS = 6
"""Of a degree: about 10 cm."""


def write_vortex_table(result: Result, path: Path) -> None:
    """A CSV file with a row for each structure and time of its life: its centre, and what is known of it."""
    motion, space = _motion(result), result.space
    structures, moments = np.nonzero(~np.isnan(motion.centres).any(axis=2))
    columns: dict[str, Any] = {"structure": structures, "time": motion.times[moments]}
    if space.epoch is not None:
        columns["date"] = np.array([space.date_at(time) for time in motion.times])[moments]
    for name, values in zip(space.names, motion.centres[structures, moments].T, strict=True):
        columns[f"centre_{name}"] = values
    facts = _facts(result).drop(columns="description")
    pd.DataFrame(columns).join(facts, on="structure").to_csv(path, index=False)


def write_geojson(result: Result, path: Path) -> None:
    """For each structure, its centre's path as a line, and its outline at each time as a polygon (RFC 7946)."""
    motion, space = _motion(result), result.space
    if not space.geographic:
        raise InputError(
            f"GeoJSON holds longitudes and latitudes, and this result has the axes {', '.join(space.names)}. "
            "Export the vortices as a table."
        )
    features = []
    for structure, facts in enumerate(
        json.loads(_facts(result).to_json(orient="records", double_precision=15))
    ):
        alive = np.flatnonzero(~np.isnan(motion.centres[structure]).any(axis=1))
        if len(alive) > 1:
            line = _line(motion.centres[structure, alive, :2])
            features.append(_feature(line, {"structure": structure, "feature": "path", **facts}))
        for moment in alive if motion.outlines.shape[2] else ():
            time = float(motion.times[moment])
            properties = {
                "structure": structure,
                "feature": "outline",
                "time": time,
                "date": space.date_at(time),
            }
            features.append(_feature(_polygon(motion.outlines[structure, moment]), properties))
    collection = {"type": "FeatureCollection", "features": features}
    Path(path).write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")


def _motion(result: Result) -> Motion:
    if result.motion is None:
        reason = result.choices.get("clustering.clusters", {}).get("reason")
        raise InputError(
            "this result has no vortices to write" + (f". Its structures: {reason}" if reason else "")
        )
    return result.motion


def _facts(result: Result) -> pd.DataFrame:
    facts = result.structures.drop(columns=_TREE_COLUMNS)
    for name in ("birth", "death"):
        if name in facts and result.space.epoch is not None:
            facts[f"{name}_date"] = [result.space.date_at(time) for time in facts[name]]
    return facts


def _feature(geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(places: Floats) -> dict[str, Any]:
    """A line, cut where it crosses the date line."""
    places = _unwrapped(places)
    sheets = np.floor((places[:, 0] + 180) / 360)
    parts = [[places[0] - [360 * sheets[0], 0]]]
    for start, end, before, after in zip(places, places[1:], sheets, sheets[1:], strict=False):
        if after != before:
            crossing = _crossing(start, end, 360 * max(before, after) - 180)
            parts[-1].append(crossing - [360 * before, 0])
            parts.append([crossing - [360 * after, 0]])
        parts[-1].append(end - [360 * after, 0])
    return _geometry("LineString", [np.round(part, _DECIMALS).tolist() for part in parts])


def _polygon(outline: Floats) -> dict[str, Any]:
    """An anticlockwise polygon, cut at the date line."""
    ring = _unwrapped(outline)
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        # It goes round a pole, which on the map is an edge.
        pole = math.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    if ring[:-1, 0] @ ring[1:, 1] < ring[1:, 0] @ ring[:-1, 1]:
        ring = ring[::-1]
    sheets = range(math.floor((ring[:, 0].min() + 180) / 360), math.ceil((ring[:, 0].max() + 180) / 360))
    parts = [_clipped(_clipped(ring - [360 * sheet, 0], 180), -180) for sheet in sheets]
    return _geometry("Polygon", [[part.round(_DECIMALS).tolist()] for part in parts if len(part) > 3])


def _clipped(ring: Floats, meridian: float) -> Floats:
    """The part of a closed ring that is on Greenwich's side of a meridian, by Sutherland and Hodgman's rule."""
    inside = ring[:, 0] / meridian <= 1
    kept = []
    for start, end, is_start_in, is_end_in in zip(ring, ring[1:], inside, inside[1:], strict=False):
        if is_start_in:
            kept.append(start)
        if is_start_in != is_end_in:
            kept.append(_crossing(start, end, meridian))
    return np.array(kept + kept[:1]).reshape(-1, 2)


def _crossing(start: Floats, end: Floats, longitude: float) -> Floats:
    return start + (end - start) * (longitude - start[0]) / (end[0] - start[0])


def _unwrapped(places: Floats) -> Floats:
    return np.c_[np.unwrap(places[:, 0], period=360), places[:, 1]]


def _geometry(kind: str, parts: list[Any]) -> dict[str, Any]:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}
