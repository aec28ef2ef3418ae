"""The meridians and parallels of a map, and where they are named."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Floats
from ergoq.views.geometry.captions import round_ticks
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.polar import PolarProjection

# Over more degrees than this, the lines are 15°, 30° or 60° apart, which divide a right angle or a turn.
_WIDE = 75
_CORNERS = 400


@dataclass(frozen=True)
class Graticule:
    """Meridians and parallels.

    Attributes
    ----------
    ticks
        For the lower and the left side of the picture, the places and names of the lines that meet it.
    inner_labels
        The places and names of parallels that close on themselves, and so meet no side.
    """

    lines: Floats
    ticks: tuple[dict[float, str], dict[float, str]]
    inner_labels: list[tuple[float, float, str]]

    @classmethod
    def of(cls, frame: Frame) -> "Graticule":
        (west, south), (east, north) = degrees_in(frame)
        longitudes = _round_degrees(west, east, 12 if frame.polar and east - west > _WIDE else 6)
        latitudes = _round_degrees(south, north, 6)
        meridians = [np.linspace((each, south), (each, north), _CORNERS) for each in longitudes]
        parallels = [np.linspace((west, each), (east, each), _CORNERS) for each in latitudes]
        if frame.polar is not None:
            return cls._polar(frame, frame.polar, meridians, parallels)
        across = {each: _longitude(each) for each in longitudes}
        up = {each: _latitude(each) for each in latitudes}
        return cls(joined(line[[0, -1]] for line in meridians + parallels), (across, up), [])

    @classmethod
    def _polar(
        cls, frame: Frame, project: PolarProjection, meridians: list[Floats], parallels: list[Floats]
    ) -> "Graticule":
        ticks: tuple[dict[float, str], dict[float, str]] = ({}, {})
        for line in meridians:
            for side in (0, 1):
                _add_tick(ticks[side], frame, frame.to_unit(project(line)), side, _longitude(line[0, 0]))
        inner_labels = []
        for line in parallels:
            places, name = project(line), _latitude(line[0, 1])
            unit = frame.to_unit(places)
            inside = places[((unit > 0.08) & (unit < 0.92)).all(axis=1)]
            if not _add_tick(ticks[1], frame, unit, 1, name) and len(inside) and abs(line[0, 1]) < 90:
                right, upper = inside[inside.sum(axis=1).argmax()].tolist()
                inner_labels.append((right, upper, name))
        return cls(joined(project(line[::3]) for line in meridians + parallels), ticks, inner_labels)


def joined(lines: Iterable[Floats]) -> Floats:
    """Lines (P, 2) as one, with a row of NaN after each."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap[:0], *(part for line in lines for part in (line, gap))])


def degrees_in(frame: Frame) -> Floats:
    """(2, 2) the least and the greatest longitude and latitude in a map."""
    if frame.polar is None:
        return frame.bounds
    grid = np.stack(np.meshgrid(*np.linspace(frame.bounds[0], frame.bounds[1], 41).T), axis=-1).reshape(-1, 2)
    degrees = frame.polar.inverse(grid)
    extent = np.array([degrees.min(axis=0), degrees.max(axis=0)])
    if (frame.bounds[0] < 0).all() and (frame.bounds[1] > 0).all():
        extent[:, 0] = frame.polar.meridian - 180, frame.polar.meridian + 180
        extent[int(frame.polar.sign > 0), 1] = 90 * frame.polar.sign
    return extent


def _round_degrees(low: float, high: float, most: int) -> list[float]:
    return round_ticks(low, high, most, (1.5, 3, 6, 10) if high - low > _WIDE else (1, 2, 5, 10)).tolist()


def _add_tick(ticks: dict[float, str], frame: Frame, unit: Floats, side: int, name: str) -> bool:
    """Name a line (P, 2) where it meets the lower (0) or the left (1) side, if there is room."""
    beyond, along = unit[:, 1 - side], unit[:, side]
    for index in np.flatnonzero((beyond[:-1] < 0) != (beyond[1:] < 0)):
        share = along[index] + (along[index + 1] - along[index]) * beyond[index] / (
            beyond[index] - beyond[index + 1]
        )
        length = np.ptp(frame.bounds[:, side])
        place, room = frame.bounds[0, side] + share * length, (0.13, 0.06)[side] * length / frame.shape[side]
        if 0.02 < share < 0.98 and all(abs(place - other) > room for other in ticks):
            ticks[float(place)] = name
            return True
    return False


def _degrees(value: float, letters: str) -> str:
    value = round(value, 8)
    return f"{abs(value):.8g}°" + ("" if abs(value) in (0, 180) else letters[int(value < 0)])


def _longitude(value: float) -> str:
    return _degrees((value + 180) % 360 - 180, "EW")


def _latitude(value: float) -> str:
    return _degrees(value, "NS")
