"""Draws the picture of docs/diagnostics.md. Run as ``python examples/diagnostics.py [FOLDER]``."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import ergoq

SHAPE = [240, 120]
DURATION = 20


def draw(folder):
    changes = {"initial_conditions.shape": SHAPE, "averager.duration": DURATION, "basis.max_wavenumber": 4}
    result = ergoq.run(Path(__file__).with_name("double_gyre.toml"), overrides=changes)
    x, y = (values.reshape(SHAPE) for values in result.initial_states.T)
    fields = {name: values.reshape(SHAPE) for name, values in result.diagnostics.items()}

    figure = Figure(figsize=(9, 4.6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True, subplot_kw={"aspect": "equal"}).ravel()
    titles = {
        "ftle": "FTLE: ridges repel",
        "backward": "Backward FTLE: ridges attract",
        "lavd": "LAVD: peaks spin",
    }
    for axes, (name, title) in zip(panels, titles.items(), strict=False):
        figure.colorbar(axes.pcolormesh(x, y, fields[name]), shrink=0.9)
        axes.set_title(title)
    classes = np.digitize(fields["mesohyperbolicity"], [0, 4 / DURATION**2])
    colours = ListedColormap(["#3b6fb6", "#f4f1e8", "#c9513c"])
    key = figure.colorbar(panels[3].pcolormesh(x, y, classes, cmap=colours, vmin=-0.5, vmax=2.5), shrink=0.9)
    key.set_ticks([0, 1, 2], labels=["below 0", "turned", "above 4/T²"])
    panels[3].set_title("Mesohyperbolicity: strained or turned")
    figure.savefig(Path(folder, "diagnostics.png"), dpi=110)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else ".")
