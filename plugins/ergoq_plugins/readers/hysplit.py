"""The air parcels of NOAA's HYSPLIT."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader

if TYPE_CHECKING:
    import pandas as pd

# The count of meteorological grids, and then the name and the first date of one.
_START = re.compile(rb"(?m)^[ \t]*\d+(?:[ \t]+\d+)?[ \t]*\n\s*[A-Za-z]\S{0,7}(?:[ \t]+\d+){5}[ \t]*\n")
_DIRECTION = re.compile(rb"\d[ \t]*(?:FORWARD|BACKWARD)")


class HYSPLIT(Reader):
    """HYSPLIT's trajectory endpoints (``tdump``), forward or backward."""

    kind: Literal["hysplit"] = "hysplit"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        from ergoq_plugins.data.tables.decoding import text_head

        text = text_head(path, head)
        start = _START.search(text)
        # With many grids, the line that gives the direction lies beyond the start of the file.
        return 10 if start and (_DIRECTION.search(text) or not text[: start.start()].strip()) else 0

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tracks.formats import hysplit

        return hysplit.read(path)
