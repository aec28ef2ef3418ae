"""The look of every matplotlib picture."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ergoq.arrays import Floats
from ergoq.views.geometry.camera import AZIMUTH, elevation
from ergoq.views.geometry.captions import round_ticks, tick_labels
from ergoq.views.geometry.palette import INK

_FEW_MARKERS, _MOST_COLOURS, _SHADES, _ROUNDS = 3000, 120, 24, 4
_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-5, 7),
    "axes.formatter.useoffset": False,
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


def png(figure: Figure, dpi: int, **options: Any) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi, pil_kwargs={"compress_level": 3}, **options)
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


def write_at(figure: Figure, left: float, lower: float, text: str, **look: Any) -> None:
    """Plain text, so many inches from the figure's lower left corner."""
    figure.text(left, lower, text, transform=figure.dpi_scale_trans, va="center", parse_math=False, **look)


def add_markers(axes: Any, places: Floats, colours: Floats, area: float) -> None:
    """Later markers lie on earlier ones. `area` is in square points."""
    if axes.name == "3d" or len(places) <= _FEW_MARKERS:
        flat = {"depthshade": False} if axes.name == "3d" else {}
        axes.scatter(
            *places.T, c=colours, s=area, linewidths=0, rasterized=len(places) > _FEW_MARKERS, **flat
        )
        return
    # Markers of one colour are stamped ten times as fast. A few rounds keep any colour from covering the rest.
    codes = np.rint(colours * 255).astype(int) @ 256 ** np.arange(3)
    if len(np.unique(codes)) > _MOST_COLOURS:
        codes = np.rint(colours * _SHADES).astype(int) @ (_SHADES + 1) ** np.arange(3)
    look = {"markersize": area**0.5, "markeredgewidth": 0, "rasterized": True, "linestyle": "", "marker": "o"}
    for part in np.array_split(np.arange(len(places)), _ROUNDS if len(np.unique(codes)) <= _SHADES else 1):
        order = part[np.argsort(codes[part], kind="stable")]
        for own in sorted(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), key=lambda own: own[0]):
            axes.add_artist(Line2D(*places[own].T, color=colours[own[0]], **look))
    axes.update_datalim(places)
    axes.autoscale_view()


def marker_area(count: int) -> float:
    """Large for a few markers, and fine for a crowd."""
    return float(np.clip(60_000 / max(count, 1), 1.3, 22))


def style_3d_axes(axes: Any, shape: Floats) -> None:
    """The camera, and few enough round ticks that none meets another."""
    axes.set_box_aspect(shape, zoom=1 - 0.08 * shape[2])
    axes.view_init(elevation(shape), AZIMUTH)
    for name, length in zip("xyz", shape, strict=True):
        axis, (low, high) = getattr(axes, f"{name}axis"), getattr(axes, f"get_{name}lim")()
        ticks = round_ticks(low, high, max(3, round(5 * length)))
        # The y axis shares a corner with each of the others.
        if name == "y":
            ticks = ticks[abs(ticks - (low + high) / 2) < 0.45 * (high - low)]
        axis.set_ticks(ticks, [text.replace("-", "−") for text in tick_labels(ticks)])
        axis.set_pane_color("#f7f7f8")
        axis.set_tick_params(pad=0)
        axis.labelpad = max(0, 3 * (max(map(len, tick_labels(ticks)), default=0) - 3))
    axes.grid(visible=False)
