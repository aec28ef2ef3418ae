"""The picture of a scan: the spectrum, and which seeds carry its heaviest lines."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ergoq.spectrum.spectrum import Spectrum
from ergoq.views.figures.styling import house_style, marker_area, name_axes
from ergoq.views.geometry.colours import RAMP
from ergoq.views.geometry.palette import PALETTE
from ergoq.views.geometry.seed_plane import seed_plane

_MOST_PANELS = 4


def write_picture(spectrum: Spectrum, path: Path) -> None:
    shown = spectrum.peaks.frequency[:_MOST_PANELS]
    with house_style():
        figure = Figure(figsize=(10, 6.2 if len(shown) else 3.6), layout="constrained")
        parts: Any = figure.subfigures(2, 1, height_ratios=(1.3, 1)) if len(shown) else [figure]
        _draw_mass(spectrum, parts[0].add_subplot())
        places, titles = seed_plane(spectrum.initial_states, spectrum.space)
        for number, frequency in enumerate(shown, 1):
            axes = parts[1].add_subplot(1, _MOST_PANELS, number)
            sizes = np.sqrt(spectrum.masses[:, abs(spectrum.frequencies - frequency).argmin()])
            order, area = np.argsort(sizes), marker_area(2 * len(sizes))
            dots = axes.scatter(
                *places[order].T, c=sizes[order] / sizes.max(), s=area, cmap=RAMP, vmin=0, linewidths=0
            )
            name_axes(axes, titles[: 2 if number == 1 else 1], f"ω = {frequency:.4g}")
            axes.tick_params(labelleft=number == 1)
        if len(shown):
            parts[1].colorbar(dots, ax=parts[1].axes, pad=0.02, label="size of the harmonic average")
        figure.savefig(path, dpi=110)


def _draw_mass(spectrum: Spectrum, axes: Axes) -> None:
    space, peaks = spectrum.space, spectrum.peaks[: 2 * _MOST_PANELS]
    highest = spectrum.frequencies[-1]
    if not space.discrete and spectrum.mass.any():
        highest = min(highest, max([1.2 * spectrum.quantile(0.99), *(1.2 * peaks.frequency)]))
    visible = spectrum.frequencies <= highest
    mass = np.maximum(spectrum.mass[visible], max(1e-6 * spectrum.mass.max(), 1e-14))
    axes.semilogy(spectrum.frequencies[visible], mass, color=PALETTE[0], linewidth=0.7)
    axes.plot(peaks.frequency, peaks.mass, "o", color=PALETTE[1], markersize=4)
    named: list[float] = []
    for frequency, height in zip(peaks.frequency, peaks.mass, strict=True):
        if all(abs(frequency - other) > 0.05 * highest for other in named):
            axes.annotate(
                f"{frequency:.4g}", (frequency, height), (0, 5), textcoords="offset points", ha="center"
            )
            named.append(frequency)
    unit = (
        "iterate" if space.discrete else space.time_unit.removesuffix("s") or space.time_unit or "unit time"
    )
    name_axes(axes, [f"frequency ω (cycles per {unit})", "mass"])
    axes.set(xlim=(0, 1.02 * highest), ylim=(0.7 * np.quantile(mass, 0.02), 4 * mass.max()))
    axes.spines[["top", "right"]].set_visible(False)
