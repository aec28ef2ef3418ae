"""Redraws the pictures of the gallery from synthetic systems. It needs OpenGL, and takes about two minutes.

Run as ``python examples/gallery.py [FOLDER [NAME ...]]``.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ergoq
from ergoq.views import Portrait, draw_quotient, write_overview

EXAMPLES = Path(__file__).parent
# Runs whose picture is their own `overview.png`.
OVERVIEWS = {
    "abc": EXAMPLES / "abc.toml",
    "hill_low": EXAMPLES / "hill_low.toml",
    "henon_heiles": EXAMPLES / "henon_heiles.toml",
    "standard_map": EXAMPLES / "standard_map.toml",
    "lorenz": {"system": {"kind": "lorenz", "rho": 24.4}},
    "bickley_jet": {
        "system": {"kind": "bickley_jet"},
        "initial_conditions": {"kind": "grid", "shape": [120, 36]},
        "averager": {"duration": 40},
    },
}


def render(axes, portrait, title, colour=None, style=None, turn=0, tilt=0):
    """Render with pyvista, and put the picture on matplotlib axes."""
    plotter = portrait.plotter(colour, style, off_screen=True, window_size=[1100, 1000])
    plotter.remove_scalar_bar()
    plotter.remove_actor(["axes-labels", "ticks"])
    plotter.camera.azimuth, plotter.camera.elevation = turn, tilt
    picture = plotter.screenshot()
    plotter.close()
    rows, columns = np.nonzero(picture.min(axis=2) < 250)
    axes.imshow(picture[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1])
    axes.set_title(title)
    axes.set_axis_off()


def abc_lobes(figure):
    result = ergoq.run(EXAMPLES / "abc_lobes.toml", progress=True)
    solids, levels, section = figure.subplots(1, 3)
    # The sea holds the slowest orbits to converge.
    sea = np.bincount(result.labels[result.durations > np.quantile(result.durations, 0.9)]).argmax()
    vortex = [label for label in range(5) if label != sea]
    outermost = max(vortex, key=lambda label: np.nanstd(result.kept_states[result.labels == label, :, 2]))
    inner = Portrait(result, structures=[label for label in vortex if label != outermost], resolution=120)
    whole = Portrait(result, structures=vortex, resolution=120)
    render(solids, inner, "The x vortex and its lobes", turn=20)
    render(levels, whole, "Level sets of χ₂", "coordinate_2", "levels", turn=20)
    Portrait(result, surface="x", structures=vortex).draw(section, style="tori")


def hill_high(figure):
    result = ergoq.run(EXAMPLES / "hill_high.toml", progress=True)
    solids, section, quotient = figure.subplots(1, 3)
    render(solids, Portrait(result, resolution=120), "Cut away to the sickle and the core")
    Portrait(result).slice("theta", 0).draw(section, style="tori").get_legend().remove()
    section.set_title("Fitted tori at theta = 0")
    draw_quotient(result, quotient, (1, 2))


COMPOSED = {"abc_lobes": abc_lobes, "hill_high": hill_high}


def main(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names or [*OVERVIEWS, *COMPOSED]:
        path = folder / f"{name}.png"
        if name in OVERVIEWS:
            write_overview(ergoq.run(OVERVIEWS[name], progress=True), path)
        else:
            figure = Figure(figsize=(13, 4.3), layout="constrained")
            COMPOSED[name](figure)
            figure.savefig(path, dpi=100)
        # With 255 colours the files are a third of the size.
        picture = Image.open(path).convert("RGB")
        picture.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
            path, optimize=True
        )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "gallery"), sys.argv[2:])
