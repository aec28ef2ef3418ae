"""Where tracks live: their own axes, and the box or the map that the basis sees."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq import Array, Axis, Floats, InputError, suggest
from ergoq_plugins.data.tracks.cleaning import Reading, Tracks

MARGIN = 0.05
"""Of the extent, on each side. Fourier modes are periodic, and would otherwise join opposite edges."""
REGIONAL_RADIUS = 60.0
"""In degrees. Within it an azimuthal equal-area map stretches no length by more than 16%."""

_CELLS = 256
_GLOBE = "+R=6371008.8"


@dataclass(frozen=True)
class _Map:
    """A projection of degrees east of Greenwich and north."""

    transformer: Any
    prime_meridian: float
    """Where the projection's own longitudes count from, in degrees east of Greenwich."""
    angle: float
    """The size of its own unit of angle, in degrees. French maps count in grads."""
    unit: str
    """Of the map's coordinates."""

    @classmethod
    def named(cls, projection: str) -> "_Map":
        import pyproj

        try:
            plane: Any = pyproj.CRS(projection)
            if not plane.is_projected:
                raise InputError(f'system.projection: {projection!r} is not a map. "none" keeps the angles.')
            globe = plane.geodetic_crs
            transformer = pyproj.Transformer.from_crs(globe, plane, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                'system.projection: expected "auto", "none", a code such as "EPSG:3413" or a PROJ string; '
                f"got {projection!r}"
            ) from None
        meridian = globe.prime_meridian
        unit = plane.axis_info[0].unit_name
        return cls(
            transformer,
            prime_meridian=float(np.degrees(meridian.longitude * meridian.unit_conversion_factor)),
            angle=round(float(np.degrees(globe.axis_info[0].unit_conversion_factor)), 12),
            unit={"metre": "m", "kilometre": "km"}.get(unit, unit),
        )

    def __call__(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        return self.transformer.transform(
            (longitude - self.prime_meridian) / self.angle, latitude / self.angle
        )


@dataclass(frozen=True, eq=False)
class Geometry:
    """The tracks' coordinates, the axes that they lie on, and the axes that the basis sees."""

    coordinates: list[Floats]
    """D arrays (S,), with periodic coordinates within bounds, and a region's longitudes in one piece."""
    axes: dict[str, Axis]
    observed: dict[str, Axis]
    projection: str | None
    """As PROJ spells it; None where the basis sees the axes themselves."""
    to_map: _Map | None

    @classmethod
    def of(cls, tracks: Tracks, used: Array | slice, projection: str, given: dict[str, Axis]) -> "Geometry":
        """The geometry of the samples that are `used`. Axes that the user has `given` are kept."""
        reading = tracks.reading
        names, coordinates = list(reading.units), list(tracks.coordinates)
        given = known_axes(reading, given)
        if reading.geographic:
            coordinates[0], circle = _longitudes(coordinates[0])
            given |= {names[0]: circle} if circle else {}
        elif projection not in ("auto", "none"):
            raise InputError("system.projection: needs longitudes and latitudes; see system.geographic")
        for index, name in enumerate(names):
            if name in given and (axis := given[name]).periodic:
                values, period = coordinates[index], axis.upper - axis.lower
                coordinates[index] = values - np.floor((values - axis.lower) / period) * period
        units = reading.units | (dict.fromkeys(names[:2], "°") if reading.geographic else {})
        columns = {name: values[used] for name, values in zip(names, coordinates, strict=True)}
        extremes = {name: np.array([values.min(), values.max()]) for name, values in columns.items()}
        axes = {name: given.get(name) or _bounds(extremes[name], units[name], 0) for name in names}
        observed = {name: given.get(name) or _bounds(extremes[name], units[name], MARGIN) for name in names}
        if not reading.geographic:
            return cls(coordinates, axes, observed, None, None)
        longitude, latitude = _thinned(columns[names[0]], columns[names[1]])
        chosen = _regional_map(longitude, latitude) if projection == "auto" else projection
        if chosen == "none":
            return cls(coordinates, axes, observed, None, None)
        to_map = _Map.named(chosen)
        east, north = to_map(longitude, latitude)
        if not (np.isfinite(east).all() and np.isfinite(north).all()):
            raise InputError(f'system.projection: {chosen!r} cannot show all the positions. Use "auto".')
        plane = {"east": _bounds(east, to_map.unit, MARGIN), "north": _bounds(north, to_map.unit, MARGIN)}
        return cls(coordinates, axes, plane | {name: observed[name] for name in names[2:]}, chosen, to_map)

    def points(self, rows: Array) -> Floats:
        """(..., D) the samples with some indices."""
        return np.stack([values.take(rows) for values in self.coordinates], axis=-1)

    def observe(self, points: Floats) -> Floats:
        if self.to_map is None:
            return points
        mapped = np.array(points, dtype=float)
        mapped[..., 0], mapped[..., 1] = self.to_map(points[..., 0], points[..., 1])
        # Padding may be anywhere, even where the map has no place for it.
        return np.nan_to_num(mapped, copy=False, posinf=0, neginf=0)


def known_axes(reading: Reading, given: dict[str, Axis]) -> dict[str, Axis]:
    """The axes that the user has `given`, and the periodic ones that the source declares."""
    names = list(reading.units)
    for name in given:
        if name not in names:
            raise InputError(f"system.axes: the tracks have no axis {name!r}. {suggest(name, names)}")
        if reading.geographic and name in names[:2]:
            raise InputError(
                f"system.axes: {name!r} is on a sphere. To set its bounds, set system.geographic = false."
            )
    declared = {
        name: Axis(lower=lower, upper=upper, periodic=True, unit=reading.units[name])
        for name, (lower, upper) in reading.periodic_bounds.items()
    }
    return declared | given


def _bounds(values: Floats, unit: str, margin: float) -> Axis:
    lower, upper = float(values.min()), float(values.max())
    room = margin * (upper - lower) if upper > lower else 0.5 * max(1, abs(lower))
    return Axis(lower=lower - room, upper=upper + room, unit=unit)


def _longitudes(values: Floats) -> tuple[Floats, Axis | None]:
    """Longitudes that do not jump within a region, or else the whole circle in the file's convention."""
    if np.ptp(values) <= 180:
        return values, None
    for lower in (-180, 0):
        turned = values - 360 * np.floor((values - lower) / 360)
        if np.ptp(turned) <= 180:
            return turned, None
    lower = 0 if values.min() >= 0 else -180
    return values, Axis(lower=lower, upper=lower + 360, periodic=True, unit="°")


def _thinned(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """One position from each cell of a grid that is fine beside the margin, so that few need projecting."""
    if len(longitude) <= _CELLS**2:
        return longitude, latitude
    (west, width), (south, height) = ((each.min(), np.ptp(each) or 1) for each in (longitude, latitude))
    chosen = np.full((_CELLS, _CELLS), -1)
    for first in range(0, len(longitude), 2**16):
        rows = slice(first, first + 2**16)
        across = ((longitude[rows] - west) * ((_CELLS - 1) / width)).astype(np.intp)
        up = ((latitude[rows] - south) * ((_CELLS - 1) / height)).astype(np.intp)
        chosen[across, up] = np.arange(first, first + len(across))
    return longitude[chosen[chosen >= 0]], latitude[chosen[chosen >= 0]]


def _regional_map(longitude: Floats, latitude: Floats) -> str:
    """Lambert's equal-area projection about the middle of the data, or "none" if they are global."""
    # The middle is that of the smallest cap, by Bădoiu and Clarkson's steps towards the farthest point.
    east, north = np.radians(longitude), np.radians(latitude)
    directions = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    middle = directions.mean(axis=0)
    for count in range(2, 200):
        middle += (directions[np.argmin(directions @ middle)] - middle) / count
    if (directions @ middle).min() <= np.cos(np.radians(REGIONAL_RADIUS)) * np.linalg.norm(middle):
        return "none"
    angles = np.degrees([np.arctan2(middle[1], middle[0]), np.arctan2(middle[2], np.hypot(*middle[:2]))])
    return f"+proj=laea +lon_0={angles[0]:.9f} +lat_0={angles[1]:.9f} {_GLOBE} +units=km"
