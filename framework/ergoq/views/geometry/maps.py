"""What lies under a flat picture: land, the edge of the domain, the basis's box, and a graticule.

Lines are (P, 2) places in the picture, with a row of NaN between pieces.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import contourpy
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.space import StateSpace
from ergoq.views.geometry.coastlines import shores
from ergoq.views.geometry.exits import LAND, LEFT_BOX, LEFT_DOMAIN, OUTSIDE, exits
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.graticule import Graticule, degrees_in, joined

_PIXELS, _MARGIN = 1500, 0.02
_NO_LINES = np.empty((0, 2))


@dataclass(frozen=True)
class Ground:
    """Each is empty where it does not apply.

    Attributes
    ----------
    land
        Rings to fill. Holes wind the other way.
    coast
        The same without the cuts that only close a ring.
    edge
        Of the region in which the velocity is known.
    box
        The basis's box, if trajectories stopped at it.
    """

    land: Floats
    coast: Floats
    edge: Floats
    box: Floats
    graticule: Graticule | None

    @classmethod
    def of(cls, result: Result, frame: Frame) -> "Ground | None":
        if not frame.in_first_two_axes:
            return None
        space, raster = result.space, result.land
        ways = exits(result)
        land, coast, edge, box = [], [], [], []
        if raster is not None and (raster == LAND).any():
            land, coast = _rings(space, raster == LAND), _borders(space, raster == LAND, raster == OUTSIDE)
        elif space.geographic:
            land = shores(*degrees_in(frame)[:, 1])
            coast = [_without_cuts(ring) for ring in land]
        if raster is not None and (raster == OUTSIDE).any():
            edge = _borders(space, raster == OUTSIDE, np.zeros(raster.shape, bool))
        if raster is not None or LEFT_DOMAIN in ways:
            edge += [_on_grid(space, raster, side) for side in _sides(space)]
        if LEFT_BOX in ways:
            box = _sides(result.box)
        lines = [_placed(frame, each) for each in (land, coast, edge, box)]
        if not frame.is_map and not any(map(len, lines)):
            return None
        return cls(lines[0], lines[1], lines[2], lines[3], Graticule.of(frame) if frame.is_map else None)


def _contours(space: StateSpace, marked: Array) -> contourpy.ContourGenerator:
    """Through the cells' centres, with the outermost moved out to the bounds."""
    centres = []
    for lower, upper, cells in zip(space.lower, space.upper, marked.shape, strict=False):
        centres.append(np.linspace(lower, upper, 2 * cells + 1)[1::2])
        centres[-1][[0, -1]] = lower, upper
    return contourpy.contour_generator(
        centres[0], centres[1], marked.T, fill_type="OuterOffset", line_type="Separate"
    )


def _rings(space: StateSpace, marked: Array) -> list[Floats]:
    polygons = zip(*_contours(space, marked.astype(float)).filled(0.5, 2), strict=True)
    return [ring for corners, starts in polygons for ring in np.split(corners, starts[1:-1])]


def _borders(space: StateSpace, marked: Array, ignored: Array) -> list[Floats]:
    return [np.asarray(line) for line in _contours(space, np.ma.array(marked * 1.0, mask=ignored)).lines(0.5)]


def _sides(space: StateSpace) -> list[Floats]:
    """The walls of the first two axes. A periodic axis has none, and a pole is none."""
    corners, sides = np.array([space.lower[:2], space.upper[:2]]), []
    for axis in np.flatnonzero(~space.periodic[:2]):
        for bound in corners[:, axis]:
            side = np.linspace(corners[0], corners[1], 181)
            side[:, axis] = bound
            if not (space.geographic and axis == 1 and abs(bound) >= 90):
                sides.append(side)
    return sides


def _on_grid(space: StateSpace, raster: Array | None, line: Floats) -> Floats:
    """With gaps where it runs outside a curved grid, whose own edge is drawn instead."""
    if raster is None:
        return line
    unit = (line - space.lower[:2]) / (space.upper - space.lower)[:2]
    cells = (unit * raster.shape).astype(int).clip(0, np.subtract(raster.shape, 1))
    return np.where((raster[tuple(cells.T)] == OUTSIDE)[:, None], np.nan, line)


def _without_cuts(ring: Floats) -> Floats:
    """Eurasia and Antarctica come cut along the date line, and Antarctica also along 0° to the pole."""
    on_cut = (abs(ring[:, 0]) % 180 == 0) | (ring[:, 1] == -90)
    return np.where(on_cut[:, None], np.nan, ring) if on_cut.any() else ring


def _placed(frame: Frame, lines: Sequence[Floats]) -> Floats:
    """Lines in the first two axes, in the picture. What lies outside is pressed onto a margin round it."""
    if not lines:
        return _NO_LINES
    points, first = joined(lines), frame.space.axes[frame.space.names[0]]
    if frame.polar:
        places = frame.polar(points)
    else:
        period = 360.0 if frame.space.geographic else (first.upper - first.lower) * first.periodic
        turns = round((frame.bounds[:, 0].mean() - np.nanmean(points[:, 0])) / period) if period else 0
        shifts = period * np.arange(turns - 1, turns + 2) if period else [0.0]
        places = np.concatenate([points + (shift, 0) for shift in shifts])  # noqa: RUF005
    pixels = np.rint(frame.to_unit(places).clip(-_MARGIN, 1 + _MARGIN) * _PIXELS)
    gaps = np.isnan(pixels[:, 0])
    pieces = np.cumsum(gaps) - gaps
    # Only pieces whose bounding box meets the picture can show in it.
    starts = np.flatnonzero(np.diff(pieces, prepend=-1))
    lowest, highest = np.fmin.reduceat(pixels, starts), np.fmax.reduceat(pixels, starts)
    visible = ((highest >= 0) & (lowest <= _PIXELS)).all(axis=1) & (highest > lowest).any(axis=1)
    pixels = pixels[np.take(visible, pieces)]
    # Lines that only run along the margin would still be named in the key.
    if not np.any(np.all((pixels >= 0) & (pixels <= _PIXELS), axis=1)):
        return _NO_LINES
    pixels = pixels[(np.diff(pixels, axis=0, prepend=np.nan) != 0).any(axis=1)]
    # Of a straight run, such as one along the margin, the ends are enough.
    within_run = ((pixels == np.roll(pixels, 1, axis=0)) & (pixels == np.roll(pixels, -1, axis=0))).any(
        axis=1
    )
    return frame.bounds[0] + pixels[~within_run] / _PIXELS * np.ptp(frame.bounds, axis=0)
