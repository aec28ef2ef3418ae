"""The air parcels of LAGRANTO."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader

if TYPE_CHECKING:
    import pandas as pd

_REFERENCE = re.compile(rb"(?:Reference date|time period)\s+\d{8}_\d\d", re.I)
# Without that line: its four columns, and a blank line before a block of times in hours.minutes.
_BLOCKS = re.compile(
    rb"^[ \t]*time\s+lon\s+lat\s+[pz]\b.*\n(?:-+[ \t]*\n)?[ \t]*\n\s*-?\d+\.\d\d\s", re.I | re.M
)


class Lagranto(Reader):
    """LAGRANTO's text files, sorted by trajectory or by time. Its netCDF files go through ``netcdf``."""

    kind: Literal["lagranto"] = "lagranto"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        from ergoq_plugins.data.tables.decoding import text_head

        text = text_head(path, head)
        return 10 if _REFERENCE.search(text) or _BLOCKS.search(text) else 0

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tracks.formats import lagranto

        return lagranto.read(path)
