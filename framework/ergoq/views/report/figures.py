"""The report's fixed pictures."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ergoq.result import Result
from ergoq.views.figures import charts
from ergoq.views.figures.states import draw_states
from ergoq.views.figures.styling import remove_key
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.frame import separating_axes


@dataclass(frozen=True)
class Plate:
    figure: Figure
    title: str
    caption: str
    wide: bool = False


def projections(views: DefaultViews) -> Iterator[Plate]:
    """For more than three dimensions, the pairs of the axes that tell most."""
    result, selection = views.result, views.orbits or views.seeds
    names = separating_axes(result.space, selection.shown, result.labels)
    if len(names) > 3:
        pairs = list(itertools.combinations(sorted(names[:4], key=result.space.names.index), 2))
        few = selection.narrowed(given=selection.shown.only(np.arange(len(selection.shown)) < 20_000))
        figure = Figure(figsize=(12, 7))
        grid = figure.subplots(
            2, 3, gridspec_kw={"left": 0.06, "right": 0.98, "top": 0.98, "bottom": 0.08, "wspace": 0.25}
        )
        for axes, pair in zip(grid.flat, pairs, strict=True):
            remove_key(draw_states(few.narrowed(axes=pair), axes)).set(title="", aspect="auto")
        which = "the four axes along which the structures differ most" if len(names) > 4 else "axes"
        yield Plate(figure, "Projections", f"Each pair of {which}.", wide=True)


def quotient(views: DefaultViews) -> Iterator[Plate]:
    result, count = views.result, views.result.coordinates.shape[1]
    if not count:
        return
    charts.draw_spectrum(result, axes := _axes())
    yield _plate(
        axes, "Spectrum", "A gap after k eigenvalues suggests k + 1 structures. A continuum has no gap."
    )
    colour = "branch" if (result.branches >= 0).any() else "label"
    charts.draw_quotient(result, axes := _axes(keyed=True), colour=colour, skeleton=True)
    yield _plate(axes, "Skeleton", _skeleton(result))
    if count > 1:
        figure = Figure(figsize=(12, 2.9))
        grid = figure.subplots(
            1, 4, gridspec_kw={"left": 0.06, "right": 0.99, "top": 0.97, "bottom": 0.17, "wspace": 0.36}
        )
        for number, axes in enumerate(grid, 2):
            if number <= count:
                remove_key(charts.draw_quotient(result, axes, (1, number))).set_title("")
            else:
                axes.remove()
        caption = "Along a one-parameter family of ergodic sets, such as nested tori, each is a curve."
        yield Plate(figure, "Higher coordinates against χ₁", caption, wide=True)


def trust(views: DefaultViews) -> Iterator[Plate]:
    result = views.result
    if np.isfinite(result.coherence).any():
        caption = (
            "High where many trajectories have nearly the same averages: in an eddy, or in one ergodic set."
        )
        yield _map(views, "coherence", "Coherence", caption)
    if (result.regularity != "undecided").any():
        yield _map(
            views, "regularity", "Regularity", "Orbits are classed by how fast their averages converge."
        )
    if (result.confidence < 0.995).any():
        yield _map(
            views, "confidence", "Confidence", "How likely a label is to survive its trajectory's error."
        )


def convergence(views: DefaultViews) -> Iterator[Plate]:
    result = views.result
    charts.draw_stopping_times(result, axes := _axes())
    yield _plate(axes, "Stopping times", "How long each trajectory was averaged, and why it stopped.")
    if np.isfinite(result.errors).any():
        charts.draw_errors(result, axes := _axes())
        caption = (
            f"The estimated Sobolev error of the averages; its median is {np.nanmedian(result.errors):.2g}."
        )
        yield _plate(axes, "Errors", caption)


def _map(views: DefaultViews, colour: str, title: str, caption: str) -> Plate:
    selection = views.flat
    axes = _axes(keyed=True, spatial=selection.frame.dimension == 3)
    draw_states(selection, axes, colour, "points")
    return _plate(axes, title, f"{selection.shown.caption}. {caption}")


def _skeleton(result: Result) -> str:
    graph = result.skeleton
    kinds = [kind for _, kind in graph.nodes(data="kind")]
    counts = {
        "component": len({component for _, component in graph.nodes(data="component")}),
        "branch": graph.number_of_edges(),
        "junction": kinds.count("junction"),
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count or noun == "component"]
    key = (
        "A line is a branch, a square its end, a diamond a junction, and a ring a single ergodic set or blob."
    )
    return f"{', '.join(parts)}. {key}"


def counted(count: int, noun: str) -> str:
    plural = (
        noun + "es" if noun.endswith("ch") else noun.removesuffix("y") + ("ies" if noun[-1] == "y" else "s")
    )
    return f"{count:,} {noun if count == 1 else plural}"


def _axes(keyed: bool = False, spatial: bool = False) -> Axes:
    """Placed by hand, because matplotlib's own layout draws everything twice."""
    box = (0, 0.05, 0.76, 0.95) if spatial else (0.14, 0.13, 0.64 if keyed else 0.82, 0.83)
    return Figure(figsize=(5.8, 4)).add_axes(box, projection="3d" if spatial else None)


def _plate(axes: Axes, title: str, caption: str) -> Plate:
    axes.set_title("")
    assert isinstance(axes.figure, Figure)
    return Plate(axes.figure, title, caption)
