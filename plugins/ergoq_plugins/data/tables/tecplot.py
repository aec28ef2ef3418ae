"""Tecplot files with several zones, as PIV programs export, or with their values a variable at a time."""

import io
import math
import re

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.tables.decoding import Bytes

# A zone's heading runs on over the lines that start with a keyword.
_HEADING = re.compile(rb"^[ \t]*ZONE\b.*\n(?:[ \t,]*[A-Z]+[ \t]*=.*\n)*", re.I | re.M)
_TIME = re.compile(rb"SOLUTIONTIME\s*=\s*([-+]?[\d.]*\d(?:e[-+]?\d+)?)", re.I)
_ROW = re.compile(rb"^[ \t]*[^\s#]", re.M)
_BLOCKS = re.compile(rb"\b(?:DATAPACKING|F)\s*=\s*BLOCK", re.I)
_SHARED = re.compile(rb"\[([\d\s,-]+)\]\s*(?:=\s*(\d+))?")


def join_zones(data: Bytes, place: str) -> tuple[Bytes, pd.Series | None]:
    """The text as one zone of rows, and a column that tells the zones apart: their `time`, or else their number."""
    if not re.search(rb"\bVARIABLES\s*=", data[:4096], re.I):
        return data, None
    if not re.search(rb"^[ \t]*[-+.\d\"].*\d", data, re.M):
        raise InputError(
            f"{place}: found a Tecplot header and no rows of numbers. It is truncated; copy it again."
        )
    headings = _HEADING.findall(data)
    in_blocks = any(map(_BLOCKS.search, headings))
    if len(headings) < 2 and not in_blocks:
        return data, None
    preamble, *zones = _HEADING.split(data)
    if in_blocks:
        zones = _as_rows(headings, zones, place)
    text, lengths = b"".join([preamble, b"ZONE\n", *zones]), [len(_ROW.findall(zone)) for zone in zones]
    times = [found[1].decode() for heading in headings if (found := _TIME.search(heading))]
    if len(set(times)) == len(zones):
        return text, pd.Series(np.repeat(pd.to_numeric(times, errors="coerce"), lengths), name="time")
    return text, pd.Series(np.repeat(np.arange(len(zones)), lengths), name="zone") if zones[1:] else None


def _as_rows(headings: list[bytes], zones: list[bytes], place: str) -> list[bytes]:
    """Zones that list all of one variable and then all of the next, rewritten with a row for each node."""
    tables: list[list[Floats]] = []
    for number, (heading, zone) in enumerate(zip(headings, zones, strict=True), 1):
        nodes = math.prod(map(int, re.findall(rb"\b[IJK]\s*=\s*(\d+)", heading, re.I)))
        try:
            columns = list(np.array(zone.replace(b",", b" ").split(), dtype=float).reshape(-1, nodes))
            for column, source in sorted(_shared(heading, number).items()):
                columns.insert(column - 1, tables[source - 1][column - 1])
        except (ValueError, IndexError):
            columns = []
        if not columns or len(columns) != len(tables[0] if tables else columns):
            raise InputError(
                f"{place}: zone {number} does not hold {nodes} numbers for each variable. The file is truncated, "
                "or has values on cells. Copy it again, or export it as points."
            )
        tables.append(columns)
    texts = [io.BytesIO() for _ in tables]
    for text, columns in zip(texts, tables, strict=True):
        np.savetxt(text, np.transpose(columns))
    return [text.getvalue() for text in texts]


def _shared(heading: bytes, number: int) -> dict[int, int]:
    """The variables that a zone borrows, and from which zone; all are counted from 1."""
    listed = re.search(rb"VARSHARELIST\s*=\s*\((.*?)\)", heading, re.I)
    sources: dict[int, int] = {}
    for ranges, zone in _SHARED.findall(listed[1] if listed else b""):
        for ends in (each.split(b"-") for each in ranges.split(b",")):
            sources |= dict.fromkeys(range(int(ends[0]), int(ends[-1]) + 1), int(zone or number - 1))
    return sources
