"""The particles of LAMMPS."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader

if TYPE_CHECKING:
    import pandas as pd

_START = re.compile(rb"^[ \t]*ITEM:[ \t]*(?:TIME|UNITS)", re.M)


class LAMMPS(Reader):
    """A text dump of LAMMPS or LIGGGHTS, with positions that are scaled, wrapped or neither."""

    kind: Literal["lammps"] = "lammps"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        from ergoq_plugins.data.tables.decoding import text_head

        return 10 if _START.search(text_head(path, head)) else 0

    def read(self, path: Path) -> pd.DataFrame:
        from ergoq_plugins.data.tracks.formats import lammps

        return lammps.read(path)
