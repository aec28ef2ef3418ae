"""`overview.png`: the structures and the quotient."""

import base64
import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ergoq.result import Result


def write_overview(result: Result, path: Any) -> None:
    figure = Figure(figsize=(15, 5), layout="constrained")
    seeds, orbits, quotient = figure.subplots(1, 3)
    style = {"cmap": "tab10", "vmin": -1.5, "vmax": 8.5, "linewidths": 0}
    labels = np.where(result.labels < 0, -1, result.labels % 9)
    second = min(1, result.space.dimension - 1)
    seeds.scatter(*result.initial_states[:, [0, second]].T, c=labels, s=8, **style)
    kept = result.kept_states[:, : max(1, 60_000 // len(result))].swapaxes(0, 1)
    orbits.scatter(kept[..., 0], kept[..., second], c=np.tile(labels, len(kept)), s=2, **style)
    quotient.scatter(*np.pad(result.coordinates, [(0, 0), (0, 2)])[:, :2].T, c=labels, s=8, **style)
    figure.savefig(path, format="png")


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    write_overview(result, picture := io.BytesIO())
    source = base64.b64encode(picture.getvalue()).decode()
    Path(path).write_text(f'<!doctype html><img src="data:image/png;base64,{source}">')
