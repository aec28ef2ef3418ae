"""The tracks of GPS receivers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader

if TYPE_CHECKING:
    import pandas as pd

_START = re.compile(rb"\s*(?:<[?!][^<]*)*<(?:\w+:)?gpx[\s>]")


class GPX(Reader):
    """The recorded tracks in a GPX file. Waypoints and routes are left out."""

    kind: Literal["gpx"] = "gpx"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        from ergoq_plugins.data.tables.decoding import text_head

        if _START.match(text_head(path, head)):
            return 10
        return 5 if head and path.suffix.lower() == ".gpx" else 0

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tracks.formats import gpx

        return gpx.read(path)
