"""Tecplot files with several zones, such as the snapshots of particles that LaVision DaVis exports."""

import re

import numpy as np
import pandas as pd

from ergoq_plugins.readers.tables.decoding import Bytes

# A zone's heading runs on over the lines that start with a keyword.
_HEADING = re.compile(rb"^[ \t]*ZONE\b.*\n(?:[ \t,]*[A-Z]+[ \t]*=.*\n)*", re.I | re.M)
_TIME = re.compile(rb"SOLUTIONTIME\s*=\s*([-+]?[\d.]*\d(?:e[-+]?\d+)?)", re.I)
_ROW = re.compile(rb"^[ \t]*[^\s#]", re.M)


def join_zones(data: Bytes) -> tuple[Bytes, pd.Series | None]:
    """The text as one zone, and a column that tells the zones apart: their `time`, or else their number."""
    if not re.search(rb"\bVARIABLES\s*=", data[:4096], re.I) or len(headings := _HEADING.findall(data)) < 2:
        return data, None
    preamble, *zones = _HEADING.split(data)
    lengths = [len(_ROW.findall(zone)) for zone in zones]
    times = [found[1].decode() for heading in headings if (found := _TIME.search(heading))]
    if len(set(times)) == len(zones):
        column = pd.Series(np.repeat(pd.to_numeric(times, errors="coerce"), lengths), name="time")
    else:
        column = pd.Series(np.repeat(np.arange(len(zones)), lengths), name="zone")
    return b"".join([preamble, headings[0], *zones]), column
