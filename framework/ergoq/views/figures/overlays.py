"""Draws the ground under a picture, and the marks on top of it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from ergoq.arrays import Floats
from ergoq.views.geometry.maps import Ground
from ergoq.views.geometry.marks import Marks, Number
from ergoq.views.geometry.palette import COAST, GRATICULE, INK, LAND
from ergoq.views.geometry.tree import Tree

EDGE: dict[str, Any] = {"color": INK, "linewidth": 1.1, "linestyle": (0, (5, 2))}
BOX: dict[str, Any] = {"color": INK, "linewidth": 1.3, "linestyle": (0, (1, 1.6))}

_HALO = [patheffects.withStroke(linewidth=3, foreground="white")]
_UNSCALED: dict[str, Any] = {"scalex": False, "scaley": False}


def draw_ground(axes: Axes, ground: Ground) -> None:
    if len(ground.land):
        axes.add_artist(PathPatch(_filled(ground.land), facecolor=LAND, linewidth=0, zorder=0.5))
    axes.plot(*ground.coast.T, color=COAST, linewidth=0.5, zorder=2.5, **_UNSCALED)
    axes.plot(*ground.edge.T, zorder=2.6, **EDGE, **_UNSCALED)
    axes.plot(*ground.box.T, zorder=2.6, **BOX, **_UNSCALED)
    if (graticule := ground.graticule) is not None:
        axes.plot(*graticule.lines.T, color=GRATICULE, linewidth=0.5, zorder=0.7, **_UNSCALED)
        for axis, ticks in zip((axes.xaxis, axes.yaxis), graticule.ticks, strict=True):
            axis.set_ticks(list(ticks), list(ticks.values()))
            axis.set_label_text("")
        for across, up, name in graticule.inner_labels:
            axes.text(across, up, name, fontsize=8, ha="center", va="center", path_effects=_HALO, zorder=4)


def draw_marks(axes: Any, marks: Marks, tree: Tree, *, numbered: bool) -> None:
    fixed = {"zorder": 5} | ({} if axes.name == "3d" else _UNSCALED)
    if axes.name == "3d":
        axes.set_autoscale_on(False)
    for places in marks.attractors.values():
        axes.plot(*places.T, ".", color="black", markersize=1.6, markeredgewidth=0, rasterized=True, **fixed)
    for places in marks.paths.values():
        axes.plot(*places.T, color=INK, linewidth=0.8, **fixed)
    for places in marks.absent.values():
        axes.plot(*places.T, color=INK, linewidth=0.8, linestyle=":", **fixed)
    for number, places in marks.outlines.items():
        axes.plot(*places.T, color="black", linewidth=1.1, **fixed)
        if numbered:
            tint = {"facecolor": tree.nodes[number].colour, "alpha": 0.2, "linewidth": 0, "zorder": 0.8}
            axes.add_artist(PathPatch(_filled(np.vstack([places, [np.nan, np.nan]])), **tint))
    for number, places in marks.spots.items():
        ring = {
            "markerfacecolor": tree.nodes[number].colour,
            "markeredgecolor": "black",
            "markeredgewidth": 1.6,
        }
        axes.plot(*places.T, "o", markersize=10, **ring, **fixed)
    if numbered:
        draw_numbers(axes, marks.numbers, tree)


def draw_numbers(axes: Any, numbers: Iterable[Number], tree: Tree) -> None:
    """So that nobody has to tell the structures by colour alone."""
    beside = offset_copy(axes.transData, axes.figure, 9, 9, "points")
    for each in numbers:
        top = tree.nodes[each.number].depth == 0
        axes.text(
            *each.place,
            str(each.number),
            fontsize=11 if top else 8.5,
            fontweight="bold" if top else "normal",
            color="black",
            ha="center",
            va="center",
            path_effects=_HALO,
            transform=beside if each.beside else axes.transData,
            zorder=20,
            in_layout=False,
        )


def _filled(rings: Floats) -> Path:
    gaps = np.isnan(rings[:, 0])
    codes = np.where(np.append(True, gaps[:-1]), Path.MOVETO, Path.LINETO)
    return Path(np.nan_to_num(rings), np.where(gaps, Path.CLOSEPOLY, codes))
