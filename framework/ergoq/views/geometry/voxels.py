"""Turns a cloud of states into fields on a grid."""

import numpy as np
from scipy import ndimage

from ergoq.arrays import Array, Floats
from ergoq.space import StateSpace

# Gaps between states up to twice this share of the box, as between neighbouring tori, are filled.
_REACH = 0.035


class Voxels:
    """A grid in two or three axes, in which each node belongs to the trajectory that passes nearest.

    Nodes outside the region that the trajectories sweep belong to none. Any number that a trajectory has is
    then a field. The first and last nodes of an axis lie on its bounds.
    """

    def __init__(self, box: StateSpace, points: Floats, rows: Array, resolution: int) -> None:
        self.box, self.resolution = box, resolution
        self.spacing = (box.upper - box.lower) / (resolution - 1)
        # By axis, as NumPy is several times slower where the innermost axis is short.
        places = (np.ascontiguousarray(points.T) - box.lower[:, None]) / self.spacing[:, None]
        apart = _separation(places, resolution)
        self._smoothing = max(1.0, 1.1 * apart)
        reach = min(max(_REACH * resolution, 2.5 * apart, 2), resolution / 4)
        self._pad = pad = int(max(reach + 2, 2.5 * self._smoothing))

        nodes = np.rint(np.where(np.isfinite(places), places, -2 * pad)).astype(int)
        for along, periodic in zip(nodes, box.periodic, strict=True):
            along[:] = along % (resolution - 1) if periodic else along + pad
        shape = np.where(box.periodic, resolution - 1, resolution + 2 * pad)
        inside = ((nodes >= 0) & (nodes < shape[:, None])).all(axis=0)
        owners = np.full(shape, -1, np.int32)
        owners[tuple(along[inside] for along in nodes)] = rows[inside]
        owners = np.pad(owners, [(pad, pad + 1) if each else (0, 0) for each in box.periodic], mode="wrap")

        # A morphological closing: grow the occupied nodes by `reach`, then shrink them by a little less.
        nearest, squares = _nearest(owners >= 0)
        self._owners = owners[tuple(nearest)]
        if (far := squares > reach**2).any():
            self._owners[(_nearest(far)[1] <= (reach - 1) ** 2) & (squares > 1)] = -1

    @property
    def owners(self) -> Array:
        """The trajectory of each node; −1 for none."""
        return self._cropped(self._owners)

    def nodes(self) -> list[Floats]:
        """The coordinates of the nodes along each axis, shaped to broadcast."""
        lines = np.linspace(self.box.lower, self.box.upper, self.resolution).T
        return list(np.meshgrid(*lines, indexing="ij", sparse=True))

    def share(self, members: Array) -> Floats:
        """From 0 to 1, how much of each node's surroundings belongs to the trajectories `members` (N,)."""
        return self._smoothed(members)

    def mean(self, values: Array, members: Array) -> Floats:
        """The local mean of `values` (N,) over the trajectories `members`; NaN far from them."""
        members = members & np.isfinite(values)
        weights = self._smoothed(members)
        return self._smoothed(np.where(members, values, 0)) / np.where(weights > 1e-3, weights, np.nan)

    def at(self, field: Floats, points: Floats) -> Floats:
        """A field at points (P, d) of the box."""
        return ndimage.map_coordinates(
            field, ((points - self.box.lower) / self.spacing).T, order=1, mode="nearest"
        )

    def _smoothed(self, values: Array) -> Floats:
        field = np.append(values, 0).astype(np.float32)[self._owners]
        return self._cropped(ndimage.gaussian_filter(field, self._smoothing, mode="nearest", truncate=2.5))

    def _cropped(self, padded: Array) -> Array:
        field = padded[(slice(self._pad, -self._pad),) * padded.ndim].copy()
        for axis in np.flatnonzero(self.box.periodic):
            np.moveaxis(field, axis, 0)[-1] = np.moveaxis(field, axis, 0)[0]
        return field


def _separation(places: Floats, resolution: int) -> float:
    """The distance between neighbouring `places` (d, P), in nodes, if they were spread evenly where they are."""
    inside = np.flatnonzero(((places >= 0) & (places < resolution)).all(axis=0))
    count, dimension, side = len(inside), len(places), 12
    cells = side ** np.arange(dimension) @ (places[:, inside[:100_000]] * side / resolution).astype(int)
    filled = np.count_nonzero(np.bincount(cells)) / side**dimension
    return resolution * (filled / max(count, 1)) ** (1 / dimension)


def _nearest(marked: Array) -> tuple[Array, Array]:
    """For each node, the indices of the nearest marked one, and the square of the distance to it."""
    nearest = ndimage.distance_transform_edt(~marked, return_distances=False, return_indices=True)
    own: tuple[Array, ...] = np.indices(marked.shape, np.int32, sparse=True)
    return nearest, np.asarray(sum((there - here) ** 2 for there, here in zip(nearest, own, strict=True)))
