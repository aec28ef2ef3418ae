"""Tables with a row for each time and columns for each track, such as t, x1, y1, x2, y2."""

import re

import numpy as np
import pandas as pd

from ergoq_plugins.data.conventions.names import split_unit
from ergoq_plugins.data.tracks.coordinates import as_floats
from ergoq_plugins.data.tracks.identity import likelihood
from ergoq_plugins.data.tracks.table import Table

_AXIS = re.compile(r"(?<![a-z])(?:[xyz]|lon(?:g|gitude)?|lat(?:itude)?)(?![a-z])", re.I)
_SPELLINGS = {"long": "lon", "longitude": "lon", "latitude": "lat"}


def stacked(table: Table) -> Table:
    """The table with the tracks below one another, if they are side by side."""
    tracks = _columns_by_track(list(table.attributes))
    if not tracks or any(likelihood(table, name) for name in table.attributes):
        return table
    first = next(iter(tracks.values()))
    coordinates = {name for columns in tracks.values() for name in columns.values()}
    attributes = {name: each for name, each in table.attributes.items() if name not in coordinates}
    attributes |= {axis: {"units": table.unit(name)} for axis, name in first.items()}

    def fetch(name: str) -> pd.Series:
        if name in first:
            return pd.Series(np.concatenate([as_floats(table, each[name]) for each in tracks.values()]))
        return pd.concat([table[name]] * len(tracks), ignore_index=True)

    ids = pd.Series(list(tracks))
    ids = ids.astype(int) if ids.str.fullmatch(r"0|[1-9][0-9]{0,15}").all() else ids
    owners = ids.repeat(len(table[next(iter(coordinates))])).reset_index(drop=True)
    layout = "a table with columns for each track"
    return Table(table.place, attributes, fetch, layout, owners, padded=True, notes=table.notes)


def _columns_by_track(names: list[str]) -> dict[str, dict[str, str]]:
    """Each track's column for each axis, if the names differ as those of several tracks do."""
    tracks: dict[str, dict[str, str]] = {}
    for name in names:
        # A heading that repeats has had ".1", ".2" and so on added, as pandas does it.
        heading = re.sub(r"\.\d+$", "", name)
        bare, copy = split_unit(heading)[0], name.removeprefix(heading)
        if len(found := _AXIS.findall(bare)) == 1:
            track = (_AXIS.sub("", bare) + copy).strip(" _-.:") or ("0" if f"{name}.1" in names else "")
            tracks.setdefault(track, {})[_SPELLINGS.get(found[0].lower(), found[0].lower())] = name
    # Names such as x_raw and x_smooth are versions of one track.
    numbered = {track: each for track, each in tracks.items() if re.search(r"\d", track) and len(each) > 1}
    chosen = numbered if len(numbered) > 1 or len(tracks) < 5 else tracks
    axes = {frozenset(each) for each in chosen.values()}
    return chosen if len(chosen) > 1 and "" not in tracks and len(axes) == 1 and len(axes.pop()) > 1 else {}
