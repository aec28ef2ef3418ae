"""Velocities on the straight axes of a map, whose distances and directions are not the Earth's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions.units import EARTH_RADIUS
from ergoq_plugins.data.dialects import grid_mappings
from ergoq_plugins.data.fields import directions, sphere
from ergoq_plugins.data.fields.coordinates import Coordinate, in_degrees, role_in_field
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.scales import metres_in
from ergoq_plugins.data.fields.straight.grid import StraightGrid

# In metres: short beside the Earth, and long beside the error of an inverse projection.
_DIFFERENCE = 100.0


@dataclass(frozen=True)
class Projection:
    """A map at the nodes of a grid."""

    latitude: Floats
    """(ny, nx) in degrees."""
    jacobian: Floats
    """(ny, nx, 2, 2) the metres east and north (rows) in one metre of the map's x and y (columns)."""
    is_declared: bool
    """Whether it comes from a `grid_mapping`, and not from the nodes' longitudes and latitudes."""

    def scale(self) -> Floats:
        """(ny, nx, 2) the map factors along x and y."""
        return 1 / np.linalg.norm(self.jacobian, axis=-2)

    def matrices(self, first: Layout) -> Floats | None:
        """(ny, nx, 2, 2) turn the components into rates of x and y. None if they need no change."""
        if directions.points_east(first):
            (a, b), (c, d) = np.moveaxis(self.jacobian, (-2, -1), (0, 1))
            return np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), (0, 1), (-2, -1))
        return self.scale()[..., None] * np.eye(2) if self.is_declared else None

    def notes(self, first: Layout) -> list[str]:
        """What was assumed for want of attributes."""
        if directions.points_east(first):
            return []
        notes = []
        error = np.nanmax(np.abs(self.scale() - 1))
        if not self.is_declared and error > 0.02:
            notes.append(
                f"The file has no grid_mapping, so its axes are taken as true distances, though its longitudes "
                f"and latitudes differ from that by up to {error:.0%}. Name those as system.axes to use them."
            )
        turn = np.nanmax(np.abs(np.arctan2(self.jacobian[..., 1, 0], self.jacobian[..., 0, 0])))
        if directions.points_east(first) is None and turn > np.radians(1):
            notes.append(directions.doubt(first))
        return notes


def find_projection(
    contents: xr.Dataset, first: Layout, grid: StraightGrid, options: FieldOptions
) -> Projection | None:
    """The map of a grid whose axes are lengths, if the file places it on the Earth."""
    sizes = [metres_in(axis, options) for axis in grid.coordinates[:2]]
    if grid.geographic or sizes[0] is None or sizes[1] is None:
        return None
    x, y = grid.nodes[0] * sizes[0], grid.nodes[1] * sizes[1]
    located = _longitude_and_latitude(contents, first, options.place)
    points = None
    if located:
        own = sphere.unit_vectors(*located)
        points = np.stack([grid.resampled(own[..., axis], 0) for axis in range(3)], axis=-1)
    reference = grid_mappings.reference_system(contents, first.attributes, options.place)
    if reference is not None and reference.is_projected:
        return _declared(reference, *np.meshgrid(x, y))
    if points is None:
        return None
    if min(len(x), len(y)) < 3:
        raise InputError(f"{options.place}: a projected grid needs three nodes along each axis, or more.")
    slopes = [
        EARTH_RADIUS * np.gradient(points, nodes, axis=axis, edge_order=2) for nodes, axis in ((x, 1), (y, 0))
    ]
    return _from_slopes(*sphere.degrees_of(points), slopes, is_declared=False)


def _declared(reference: Any, x: Floats, y: Floats) -> Projection:
    import pyproj

    # `Proj` works in metres and degrees, whatever the units of the reference system.
    inverse = pyproj.Proj(reference, preserve_units=False)
    major, minor = reference.ellipsoid.semi_major_metre, reference.ellipsoid.semi_minor_metre

    def in_space(east: Floats, north: Floats) -> Floats:
        normals = sphere.unit_vectors(*inverse(east, north, inverse=True))
        stretched = normals * [major**2, major**2, minor**2]
        return stretched / np.sqrt(sphere.dot(stretched, normals))[..., None]

    with np.errstate(invalid="ignore"):  # The corners of some maps lie off the Earth.
        slopes = [
            (in_space(x + dx, y + dy) - in_space(x - dx, y - dy)) / (2 * _DIFFERENCE)
            for dx, dy in _DIFFERENCE * np.eye(2)
        ]
        longitude, latitude = inverse(x, y, inverse=True)
        return _from_slopes(longitude, latitude, slopes, is_declared=True)


def _from_slopes(
    longitude: Floats, latitude: Floats, slopes: Sequence[Floats], *, is_declared: bool
) -> Projection:
    rows = [
        [sphere.dot(each, slope) for slope in slopes] for each in sphere.east_and_north(longitude, latitude)
    ]
    return Projection(latitude, np.moveaxis(np.array(rows), (0, 1), (-2, -1)), is_declared)


def _longitude_and_latitude(contents: xr.Dataset, first: Layout, place: str) -> list[Floats]:
    """Those of the component's nodes, or nothing."""
    found: dict[str | None, Floats] = {}
    for name, variable in contents.variables.items():
        role = role_in_field(name, variable.attrs)[0]
        spanned = {dimension for dimension, size in variable.sizes.items() if size > 1}
        if role in ("longitude", "latitude") and spanned == set(first.dimensions[-2:]):
            coordinate = Coordinate(
                str(name), None, first.read_alongside(contents, str(name)), variable.attrs
            )
            found.setdefault(role, in_degrees(coordinate, place).values)
    return [found["longitude"], found["latitude"]] if len(found) == 2 else []
