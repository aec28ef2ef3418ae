"""Redraws the paper's computed figures from the example specs. It needs OpenGL, and takes about two minutes.

Run as ``python examples/gallery.py [FOLDER]``.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ergoq
from ergoq.views import Portrait, draw_quotient


def run(name):
    return ergoq.run(Path(__file__).with_name(f"{name}.toml"), progress=True)


def photograph(axes, portrait, title, colour=None, style=None, turn=0, tilt=0):
    """Render with pyvista, and put the picture on matplotlib axes."""
    plotter = portrait.plotter(colour, style, off_screen=True, window_size=[1100, 1000])
    plotter.remove_scalar_bar()
    plotter.remove_bounds_axes()
    plotter.camera.azimuth, plotter.camera.elevation = turn, tilt
    picture = plotter.screenshot()
    plotter.close()
    rows, columns = np.nonzero(picture.min(axis=2) < 250)
    axes.imshow(picture[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1])
    axes.set_title(title)
    axes.set_axis_off()


def without_key(axes):
    for key in filter(None, [axes.get_legend(), *axes.child_axes]):
        key.remove()


def abc(figure):
    result, grid = run("abc"), figure.add_gridspec(1, 3, width_ratios=(1.2, 1, 1.15))
    photograph(figure.add_subplot(grid[0]), Portrait(result), "Six vortices, without the chaotic sea")
    without_key(Portrait(result, surface="z").draw(figure.add_subplot(grid[1])))
    draw_quotient(result, figure.add_subplot(grid[2], projection="3d"))


def abc_lobes(figure):
    result, (solids, levels, section) = run("abc_lobes"), figure.subplots(1, 3)
    # The sea holds the slowest orbits to converge.
    sea = np.bincount(result.labels[result.durations > np.quantile(result.durations, 0.9)]).argmax()
    vortex = [label for label in range(5) if label != sea]
    skin = max(vortex, key=lambda label: np.nanstd(result.kept_states[result.labels == label, :, 2]))
    inner = [label for label in vortex if label != skin]
    photograph(solids, Portrait(result, structures=inner), "The x vortex and its lobes", turn=20)
    photograph(levels, Portrait(result, structures=vortex), "Level sets of χ₂", "coordinate_2", "levels", 20)
    Portrait(result, surface="x", structures=vortex).draw(section)


def hill_low(figure):
    result, (cut, points, curves) = run("hill_low"), figure.subplots(1, 3)
    without_key(Portrait(result).slice("theta", 0).draw(cut, style="solids"))
    photograph(points, Portrait(result, where="theta < 4.7"), "Poincaré section", style="points")
    order = np.argsort(result.coordinates[:, 0])
    for k, name in enumerate(["χ₂", "χ₃", "χ₄", "χ₅"], 1):
        curves.plot(*result.coordinates[order][:, [0, k]].T, label=name)
    curves.set(
        xlabel="χ₁", title="Higher coordinates", xticks=[-1, 0, 1], yticks=[-1, 0, 1], ylim=(-1.05, 1.3)
    )
    curves.legend(ncols=4, frameon=False, loc="upper center", columnspacing=1)


def hill_high(figure):
    result, (solids, cut, quotient) = run("hill_high"), figure.subplots(1, 3)
    # The core is the cluster whose orbits stay narrowest, and the sickle's heart the furthest along χ₂ from it.
    states, members = result.kept_states, result.labels == np.arange(4)[:, None]
    core = np.argmin([np.nanstd(states[rows, :, 1]) for rows in members])
    sickle = np.argmax(
        [
            abs(np.subtract(*(result.coordinates[each, 1].mean() for each in (rows, members[core]))))
            for rows in members
        ]
    )
    photograph(
        solids, Portrait(result, structures=[core, sickle]), "The sickle, wound 1:2 round the core", tilt=10
    )
    without_key(Portrait(result).slice("theta", 0).draw(cut, style="solids"))
    draw_quotient(result, quotient, (1, 2))


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (abc, abc_lobes, hill_low, hill_high):
        figure, path = Figure(figsize=(13, 4.3), layout="constrained"), folder / f"{draw.__name__}.png"
        draw(figure)
        figure.savefig(path, dpi=100)
        Image.open(path).convert("RGB").quantize(255, dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "gallery"))
