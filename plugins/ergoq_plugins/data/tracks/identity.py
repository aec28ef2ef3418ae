"""Which track each sample belongs to."""

import re
import unicodedata

import numpy as np
import pandas as pd

from ergoq import Array
from ergoq_plugins.data.conventions.names import attribute, plain
from ergoq_plugins.data.tracks.coordinates import is_text
from ergoq_plugins.data.tracks.roles import words
from ergoq_plugins.data.tracks.table import Request, Table, listed

_NUMBER = "(?:ids?|identifier|no|nr|n|num|number|index|idx|name|code|label)"
_USUAL = re.compile(
    rf"ids?|[pt]id|(?:track|traj|trajectory|particle|tracer|buoy|drifter|float|orbit|object|cell)s?{_NUMBER}?"
)
_POSSIBLE = re.compile(
    rf"(?:platform|wmo|imei|mmsi|ptt|argos|tag|animal|individual(?:local)?|device|spotter|sensor|vessel|bead|"
    rf"serial|path|seed|storm){_NUMBER}?|sheet|name|label|identifier|sid"
)


def is_usual_id_name(name: object) -> bool:
    return bool(_USUAL.fullmatch(plain(name)))


def likelihood(table: Table, name: str) -> int:
    """How much a column looks like an id: 3 by its CF role, 2 and 1 by its name, or 0."""
    if attribute(table.attributes[name], "cf_role") == "trajectory_id":
        return 3
    if is_usual_id_name(name):
        return 2
    return int(bool(_POSSIBLE.fullmatch(plain(name))) or "id" in words(name))


def find_id(table: Table, request: Request, time: list[str], taken: list[str]) -> str | None:
    """The column of the id, or None if the table is one track or its shape tells the tracks apart."""
    if request.id is not None:
        return table.column(request.id, "id")
    if table.tracks is not None:
        return None
    ranks = {name: likelihood(table, name) for name in table.attributes if name not in taken}
    named = sorted((name for name in ranks if ranks[name]), key=lambda name: -ranks[name])
    if not time or (len(named) == 1 and ranks[named[0]] > 1 and plain(named[0]) != "id"):
        return named[0] if named else None
    if len(named) == 1 and table[named[0]].iloc[:100_000].duplicated().any():
        return named[0]
    moments = pd.DataFrame({name: table[name] for name in time}).groupby(time, sort=False).ngroup()
    moments = moments.fillna(-1).to_numpy(np.int64)
    shared_times = _repeats(np.zeros_like(moments), moments) > 0.25
    others = [name for name in ranks if not ranks[name] and shared_times and _is_discrete(table[name])]
    for group in ([name for name in named if ranks[name] == rank] for rank in (3, 2, 1)):
        if chosen := _best(table, group, moments):
            return chosen
    # An id that is new in every row numbers the samples, unless the file is one moment of many tracks.
    repeating = [name for name in named if table[name].duplicated().any() or moments.max() == 0]
    if repeating:
        return repeating[0]
    if chosen := _best(table, others, moments):
        table.notes.append(f"took {chosen!r} for the id, as no other column tells the tracks apart")
    return chosen


def _best(table: Table, names: list[str], moments: Array) -> str | None:
    """The column that gives tracks with several samples, at different times. Two that differ are an error."""
    groupings = {name: labelled(table[name])[0] for name in names}
    sound = {
        name: codes
        for name, codes in groupings.items()
        if 0 <= codes.max() < 0.9 * np.count_nonzero(codes >= 0) - 1 and _repeats(codes, moments) <= 0.25
    }
    sound = {name: codes for name, codes in sound.items() if codes.max() > 0} or sound
    first = next(iter(sound), None)
    if first is not None and any(not np.array_equal(sound[first], codes) for codes in sound.values()):
        raise table.ask_for_option(
            f"{listed(sound)} could each be the id, and give different tracks", "id", [first]
        )
    return first


def _repeats(codes: Array, moments: Array) -> float:
    """The share of samples whose track and time an earlier sample has too."""
    known = (codes >= 0) & (moments >= 0)
    pairs = codes[known].astype(np.int64) * (moments.max() + 1) + moments[known]
    return 1 - len(pd.unique(pairs)) / max(1, len(pairs))


def _is_discrete(column: pd.Series) -> bool:
    return is_text(column) or (column.dtype.kind in "iuf" and not (column.dropna() % 1).any())


def labelled(column: pd.Series) -> tuple[Array, Array]:
    """Each row's code, from 0 by first appearance and −1 for none, and the ids as integers or as text."""
    codes, distinct = pd.factorize(column.to_numpy() if column.dtype == np.int64 else column, size_hint=1024)
    labels = pd.Series(np.asarray(distinct))
    labels = labels.infer_objects() if labels.dtype == object else labels
    if labels.dtype.kind == "f" and (labels.abs() < 2**63).all() and not (labels % 1).any():
        labels = labels.astype(np.int64)
    if labels.dtype.kind in "iu":
        return codes, labels.to_numpy()
    text = labels.map(_as_name)
    merged, names = pd.factorize(text.mask(text == ""))
    return np.append(merged, -1)[codes], np.array(list(names), dtype=str)


def _as_name(label: object) -> str:
    """Only an empty id is a missing one: "NA" may be a name."""
    text = label.decode("utf-8", "replace") if isinstance(label, bytes) else str(label)
    return unicodedata.normalize("NFC", text.strip(" \t\0"))
