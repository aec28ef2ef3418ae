"""The XML files of TrackMate, the tracker in Fiji."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    import pandas as pd

_COLUMNS = ["track", "t", "x", "y", "z"]


class TrackMate(Reader):
    """A saved TrackMate session, or the tracks that it exports as XML."""

    kind: Literal["trackmate"] = "trackmate"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        from ergoq_plugins.data.tables.decoding import text_head

        return 10 if re.search(rb"<(TrackMate|Tracks)\s", text_head(path, head)[:300]) else 0

    def read(self, path: Path) -> pd.DataFrame:
        import pandas as pd

        from ergoq_plugins.data.tables.markup import read_xml

        notes: list[str] = []
        root = read_xml(path, notes)
        try:
            model = root.find("Model")
            rows, time, length = _exported(root) if model is None else _session(model)
            table = pd.DataFrame(rows, columns=_COLUMNS).astype(float)
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path}: not a whole TrackMate file; it may be truncated. Save it again. ({error})"
            ) from None
        table.attrs = {"units": {"t": time, **dict.fromkeys("xyz", length)}, "notes": notes}
        return table


def _exported(root: Element) -> tuple[list[list[object]], str, str]:
    """The rows, and the units of time and length. Times are saved as frames."""
    interval = float(root.get("frameInterval", 1))
    rows: list[list[object]] = [
        [track, float(spot.attrib["t"]) * interval, *map(spot.get, "xyz")]
        for track, particle in enumerate(root.iter("particle"))
        for spot in particle
    ]
    return rows, root.get("timeUnits", ""), root.get("spaceUnits", "")


def _session(model: Element) -> tuple[list[list[object]], str, str]:
    """The same for a session, in which spots outside the tracks that passed its filters have no track."""
    passed = {each.get("TRACK_ID") for each in model.iter("TrackID")}
    owners = {
        edge.attrib[end]: track.get("TRACK_ID")
        for track in model.iter("Track")
        if track.get("TRACK_ID") in passed
        for edge in track.iter("Edge")
        for end in ("SPOT_SOURCE_ID", "SPOT_TARGET_ID")
    }
    rows: list[list[object]] = [
        [owners.get(spot.attrib["ID"]), *(spot.get(f"POSITION_{axis}") for axis in "TXYZ")]
        for spot in model.iter("Spot")
    ]
    return rows, model.get("timeunits", ""), model.get("spatialunits", "")
