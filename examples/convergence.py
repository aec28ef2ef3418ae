"""The paper's convergence study: when each ABC orbit stops, and how far its averages then are from T = 25000.

Run as ``python examples/convergence.py [PICTURE]``.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import ergoq

SPEC = Path(__file__).with_name("abc_convergence.toml")
MAPS = {
    "time": "Stopping time",
    "maximum": "Error in the maximum norm",
    "sobolev": "Error in the Sobolev norm",
}


def measure() -> pd.DataFrame:
    stopped = ergoq.run(SPEC, progress=True)
    limit = ergoq.run(SPEC, overrides={"averager.duration": 25000}, progress=True)
    errors = abs(stopped.averages - limit.averages)
    return pd.DataFrame(stopped.initial_states, columns=stopped.space.names).assign(
        converged=stopped.status == "converged",
        time=stopped.durations,
        maximum=errors.max(axis=1),
        sobolev=np.sqrt(errors**2 @ stopped.modes.sobolev_weights()),
    )


def draw(study: pd.DataFrame, path: str | Path) -> None:
    figure = Figure(figsize=(13, 3.9), layout="constrained")
    # One scale for both errors, so that they can be compared. An orbit that stops at 25000 has none.
    errors = LogNorm(study.sobolev.quantile(0.02), study.maximum.max(), clip=True)
    for axes, (column, title) in zip(figure.subplots(1, 3), MAPS.items(), strict=True):
        scale = LogNorm() if column == "time" else errors
        figure.colorbar(axes.scatter(study.x, study.y, c=study[column], norm=scale, s=45, linewidths=0))
        axes.set(title=title, xlabel="x", ylabel="y", xlim=(0, 1), ylim=(0, 1), aspect="equal")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    study = measure()
    print(study.groupby("converged")[list(MAPS)].describe(percentiles=[0.5]).T)
    draw(study, sys.argv[1] if len(sys.argv) > 1 else "convergence.png")
