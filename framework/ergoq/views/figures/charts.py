"""Charts of the quotient and of the averaging, on matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.figures.states import from_back_to_front, style_3d_axes
from ergoq.views.figures.styling import add_key, add_markers, axes_or_new, marker_area, name_axes
from ergoq.views.geometry.colours import BACKGROUND, INK, PALETTE, Colouring, chi, with_unit
from ergoq.views.geometry.quotient_points import padded, sample, separating_coordinates

_MOST_MARKERS, _MOST_NUMBERS = 10_000, 24
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_NODE_MARKERS = {"set": "o", "end": "s", "junction": "D", "loop": "o"}


def draw_quotient(
    result: Result,
    axes: Axes | None = None,
    coordinates: Sequence[int] | None = None,
    colour: str | None = None,
    skeleton: bool = False,
) -> Axes:
    """A point for each trajectory, in two or three `coordinates` of the quotient, counted from 1.

    By default they are those in which the structures lie furthest apart. `skeleton` draws its graph on top.
    """
    available = max(result.coordinates.shape[1], 2)
    if coordinates is None:
        coordinates = separating_coordinates(result, 3 if axes is not None and axes.name == "3d" else 2)
    elif len(coordinates) not in (2, 3) or not set(coordinates) <= set(range(1, available + 1)):
        raise InputError(
            f"coordinates: expected two or three numbers from 1 to {available}, got {coordinates}"
        )
    axes, colouring = axes_or_new(axes, len(coordinates)), Colouring.of(result, colour)
    if (axes.name == "3d") != (len(coordinates) == 3):
        raise InputError("coordinates: three need axes made with projection='3d', and two need plain ones")
    rows = _analysed_sample(result)
    places = padded(result.coordinates[rows], coordinates)
    add_markers(axes, places, colouring.rgb(rows), max(marker_area(len(rows)), 5))
    if skeleton:
        _draw_skeleton(result, axes, coordinates)
    if colouring.name in ("label", "branch") and 1 < len(colouring.palette) <= _MOST_NUMBERS:
        _number(axes, places, colouring.values[rows])
    if axes.name == "3d":
        style_3d_axes(axes, np.ones(3))
    else:
        axes.margins(0.08)
    name_axes(axes, [chi(each) for each in coordinates], "Ergodic quotient")
    add_key(axes, colouring, rows)
    return axes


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
    axes = axes_or_new(axes)
    histogram(axes, result.durations, Colouring.of(result, "status"))
    name_axes(axes, [with_unit("averaging time", result.space.time_unit), "trajectories"], "Stopping times")
    return axes


def draw_errors(result: Result, axes: Axes | None = None) -> Axes:
    """The estimated errors of the averages, for regular and for chaotic orbits."""
    axes = axes_or_new(axes)
    histogram(axes, Colouring.of(result, "error").values, Colouring.of(result, "regularity"))
    name_axes(axes, ["log₁₀ estimated error", "trajectories"], "Convergence")
    return axes


def histogram(axes: Axes, values: Floats, groups: Colouring) -> None:
    """Stacked by category."""
    known = np.isfinite(values) & (groups.values >= 0)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 1.0)
    if high - low <= 1e-6 * abs(high):
        low, high = low - 0.61 * (abs(low) or 1), high + 0.59 * (abs(high) or 1)
    edges, below = np.linspace(low, high, 41), np.zeros(40)
    present = np.unique(groups.values[known])
    for category in present:
        above = below + np.histogram(values[known & (groups.values == category)], edges)[0]
        look: dict[str, Any] = {
            "color": groups.palette[category],
            "label": (groups.categories or ())[category],
        }
        axes.stairs(above, edges, baseline=below, fill=True, linewidth=0, **look)
        below = above
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylim(0, 1.25 * max(below.max(), 1))
    if present.any():
        axes.legend(loc="upper center", ncols=3, handlelength=1, columnspacing=1)


def _analysed_sample(result: Result) -> Array:
    rows = sample(result, _MOST_MARKERS)
    rows = rows[np.isfinite(result.coordinates[rows]).all(axis=1)]
    return rows[from_back_to_front(result, rows)]


def _number(axes: Any, places: Floats, categories: Array) -> None:
    """So that nobody has to tell the structures by colour alone."""
    taken: list[Floats] = []
    extent = np.ptp(places, axis=0)
    for category in np.unique(categories[categories >= 0]):
        own = places[categories == category]
        middle = own[np.argmin(abs(own - np.median(own, axis=0)).sum(axis=1))]
        if not any((abs(middle - other) <= 0.06 * extent).all() for other in taken):
            look: dict[str, Any] = {
                "fontweight": "bold",
                "path_effects": _HALO,
                "zorder": 6,
                "in_layout": False,
            }
            axes.text(*middle, f"  {category}", va="bottom", **look)
            taken.append(middle)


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
