"""The trajectory endpoints of NOAA's HYSPLIT, described at https://www.ready.noaa.gov/HYSPLIT_trajinfo.php."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.tables.decoding import read_program_output
from ergoq_plugins.data.tables.numbers import note_if_cut, read_rows, separated
from ergoq_plugins.data.tracks.formats.frames import of_tracks

_DIRECTION = re.compile(rb"^[ \t]*(\d{1,9})[ \t]*(?:FORWARD|BACKWARD)", re.M)
# The count of the diagnostic variables and their names, which may take several lines.
_DIAGNOSTICS = re.compile(rb"^[ \t]*(\d{1,3})[ \t]*((?:[A-Za-z].*)?\n(?:[ \t]*[A-Za-z].*\n)*)", re.M)
_FIXED_COLUMNS = 12
# Years have two digits. HYSPLIT's own rule lets its reanalyses, which start in 1948, keep their century.
_FIRST_YEAR = 1940


def read(path: Path) -> pd.DataFrame:
    """A row for each endpoint, with its date, its position and the diagnostic variables."""
    notes: list[str] = []
    text = read_program_output(path, notes)
    direction = _DIRECTION.search(text)
    diagnostics = direction and _DIAGNOSTICS.search(text, direction.end())
    if not direction or not diagnostics:
        raise InputError(f"{path}: HYSPLIT's header is not whole. The file seems truncated: copy it again.")
    names = _diagnostic_names(int(diagnostics[1]), diagnostics[2].decode())
    width = _FIXED_COLUMNS + len(names)
    body = _one_line_each(separated(text[diagnostics.end() :]), width)
    rows = read_rows(body, width, str(path), text.count(b"\n", 0, diagnostics.end()) + 1)
    note_if_cut(text, notes)
    if not np.isin(rows[:, 0], np.arange(1, min(int(direction[1]), 999_999) + 1)).all():
        raise InputError(
            f"{path}: an endpoint is of none of the {int(direction[1])} trajectories. Write the file again."
        )
    columns = {
        "trajectory": rows[:, 0].astype(np.int64),
        "time": _dates(rows[:, 2:7], path),
        "age": rows[:, 8],
        "lon": rows[:, 10],
        "lat": rows[:, 9],
        "height": rows[:, 11],
    }
    columns |= dict(zip(names, rows[:, _FIXED_COLUMNS:].T, strict=True))
    units = {"age": "hours", "lon": "degrees_east", "lat": "degrees_north", "height": "m", "PRESSURE": "hPa"}
    return of_tracks(pd.DataFrame(columns), units, notes)


def _diagnostic_names(count: int, text: str) -> list[str]:
    """Each has eight characters, and the older format puts no blank between them."""
    names = re.findall(r"\S{1,8}", text.upper())
    return names if len(set(names)) == len(names) == count else [f"DIAGNOSTIC_{n + 1}" for n in range(count)]


def _one_line_each(body: bytes, width: int) -> bytes:
    """With many diagnostics an endpoint runs on over further lines. Those are moved up, and left blank."""
    lines = body.split(b"\n")
    start, count = 0, 0
    for index, line in enumerate(lines):
        cells = len(line.split())
        if count and count + cells <= width:
            lines[start], lines[index] = lines[start] + b" " + line, b""
        else:
            start, count = index, 0
        count = (count + cells) % width
    return b"\n".join(lines)


def _dates(parts: Floats, path: Path) -> pd.Series:
    """From (rows, 5) years, months, days, hours and minutes."""
    year, month, day, hour, minute = parts.T
    year = np.where(year < 100, _FIRST_YEAR + (year - _FIRST_YEAR) % 100, year)
    sound = (np.abs(parts) < 10_000).all(axis=1) & (month <= 12) & (day <= 31) & (hour <= 24) & (minute <= 60)
    numerals = np.where(sound, 10_000 * year + 100 * month + day, 0).astype(np.int64)
    dates = pd.to_datetime(pd.Series(numerals).astype(str), format="%Y%m%d", errors="coerce")
    if dates.isna().any():
        row = int(dates.isna().argmax())
        raise InputError(
            f"{path}: endpoint {row + 1} has the date {parts[row].tolist()}, which cannot be. Mend it."
        )
    return dates + pd.to_timedelta(60 * hour + minute, "min")
