"""Longitudes and latitudes as points and directions in space."""

import numpy as np

from ergoq import Floats


def unit_vectors(longitude: Floats, latitude: Floats) -> Floats:
    """The points (..., 3) on the unit sphere."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees_of(points: Floats) -> tuple[Floats, Floats]:
    """The longitudes, from −180 to 180, and the latitudes of points (..., 3)."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The unit vectors (..., 3) that point east and north."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(lon.shape)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    return east, north


def dot(first: Floats, second: Floats) -> Floats:
    """The scalar products along the last axis."""
    return np.einsum("...i,...i->...", first, second)


def normalised(vectors: Floats) -> Floats:
    """With length 1; NaN where they have none."""
    with np.errstate(invalid="ignore"):
        return vectors / np.sqrt(dot(vectors, vectors))[..., None]


def fold_over_poles(points: Floats, west: float) -> None:
    """Bring states (..., D) that passed a pole down its other side. Longitudes start at `west`."""
    beyond = np.abs(points[..., 1]) > 90
    if beyond.any():
        longitude, latitude = points[..., 0], points[..., 1]
        around = (latitude[beyond] + 90) % 360
        is_far_side = around > 180
        latitude[beyond] = np.where(is_far_side, 270 - around, around - 90)
        longitude[beyond] = (longitude[beyond] + 180 * is_far_side - west) % 360 + west
