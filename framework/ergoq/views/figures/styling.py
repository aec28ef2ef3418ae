"""The look of every matplotlib picture."""

import contextlib
import functools
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ergoq.arrays import Array, Floats
from ergoq.views.geometry.colours import INK, NONE, PALETTE, RAMP, Colouring

_FEW_MARKERS, _SHADES, _ROUNDS = 3000, 24, 4
_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-4, 6),
    "legend.frameon": False,
    "legend.fontsize": 9,
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 9),
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], INK),
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """For ergoq's own files, which must not depend on the user's matplotlibrc."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def png(figure: Figure, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi, pil_kwargs={"compress_level": 4})
    return content.getvalue()


def axes_or_new(axes: Axes | None, dimension: int = 2) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot(projection="3d" if dimension == 3 else None)
    return axes


def name_axes(axes: Any, titles: list[str], caption: str | None = None) -> None:
    """Users' names are text, whatever dollar signs they hold."""
    for axis, title in zip("xyz", titles, strict=False):
        getattr(axes, f"set_{axis}label")(title, parse_math=False, usetex=False)
    if axes.name != "3d":
        axes.locator_params("both" if axes.get_yscale() == "linear" else "x", nbins=5)
    if caption:
        axes.set_title(caption, parse_math=False, usetex=False)


def add_markers(axes: Any, places: Floats, colours: Floats, area: float) -> None:
    """Later markers lie on earlier ones. `area` is in square points."""
    if axes.name == "3d" or len(places) <= _FEW_MARKERS:
        flat = {"depthshade": False} if axes.name == "3d" else {}
        axes.scatter(
            *places.T, c=colours, s=area, linewidths=0, rasterized=len(places) > _FEW_MARKERS, **flat
        )
        return
    # Markers of one colour are stamped ten times as fast. A few rounds keep any colour from covering the rest.
    shades = np.rint(colours * _SHADES).astype(int) @ (_SHADES + 1) ** np.arange(3)
    look = {"markersize": area**0.5, "markeredgewidth": 0, "rasterized": True}
    for turn in np.array_split(np.arange(len(places)), _ROUNDS if len(np.unique(shades)) <= _SHADES else 1):
        for shade in shades[turn][np.sort(np.unique(shades[turn], return_index=True)[1])]:
            own = turn[shades[turn] == shade]
            axes.add_artist(Line2D(*places[own].T, color=colours[own[0]], linestyle="", marker="o", **look))
    axes.update_datalim(places)
    axes.autoscale_view()


def marker_area(count: int) -> float:
    """Large for a few markers, and fine for a crowd."""
    return float(np.clip(60_000 / max(count, 1), 0.9, 22))


def add_key(axes: Axes, colouring: Colouring, rows: Array) -> None:
    """A legend of the categories that `rows` have, or a colour bar."""
    if colouring.categories is None:
        ramp = ScalarMappable(Normalize(*colouring.limits), RAMP)
        where = (1.1, 0.2, 0.03, 0.6) if axes.name == "3d" else (1.03, 0, 0.035, 1)
        bar = axes.figure.colorbar(ramp, cax=axes.inset_axes(where))
        bar.set_label(colouring.title, parse_math=False)
        bar.outline.set_visible(False)
        return
    present = (np.flatnonzero(np.bincount(colouring.values[rows] + 1)) - 1).tolist()
    present.sort(key=lambda category: category < 0)
    names, colours = [*colouring.categories, "none"], [*colouring.palette, NONE]
    swatch = functools.partial(Line2D, [], [], marker="s", markersize=8, markeredgewidth=0, linestyle="")
    handles = [swatch(color=colours[each], label=names[each]) for each in present[: len(PALETTE) + 1]]
    if len(handles) < len(present):
        handles.append(swatch(color="none", label=f"+{len(present) - len(handles)}"))
    axes.legend(
        handles=handles,
        title=colouring.title,
        loc="center left",
        bbox_to_anchor=(1.08 if axes.name == "3d" else 1, 0.5),
        handletextpad=0.1,
        alignment="left",
    )


def remove_key(axes: Axes) -> Axes:
    for key in [axes.get_legend(), *axes.child_axes]:
        if key is not None:
            key.remove()
    return axes
