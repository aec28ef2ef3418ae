"""The picture of a sweep: the structures' shares along the parameter, and a portrait of each regime."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ergoq.analysis.skeleton.parts import in_words
from ergoq.arrays import Array
from ergoq.result import Result
from ergoq.sweeps.outcome import Step, Sweep
from ergoq.views.figures.styling import house_style, marker_area, name_axes
from ergoq.views.geometry.captions import chi
from ergoq.views.geometry.palette import INK, NONE, PALETTE
from ergoq.views.geometry.quotient_points import padded
from ergoq.views.geometry.seed_plane import seed_plane

_MOST_PORTRAITS = 6
_MOST_MARKERS = 20_000
_EASING = (1 - np.cos(np.linspace(0, np.pi, 24))) / 2


def write_diagram(sweep: Sweep, path: Path) -> None:
    shown = _representatives(sweep)
    with house_style():
        figure = Figure(figsize=(max(9, 2.5 * len(shown)), 8.6), layout="constrained")
        top, bottom = np.ravel(np.asarray(figure.subfigures(2, 1, height_ratios=(1, 1.5))))
        _draw_shares(sweep, top.add_subplot())
        for index, (seeds, quotient) in zip(
            shown, bottom.subplots(2, len(shown), squeeze=False).T, strict=True
        ):
            step = sweep._steps[index]
            caption = f"{sweep.parameter} = {sweep.values[index]:.10g}\n{in_words(step.skeleton)}"
            _draw_portrait(step, step.open(), caption, seeds, quotient)
        figure.savefig(path, dpi=110)


def _representatives(sweep: Sweep) -> list[int]:
    """The middle of each of the longest stretches without a change."""
    starts = np.flatnonzero(np.isin(sweep.values, [change.after for change in sweep.changes]))
    if not len(starts):
        return [0, len(sweep.values) - 1]
    regimes = sorted(np.split(np.arange(len(sweep.values)), starts), key=len, reverse=True)
    return sorted(int(regime[len(regime) // 2]) for regime in regimes[:_MOST_PORTRAITS])


def _colours(structures: Array) -> Array:
    return np.where(structures < 0, NONE, np.array(PALETTE)[structures % len(PALETTE)])


def _draw_shares(sweep: Sweep, axes: Axes) -> None:
    """A stacked bar for each value, and ribbons for the seeds that pass from one structure to another."""
    values, steps = sweep.values, sweep._steps
    half = 0.14 * np.diff(values)[abs(np.diff(values)).argmin()]
    for index, (value, step) in enumerate(zip(values, steps, strict=True)):
        numbers, sizes = np.unique(step.structures, return_counts=True)
        shares = sizes / sizes.sum()
        axes.bar(value, shares, 2 * half, np.cumsum(shares) - shares, color=_colours(numbers), zorder=2)
        if index:
            _draw_ribbons(axes, steps[index - 1].structures, step, values[index - 1] + half, value - half)
    middles = {}
    for value, step in reversed(list(zip(values, steps, strict=True))):
        for number in np.unique(step.structures[step.structures >= 0]):
            if (share := np.mean(step.structures == number)) > 0.05:
                middles[number] = value, np.mean(step.structures < number) + share / 2
    plate = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0}
    for number, place in middles.items():
        axes.text(*place, str(number), ha="center", va="center", size=8, bbox=plate)
    for change in sweep.changes:
        middle = (change.before + change.after) / 2
        axes.axvline(middle, color=INK, linestyle="--", linewidth=1, zorder=3)
        axes.plot(middle, 1.035, "v", color=INK, clip_on=False)
    caption = "▼ the skeleton changes" if sweep.changes else "The skeleton has the same shape throughout"
    name_axes(axes, [sweep.parameter, "share of the seeds, by structure"])
    axes.set_title(caption, loc="left", pad=14)
    axes.set(xlim=(values.min() - 2 * abs(half), values.max() + 2 * abs(half)), ylim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)


def _draw_ribbons(axes: Axes, before: Array, step: Step, left: float, right: float) -> None:
    pairs, sizes = np.unique(np.c_[step.earlier, step.structures], axis=0, return_counts=True)
    for (old, new), size in zip(pairs, sizes, strict=True):
        # The seeds before may be others, so a ribbon's left end is scaled to its structure's bar.
        kin = step.earlier == old
        scale = np.mean(before == old) / kin.sum()
        start = np.mean(before < old) + scale * (np.sum(step.structures[kin] < new) + np.array([0, size]))
        below = np.sum(step.structures < new) + np.sum((step.structures == new) & (step.earlier < old))
        end = (below + np.array([0, size])) / len(step.structures)
        lower, upper = start[:, None] + (end - start)[:, None] * _EASING
        places = np.linspace(left, right, len(_EASING))
        axes.fill_between(places, lower, upper, color=str(_colours(new)), alpha=0.45, linewidth=0)


def _draw_portrait(step: Step, result: Result, caption: str, seeds: Axes, quotient: Axes) -> None:
    rows = np.random.default_rng(0).permutation(len(result))[:_MOST_MARKERS]
    style: dict[str, Any] = {
        "c": _colours(step.structures[rows]),
        "s": marker_area(8 * len(rows)),
        "linewidths": 0,
    }
    places, names = seed_plane(result.initial_states, result.space)
    seeds.scatter(*places[rows].T, **style)
    name_axes(seeds, names, caption)
    quotient.scatter(*padded(result.coordinates, (1, 2))[rows].T, **style)
    for *_, path in step.skeleton.edges(data="path"):
        quotient.plot(*padded(np.array(path), (1, 2)).T, color=INK, linewidth=0.7)
    name_axes(quotient, [chi(1), chi(2)])
    quotient.set(xticks=[], yticks=[])
