"""The linked particles that OpenPTV writes."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from ergoq import Floats, InputError, Reader

if TYPE_CHECKING:
    import pandas as pd

_FRAME = re.compile(r"ptv_is\.\d+")


class OpenPTV(Reader):
    """A folder of ``ptv_is.FRAME`` files, in which each particle points to its row in the frame before."""

    kind: Literal["openptv"] = "openptv"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        files = path.glob("ptv_is.*") if path.is_dir() else [path]
        return 10 if any(_FRAME.fullmatch(file.name) for file in files) else 0

    def read(self, path: Path) -> pd.DataFrame:
        import pandas as pd

        files = {int(file.suffix[1:]): file for file in path.glob("ptv_is.*") if _FRAME.fullmatch(file.name)}
        if not files:
            raise InputError(f"{path}: OpenPTV's frames make tracks only together. Give the folder of them.")
        frames, tracks, count = [], np.zeros(0, dtype=int), 0
        for frame, file in sorted(files.items()):
            rows = _rows(file)
            before = rows[:, 0].astype(int)
            linked = (before >= 0) & (before < len(tracks)) & (frame - 1 in files)
            continued, tracks = tracks[before[linked]], count + np.cumsum(~linked) - 1
            tracks[linked] = continued
            count += int(np.sum(~linked))
            frames.append(np.column_stack([tracks, np.full(len(rows), frame), rows[:, 2:]]))
        table = pd.DataFrame(np.concatenate(frames), columns=["track", "frame", "x", "y", "z"])
        table.attrs["units"] = dict.fromkeys("xyz", "mm")
        return table


def _rows(file: Path) -> Floats:
    """(P, 5) the rows before and after, and x, y and z. The file starts with P, or with −1 for none."""
    try:
        count, *numbers = file.read_bytes().split()
        return np.array(numbers, dtype=float).reshape(max(0, int(count)), 5)
    except ValueError:
        raise InputError(
            f"{file}: expected a count and as many rows of five numbers. It may be truncated; copy it again."
        ) from None
