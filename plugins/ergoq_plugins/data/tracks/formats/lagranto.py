"""The air parcels of LAGRANTO (Sprenger and Wernli 2015), as text and as netCDF.

It writes times as hours.minutes after a reference date, so that 1.30 is an hour and a half.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.conventions.limits import check_array
from ergoq_plugins.data.tables.decoding import read_program_output
from ergoq_plugins.data.tables.numbers import note_if_cut, read_rows, separated
from ergoq_plugins.data.tracks.formats.frames import of_tracks

_REFERENCE = re.compile(rb"(?:Reference date|time period)\s+(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)?", re.I)
_HEADING = re.compile(rb"^[ \t]*(time[ \t]+lon[ \t]+lat\b.*)\n(?:[ \t]*-{5}[- \t]*\n)?", re.M | re.I)
_REFERENCE_ATTRIBUTES = ("ref_year", "ref_month", "ref_day", "ref_hour", "ref_min")


def read(path: Path) -> pd.DataFrame:
    """A row for each sample of a text that is sorted by trajectory (.1 or .ls) or by time (.2 or .ti)."""
    notes: list[str] = []
    text = read_program_output(path, notes)
    heading = _HEADING.search(text)
    if heading is None:
        raise InputError(
            f"{path}: found no line of names that starts with time, lon and lat. It may be truncated."
        )
    names = ["time", "lon", "lat", *heading[1].decode().split()[3:]]
    names = [name if names.index(name) == index else f"{name}.{index}" for index, name in enumerate(names)]
    body = separated(text[heading.end() :])
    rows = read_rows(body, len(names), str(path), text.count(b"\n", 0, heading.end()) + 1)
    if not len(rows):
        raise InputError(f"{path}: LAGRANTO's header has no rows after it. Check that the run finished.")
    note_if_cut(text, notes)
    reference = _REFERENCE.search(text, 0, heading.start())
    if reference:
        unit = _hours_since([int(part or 0) for part in reference.groups()])
        tracks = _tracks(rows[:, 0], path)
    else:
        unit = "hours"
        tracks = _blocks(body, rows[:, 0])
        notes.append(
            "read the blocks as LAGRANTO's, with times in hours; system.time_unit overrides the unit"
        )
    table = pd.DataFrame({"trajectory": tracks} | dict(zip(names, rows.T, strict=True)))
    table["time"] = _hours(rows[:, 0], notes)
    return of_tracks(table, {"time": unit, "lon": "degrees_east", "lat": "degrees_north", "p": "hPa"}, notes)


def is_lagranto(dataset: xr.Dataset) -> bool:
    """Whether arrays are those of one of LAGRANTO's netCDF layouts, or of COSMO's online trajectories."""
    names = set(dataset.variables)
    has_date = "BASEDATE" in names or set(_REFERENCE_ATTRIBUTES) <= set(dataset.attrs)
    return has_date and "time" in names and ({"lon", "lat"} <= names or {"longitude", "latitude"} <= names)


def in_cf_terms(dataset: xr.Dataset, place: str) -> xr.Dataset:
    """Arrays for which `is_lagranto` holds, with times that say what they count."""
    time = dataset.variables["time"]
    if time.dtype.kind not in "iuf" or " since " in str(time.attrs.get("units")):
        return dataset
    check_array(time.shape, place, "time")
    if "BASEDATE" in dataset.variables:
        check_array(dataset["BASEDATE"].shape, place, "BASEDATE")
        date = dataset["BASEDATE"].values.ravel()[:5]
    else:
        date = np.array([dataset.attrs[name] for name in _REFERENCE_ATTRIBUTES], float)
    unit = _hours_since(np.nan_to_num(date).astype(int).tolist())
    notes: list[str] = []
    in_seconds = "longitude" in dataset.variables or str(time.attrs.get("units")).startswith("s")
    hours = time.values / 3600 if in_seconds else _hours(time.values.astype(float), notes)
    converted = dataset.drop_vars(["BASEDATE", "time"], errors="ignore")
    converted["time"] = xr.Variable(time.dims, hours, {"units": unit, "standard_name": "time"})
    return converted.assign_attrs(ids_per_file=True, notes=notes)


def _hours_since(date: list[int]) -> str:
    year, month, day, hour, minute = [*date, 0, 0, 0, 0, 0][:5]
    return f"hours since {year:04d}-{month:02d}-{day:02d} {hour:02d}:{minute:02d}"


def _hours(numerals: Floats, notes: list[str]) -> Floats:
    """Times in hours.minutes as hours. Tools that rewrite the files may have left decimal hours instead."""
    whole = np.trunc(numerals)
    with np.errstate(invalid="ignore"):
        minutes = np.round(100 * (numerals - whole))
    hours = whole + minutes / 60
    if not np.nan_to_num(minutes).any():
        return numerals
    if (np.abs(minutes) >= 60).any() or (_are_even(numerals) and not _are_even(hours)):
        notes.append("took the times for decimal hours, as they do not fit LAGRANTO's hours.minutes")
        return numerals
    return hours


def _are_even(times: Floats) -> bool:
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    return bool(len(steps) and np.ptp(steps) < 0.015)


def _tracks(times: Floats, path: Path) -> Array:
    """Each row's trajectory. LAGRANTO gives all of them the same times, even those that left the domain."""
    rows = np.arange(len(times))
    at_first = times == times[0]
    count = max(1, int(at_first.sum()))
    length = len(times) // count
    by_time = count > 1 and at_first[1]
    if count * length == len(times):
        grid = times.reshape(length, count).T if by_time else times.reshape(count, length)
        if (grid == grid[0]).all():
            return rows % count if by_time else rows // length
    raise InputError(
        f"{path}: the {count:,} trajectories do not all have the same times, as LAGRANTO's do. "
        "Rows are missing, or the file is truncated: copy it again."
    )


def _blocks(body: bytes, times: Floats) -> Array:
    """Each row's trajectory in a text without a reference date, where only blank lines can be relied on."""
    lines = [line.strip() for line in body.split(b"\n")]
    is_row = np.array([bool(line.partition(b"#")[0]) for line in lines])
    blanks_before = np.cumsum([not line for line in lines])[is_row]
    _, starts, blocks = np.unique(blanks_before, return_index=True, return_inverse=True)
    by_time = (times == times[starts][blocks]).all()
    return np.arange(len(times)) - starts[blocks] if by_time else blocks
