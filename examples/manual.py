"""Draws the pictures of the idea, the walk-throughs and sweeps. Run as ``python examples/manual.py [FOLDER]``.

All but the first are what ergoq itself draws with its default settings. The plugin's picture is from rolls.py.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from ocean import sea
from PIL import Image
from scipy.integrate import cumulative_trapezoid, solve_ivp

import ergoq
from ergoq.views import write_overview

TIMES = np.linspace(0, 300, 6001)
# A and B have the same energy, and so are on one loop.
SEEDS = {"A": (1.3, 0), "B": (np.sqrt(2 - 1.3**2), 0), "C": (-1.2, 0), "D": (0, 0.7)}
COLOURS = {"A": "#d55e00", "B": "#e69f00", "C": "#009e73", "D": "#0072b2"}


def double_well(seeds):
    """x and v, each with a row for each seed and a column for each of TIMES."""

    def velocity(_, states):
        x, v = states.reshape(2, -1)
        return np.r_[v, x - x**3]

    start = np.transpose(seeds).ravel()
    solution = solve_ivp(velocity, TIMES[[0, -1]], start, "DOP853", TIMES, rtol=1e-9, atol=1e-9)
    return solution.y.reshape(2, len(seeds), -1)


def two_averages(x):
    """Of x and x², with a smooth window so that they have settled."""
    return [np.average(values, axis=-1, weights=np.hanning(len(TIMES))) for values in (x, x**2)]


def draw_idea(path):
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    states, averages, quotient = figure.subplots(1, 3)
    states.set(title="Trajectories", xlabel="position x", ylabel="velocity v")
    averages.set(title="Their time averages", xlabel="time", ylabel="mean of x so far", xlim=(0, 60))
    quotient.set(title="Each trajectory as a point", xlabel="mean of x", ylabel="mean of x²")

    x, v = np.meshgrid(np.linspace(-1.7, 1.7, 200), np.linspace(-1.1, 1.1, 200))
    energy = v**2 / 2 - x**2 / 2 + x**4 / 4
    states.contour(x, v, energy, [-0.23, -0.07, 0, 0.1], colors="0.8", linewidths=0.8, linestyles="solid")
    many = np.random.default_rng(0).uniform([-1.6, -0.9], [1.6, 0.9], (600, 2))
    quotient.plot(*two_averages(double_well(many)[0]), ".", color="0.7", markersize=3)

    for name, x, v in zip(SEEDS, *double_well(list(SEEDS.values())), strict=True):
        colour, point = COLOURS[name], two_averages(x)
        lettering = {"color": colour, "weight": "bold", "textcoords": "offset points"}
        beside = (-16, 4) if name == "B" else (7, 4)
        if name != "B":
            states.plot(x[:400], v[:400], color=colour)
        states.plot(x[0], v[0], "o", color=colour)
        states.annotate(name, (x[0], v[0]), beside, **lettering)
        averages.plot(TIMES[1:], cumulative_trapezoid(x, TIMES) / TIMES[1:], color=colour, label=name)
        quotient.plot(*point, "o", color=colour, markersize=5 if name == "B" else 9)
        quotient.annotate(name, point, beside, **lettering)
    averages.legend(ncols=4, frameon=False, loc=(0.1, 0.2), columnspacing=1, handlelength=1.2)
    quotient.margins(0.1)
    figure.savefig(path, dpi=110)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    draw_idea(folder / "idea.png")
    with tempfile.TemporaryDirectory() as scratch:
        sea().to_netcdf(Path(scratch, "ocean.nc"))
        specs = {
            "duffing": {"system": {"kind": "duffing"}},
            "henon_heiles": Path(__file__).with_name("henon_heiles.toml"),
            "ocean": Path(scratch, "ocean.nc"),
        }
        for name, spec in specs.items():
            write_overview(ergoq.run(spec), folder / f"{name}.png")
        ergoq.sweep(Path(__file__).with_name("pitchfork_sweep.toml"), Path(scratch, "sweep"))
        shutil.copy(Path(scratch, "sweep", "sweep.png"), folder)
    # A palette makes the files smaller.
    for name in ("idea", *specs, "sweep"):
        path = folder / f"{name}.png"
        Image.open(path).convert("RGB").quantize(255, dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
