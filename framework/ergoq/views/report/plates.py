"""The report's small fixed charts, as data for scripts/plates.js. Which there are depends on the kind of run."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.analysis.skeleton.parts import in_words
from ergoq.result import DIAGNOSTIC_PREFIX
from ergoq.views.geometry.colours import Colouring, columns
from ergoq.views.geometry.default_views import DefaultViews, View
from ergoq.views.geometry.frame import separating_axes
from ergoq.views.geometry.histograms import Histogram
from ergoq.views.geometry.quotient_points import padded, separating_coordinates
from ergoq.views.report.packing import packed, packed_columns

_PROJECTED_STATES = 20_000


@dataclass(frozen=True)
class Plate:
    """A titled row of one or more charts. Each has the `kind` of a function in plates.js, and its arguments."""

    title: str
    caption: str
    charts: list[dict[str, Any]]


def plates(views: DefaultViews) -> dict[str, list[Plate]]:
    """By the heading of their section."""
    sections = {
        "State space": _projections,
        "Diagnostics": _diagnostics,
        "Shape of the quotient": _quotient,
        "How far to trust it": _trust,
        "Lengths of the trajectories" if views.finite else "Convergence": _lengths,
    }
    return {heading: found for heading, make in sections.items() if (found := list(make(views)))}


def _projections(views: DefaultViews) -> Iterator[Plate]:
    """For more than three dimensions, the pairs of the axes that part the structures best."""
    space, cloud = views.space, (views.orbits or views.seeds).selection.shown
    names = separating_axes(space, cloud, views.groups) if space.dimension > 3 else []
    if len(names) <= 3:
        return
    cloud = cloud.only(views.sampled[cloud.rows]).first(_PROJECTED_STATES)
    classes = packed(views.tree.classes[cloud.rows])
    charts = [
        {
            "kind": "projection",
            "titles": pair,
            "classes": classes,
            "places": packed_columns(cloud.states[:, [space.names.index(name) for name in pair]]),
        }
        for pair in itertools.combinations(sorted(names[:4], key=space.names.index), 2)
    ]
    which = "the four axes along which the structures differ most" if len(names) > 4 else "axes"
    yield Plate("Projections", f"Each pair of {which}.", charts)


def _diagnostics(views: DefaultViews) -> Iterator[Plate]:
    known = columns(views.result)
    for name in views.result.diagnostics:
        name = DIAGNOSTIC_PREFIX + name if DIAGNOSTIC_PREFIX + name in known else name
        if np.isfinite(known[name]).any():
            caption = f"One value for each trajectory; the median is {np.nanmedian(known[name]):.3g}."
            # A diagnostic belongs to the seed, and need not be the same all along the orbit.
            view = views.seeds if views.seeds.selection.frame.dimension < 3 else views.flat
            yield _map(views, name, Colouring.title_of(views.result, name), caption, view)


def _quotient(views: DefaultViews) -> Iterator[Plate]:
    result, count = views.result, views.result.coordinates.shape[1]
    if not count:
        return
    caption = "A gap after k eigenvalues suggests k + 1 structures. A smooth family of orbits gives no gap."
    yield Plate(
        "Spectrum", caption, [{"kind": "spectrum", "values": np.nan_to_num(result.eigenvalues).tolist()}]
    )
    if views.finite:
        return
    yield _skeleton(views)
    if count > 1:
        charts = [{"kind": "quotient", "axes": [1, number]} for number in range(2, min(count, 5) + 1)]
        caption = "Along a one-parameter family of ergodic sets, such as nested tori, each is a curve."
        yield Plate("Higher coordinates against χ₁", caption, charts)


def _skeleton(views: DefaultViews) -> Plate:
    graph, axes = views.result.skeleton, separating_coordinates(views.result, 2)
    paths = [padded(np.array(path), axes).T.tolist() for _, _, path in graph.edges(data="path") if path]
    nodes = [
        [node["kind"], *padded(np.array([node["position"]]), axes)[0].tolist()]
        for _, node in graph.nodes(data=True)
    ]
    key = "A line is a branch, a square its end, a diamond a junction, and a ring a single ergodic set or a cluster."
    chart = {"kind": "quotient", "axes": axes, "paths": paths, "nodes": nodes}
    return Plate("Skeleton", f"{in_words(graph).capitalize()}. {key}", [chart])


def _trust(views: DefaultViews) -> Iterator[Plate]:
    result = views.result
    if (result.confidence[result.labels >= 0] < 0.995).any():
        yield _map(
            views,
            "confidence",
            "Confidence",
            "The chance that a trajectory is in the structure that it is given.",
        )
    if not views.finite and columns(result)["regularity"].any():
        yield _map(views, "regularity", "Regularity", "Whether each orbit is regular or chaotic.")
    if np.isfinite(result.coherence).any():
        caption = "How crowded the quotient is: high where many trajectories have nearly the same averages."
        yield _map(views, "coherence", "Coherence", caption)


def _lengths(views: DefaultViews) -> Iterator[Plate]:
    result = views.result
    if "escape_time" in columns(result):
        yield _histogram(
            Histogram.of_escape_times(result), "Escape times", "How long those that escaped were followed."
        )
    if views.finite:
        if views.space.step is not None and np.ptp(result.durations):
            yield _histogram(
                Histogram.of_stopping_times(result), "Track lengths", "The time that each track covers."
            )
        return
    caption = "How long each trajectory was averaged, and why it stopped."
    yield _histogram(Histogram.of_stopping_times(result), "Stopping times", caption)
    if np.isfinite(result.errors).any():
        caption = (
            f"The estimated Sobolev error of the averages; its median is {np.nanmedian(result.errors):.2g}."
        )
        yield _histogram(Histogram.of_errors(result), "Errors", caption)


def _map(views: DefaultViews, colour: str, title: str, caption: str, view: View | None = None) -> Plate:
    view = view or views.flat
    chart = {"kind": "map", "colour": colour, "layer": views.all.index(view)}
    return Plate(title, f"{view.drawing.caption}. {caption}", [chart])


def _histogram(histogram: Histogram, title: str, caption: str) -> Plate:
    stacks = [[name, colour, counts.tolist()] for name, colour, counts in histogram.stacks]
    chart = {
        "kind": "histogram",
        "title": histogram.title,
        "edges": histogram.edges.tolist(),
        "stacks": stacks,
    }
    return Plate(title, caption, [chart])
