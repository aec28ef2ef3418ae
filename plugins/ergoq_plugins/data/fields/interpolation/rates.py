"""Turns a slice on a straight grid into the rates of change of the state, node by node."""

import numpy as np

from ergoq import Floats, InputError
from ergoq_plugins.data.fields import levels, sphere
from ergoq_plugins.data.fields.field import Field
from ergoq_plugins.data.fields.scales import EQUATORIAL_BAND
from ergoq_plugins.data.fields.straight.grid import StraightGrid


class Rates:
    """On longitude and latitude the first rate stays an arc, which the kernel divides by the cosine.

    For a field that is derived from a scalar, a slice holds the stream function and a factor on its velocity.
    """

    def __init__(self, field: Field, grid: StraightGrid) -> None:
        self.field, self.grid = field, grid
        projection = field.projection
        is_projected = projection is not None and not field.derived_from
        self._matrices = projection.matrices(field.series.layouts[0]) if projection and is_projected else None
        self._factor = self._stream_factor() if field.derived_from else None

    def of(self, values: Floats, index: int) -> Floats:
        """From the values of slice `index`, as `Field.read` gives them. Added poles get their rows."""
        values = values * self.field.scales.factors
        if self._factor is not None:
            values = np.stack([values[..., 0], self._factor], axis=-1)
        if self._matrices is not None:
            values[..., :2] = np.einsum("...ij,...j->...i", self._matrices, values[..., :2])
        if len(self.grid.nodes) == 3 and levels.follows_terrain(self.grid.coordinates[2]):
            values[..., 2] = self._across_levels(values, index)
        south, north = self.grid.added_poles
        if south or north:
            rows = [self._pole(values, 0, 1)] * south + [values] + [self._pole(values, -1, -2)] * north
            values = np.concatenate(rows, axis=-3)
        return values

    def _stream_factor(self) -> Floats:
        projection, factor = self.field.projection, np.ones(self.grid.shape)
        if projection and projection.is_declared:
            factor /= np.linalg.det(projection.jacobian)
        if self.field.derived_from == "stream_function":
            return factor
        if not (projection or self.grid.geographic):
            raise InputError(
                f"{self.field.options.place}: geostrophic balance needs latitudes, and the file has none. "
                "Give g η / f as system.stream_function."
            )
        latitude = projection.latitude if projection else self.grid.nodes[1][:, None]
        return factor / np.where(np.abs(latitude) < EQUATORIAL_BAND, np.nan, np.sin(np.radians(latitude)))

    def _across_levels(self, rates: Floats, index: int) -> Floats:
        """The rate of a terrain-following coordinate s: (w − ∂z/∂t − u·∇z) / (∂z/∂s), with z the height."""
        grid, times = self.grid, self.field.times

        def heights(at: int) -> Floats:
            return grid.resampled(self.field.series.read_heights(at), 2)

        here = heights(index)
        upward = rates[..., 2].copy()
        before, after = max(index - 1, 0), min(index + 1, len(times) - 1)
        if after > before:
            upward -= (heights(after) - heights(before)) / (times[after] - times[before])
        eastward = rates[..., 0]
        if self.field.scales.metric:
            eastward = eastward / np.maximum(np.cos(np.radians(grid.nodes[1])), 1e-8)[:, None]
        upward -= eastward * _slope(here, grid.nodes[0], 2) + rates[..., 1] * _slope(here, grid.nodes[1], 1)
        return upward / _slope(here, grid.nodes[2], 0)

    def _pole(self, values: Floats, nearest: int, next_nearest: int) -> Floats:
        """The row at a pole. The mean round a parallel is even in its distance from the pole, so two give it."""
        longitudes, latitudes = self.grid.nodes[:2]

        def frame(latitude: float) -> Floats:
            return np.stack(sphere.east_and_north(longitudes, np.array(latitude)), axis=-2)

        means = []
        for row in (nearest, next_nearest):
            ring = values[..., row, :, :]
            if self._factor is None:
                vectors = np.einsum("...ic,icd->...id", ring[..., :2], frame(latitudes[row]))
                ring = np.concatenate([vectors, ring[..., 2:]], axis=-1)
            means.append(ring.mean(axis=-2, keepdims=True))
        near, far = (90 - np.abs(latitudes[[nearest, next_nearest]])) ** 2
        pole = np.repeat((means[0] * far - means[1] * near) / (far - near), len(longitudes), axis=-2)
        if self._factor is None:
            components = np.einsum(
                "...id,icd->...ic", pole[..., :3], frame(np.copysign(90, latitudes[nearest]))
            )
            pole = np.concatenate([components, pole[..., 3:]], axis=-1)
        return pole[..., None, :, :]


def _slope(values: Floats, nodes: Floats, axis: int) -> Floats:
    """Central differences, or one-sided ones beside a missing value."""
    shape = [-1 if each == axis else 1 for each in range(values.ndim)]
    slopes = np.gradient(values, nodes, axis=axis)
    between = np.diff(values, axis=axis) / np.diff(nodes).reshape(shape)
    for padding in ((0, 1), (1, 0)):
        widths = [padding if each == axis else (0, 0) for each in range(values.ndim)]
        slopes = np.where(np.isnan(slopes), np.pad(between, widths, "edge"), slopes)
    return slopes
