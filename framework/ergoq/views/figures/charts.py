"""Charts of the quotient and of the averaging, on matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.figures.keys import add_key
from ergoq.views.figures.overlays import draw_numbers
from ergoq.views.figures.styling import add_markers, axes_or_new, marker_area, name_axes, style_3d_axes
from ergoq.views.geometry.captions import chi
from ergoq.views.geometry.colours import Colour, Colouring
from ergoq.views.geometry.histograms import Histogram
from ergoq.views.geometry.marks import numbers_in_quotient
from ergoq.views.geometry.palette import BACKGROUND, INK, PALETTE
from ergoq.views.geometry.quotient_points import analysed_sample, padded, separating_coordinates

_MOST_MARKERS = 10_000
_NODE_MARKERS = {"set": "o", "end": "s", "junction": "D", "loop": "o"}


def draw_quotient(
    result: Result,
    axes: Axes | None = None,
    coordinates: Sequence[int] | None = None,
    colour: Colour = None,
    skeleton: bool = False,  # noqa: FBT001, FBT002, RUF100
) -> Axes:
    """A point for each trajectory, in two or three `coordinates` of the quotient, counted from 1.

    By default they are those in which the structures overlap least. `skeleton` draws its graph on top.
    """
    available = max(result.coordinates.shape[1], 2)
    if coordinates is None:
        coordinates = separating_coordinates(result, 3 if axes is not None and axes.name == "3d" else 2)
    elif len(coordinates) not in (2, 3) or not set(coordinates) <= set(range(1, available + 1)):
        raise InputError(
            f"coordinates: expected two or three numbers from 1 to {available}, got {coordinates}"
        )
    colouring, axes = Colouring.of(result, colour), axes_or_new(axes, len(coordinates))
    if (axes.name == "3d") != (len(coordinates) == 3):
        raise InputError("coordinates: three need axes made with projection='3d', and two need plain ones")
    draw_quotient_points(result, axes, coordinates, colouring)
    if skeleton:
        _draw_skeleton(result, axes, coordinates)
    add_key(axes, colouring, analysed_sample(result, _MOST_MARKERS))
    return axes


def draw_quotient_points(
    result: Result, axes: Axes, coordinates: Sequence[int] | None, colouring: Colouring
) -> None:
    """Without a key."""
    coordinates = coordinates or separating_coordinates(result, 2)
    rows = analysed_sample(result, _MOST_MARKERS)
    places = padded(result.coordinates[rows], coordinates)
    add_markers(axes, places, colouring.rgb(rows), float(np.clip(marker_area(len(rows)), 5, 16)))
    if colouring.tree is not None and len(colouring.tree.nodes) > 1:
        draw_numbers(axes, numbers_in_quotient(colouring.tree, places, rows), colouring.tree)
    name_axes(axes, [chi(each) for each in coordinates], "Ergodic quotient")
    if axes.name == "3d":
        style_3d_axes(axes, np.ones(3))
    else:
        axes.margins(0.1)


def draw_spectrum(result: Result, axes: Axes | None = None) -> Axes:
    """The embedding's eigenvalues. A gap after k of them suggests k + 1 structures."""
    axes, numbers = axes_or_new(axes), np.arange(1, len(result.eigenvalues) + 1)
    axes.vlines(numbers, 0, result.eigenvalues, color=BACKGROUND)
    axes.plot(numbers, result.eigenvalues, "o", color=PALETTE[0])
    axes.set_ylim(bottom=result.eigenvalues.min(initial=0))
    name_axes(axes, ["k", "eigenvalue"], "Spectrum")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    return axes


def draw_stopping_times(result: Result, axes: Axes | None = None) -> Axes:
    """How many trajectories were averaged for how long, and why they stopped."""
    return _draw_histogram(axes_or_new(axes), Histogram.of_stopping_times(result), "Stopping times")


def draw_errors(result: Result, axes: Axes | None = None) -> Axes:
    """The estimated errors of the averages, for regular and for chaotic orbits."""
    return _draw_histogram(axes_or_new(axes), Histogram.of_errors(result), "Convergence")


def _draw_histogram(axes: Axes, histogram: Histogram, caption: str) -> Axes:
    below = np.zeros(len(histogram.edges) - 1)
    for name, colour, counts in histogram.stacks:
        axes.stairs(
            below + counts, histogram.edges, baseline=below, fill=True, linewidth=0, color=colour, label=name
        )
        below = below + counts
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylim(0, 1.25 * max(below.max(), 1))
    if histogram.stacks:
        axes.legend(loc="upper center", ncols=3, handlelength=1, columnspacing=1)
    name_axes(axes, [histogram.title, "trajectories"], caption)
    return axes


def _draw_skeleton(result: Result, axes: Axes, coordinates: Sequence[int]) -> None:
    graph = result.skeleton
    for _, _, path in graph.edges(data="path"):
        if path:
            axes.plot(*padded(np.array(path), coordinates).T, color=INK, linewidth=1.3, zorder=4)
    for kind, marker in _NODE_MARKERS.items():
        if positions := [node["position"] for _, node in graph.nodes(data=True) if node["kind"] == kind]:
            face = INK if kind in ("junction", "end") else "none"
            look: dict[str, Any] = {
                "markerfacecolor": face,
                "markersize": 11 if kind == "set" else 5,
                "color": INK,
            }
            axes.plot(*padded(np.array(positions), coordinates).T, marker, zorder=5, **look)
