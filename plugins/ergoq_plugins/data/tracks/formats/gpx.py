"""The GPS Exchange Format, versions 1.0 and 1.1."""

from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd

from ergoq import InputError
from ergoq_plugins.data.tables.markup import read_xml
from ergoq_plugins.data.tracks.formats.frames import of_tracks


def read(path: Path) -> pd.DataFrame:
    """A row for each point of a track. The segments of a track are that one track, with gaps."""
    notes: list[str] = []
    root = read_xml(path, notes)
    tracks = root.findall("{*}trk")
    names = [_text(track, "name") for track in tracks]
    if len(set(names) - {None}) < len(names):  # Names are optional, and need not differ.
        names = [str(number) for number in range(1, len(names) + 1)]
    rows = [
        (name, _text(point, "time"), point.get("lon"), point.get("lat"), _text(point, "ele"))
        for name, track in zip(names, tracks, strict=True)
        for point in track.iterfind("{*}trkseg/{*}trkpt")
    ]
    waypoints, routes = len(root.findall("{*}wpt")), len(root.findall("{*}rte"))
    others = f"{waypoints:,} waypoint(s) and {routes:,} route(s)"
    if not rows:
        raise InputError(
            f"{path}: the GPX file holds no recorded track, only {others}. Export the tracks too."
        )
    if waypoints or routes:
        notes.append(f"left out {others}, which are no recorded tracks")
    table = pd.DataFrame(rows, columns=["track", "time", "lon", "lat", "ele"])
    if empty := len(tracks) - table["track"].nunique():
        notes.append(f"left out {empty:,} track(s) with no points")
    table = table.drop(columns=[name for name in ("time", "ele") if table[name].isna().all()])
    return of_tracks(table, {"lon": "degrees_east", "lat": "degrees_north", "ele": "m"}, notes)


def _text(parent: Element, tag: str) -> str | None:
    return (parent.findtext("{*}" + tag) or "").strip() or None
