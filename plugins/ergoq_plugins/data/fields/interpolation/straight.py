"""Splines on a straight grid."""

import math

import numpy as np
from scipy import ndimage

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.clock import moment
from ergoq_plugins.data.fields.extrapolation import Extrapolation
from ergoq_plugins.data.fields.field import Field
from ergoq_plugins.data.fields.interpolation import spline_kernel as kernel
from ergoq_plugins.data.fields.interpolation import zeros
from ergoq_plugins.data.fields.interpolation.interpolator import Interpolator, Leg, Slice
from ergoq_plugins.data.fields.interpolation.lookup import ENTRIES
from ergoq_plugins.data.fields.interpolation.rates import Rates
from ergoq_plugins.data.fields.interpolation.splines import Spline
from ergoq_plugins.data.fields.interpolation.stopping import find_places, find_stops
from ergoq_plugins.data.fields.straight.grid import StraightGrid

# How many cells a fast particle may cross between two checks, with land and without.
_CELLS_PER_CHECK = 2, 8
# A node's hold on a cubic spline falls by a factor of 3.7 with each node, so to 1e-4 over seven.
_LAYERS_INTO_LAND = 7


class SplineInterpolator(Interpolator):
    """Land is filled with a continuation of the water, so that it does not slow or turn the flow beside it."""

    def __init__(self, field: Field, grid: StraightGrid, first: int) -> None:
        self.field, self.grid, self.options = field, grid, field.options
        self._order = 4 if field.options.interpolation == "cubic" else 2
        self._rates = Rates(field, grid)
        self._splines = [
            Spline(edges, self._order, periodic=period > 0)
            for edges, period in zip(grid.edges, grid.periods, strict=True)
        ]
        strides = len(grid.names) * np.cumprod([1, *(spline.size for spline in self._splines)])
        self.slice_bytes = 8 * int(strides[-1])
        self.data = np.zeros(kernel.LENGTH, dtype=np.int64)
        for axis, spline in enumerate(self._splines):
            start = (axis + 1) * ENTRIES
            self.data[start : start + 3] = spline.table.ctypes.data, spline.cells, strides[axis]
        self.data[kernel.METRIC] = field.scales.metric
        self._filling: tuple[Extrapolation, tuple[Array, ...]] | None = None
        values = field.read(first)
        self._still, self.notes = zeros.find_zero_land(field, values, has_walls=False)
        holes = _holes(np.isnan(values[..., 0]), 2)
        if holes.any() and not field.options.fill_holes and not field.is_on_earth:
            self.notes.append(
                f"{holes.sum():,} lone vectors are missing, and stop the particles that meet them. "
                "If they are outliers, set system.fill_holes = 4."
            )

    def address(self, time_order: int) -> int:
        is_derived = self.field.derived_from is not None
        compiled = kernel.compiled(
            len(self.grid.names), self._order, time_order, is_stream_function=is_derived
        )
        return int(compiled.address)

    def prepare(self, index: int, sign: float) -> Slice:
        values, land = self._filled(index)
        values[..., : 1 if self.field.derived_from else None] *= sign
        for axis, spline in enumerate(self._splines):
            values = spline.coefficients(values, values.ndim - 2 - axis)
        return Slice(np.ascontiguousarray(values), np.ascontiguousarray(land) if land.any() else None)

    def places(self, leg: Leg, states: Floats) -> Array:
        return find_places(leg.kernel.data, leg.masks, states)

    def stop(self, leg: Leg, points: Floats, counts: Array) -> Array:
        if self.field.scales.metric and self.grid.periods[0] == 360:
            with np.errstate(invalid="ignore"):  # The padding after a row's last point may be anything.
                sphere.fold_over_poles(points, self.grid.nodes[0][0])
        return find_stops(leg.kernel.data, leg.masks, points, counts)

    def time_between_checks(self, index: int) -> float:
        values, land = self._filled(index)
        if self.field.derived_from:
            nodes = [edges[:size] for edges, size in zip(self.grid.edges[::-1], land.shape, strict=True)]
            values = np.stack(list(np.gradient(values[..., 0], *nodes)), axis=-1) * values[..., 1:]
        speeds = np.abs(values[~land])
        rate = max(
            np.quantile(speeds[:, axis], 0.99) / np.median(np.diff(edges))
            for axis, edges in enumerate(self.grid.edges)
        )
        cells = min(_CELLS_PER_CHECK[not land.any()], max(min(land.shape[-2:]) / 8, 1))
        return cells / rate if rate else math.inf

    def _filled(self, index: int) -> tuple[Floats, Array]:
        """A slice's rates, with values for every node, and which nodes are land."""
        values = self.field.read(index)
        values[self._still | zeros.marked_land(self.field, values) | np.isnan(values[..., 0])] = np.nan
        values = self._rates.of(values, index)
        land = ~np.isfinite(values.sum(axis=-1))
        if land.all():
            when = moment(self.field.space, self.field.times[index])
            raise InputError(
                f"{self.options.place}: every vector is missing or land at time {when}. "
                "Check system.land, or keep clear of that slice with system.start or system.end."
            )
        if land.any():
            values = self._continued(values, land)
        if self.options.fill_holes:
            holes = _holes(land, self.options.fill_holes)
            _relax(values, holes)
            land = land & ~holes
        if self.options.smoothing:
            modes = ["wrap" if period else "nearest" for period in self.grid.periods[::-1]]
            values = ndimage.gaussian_filter(
                values, self.options.smoothing, mode=modes, axes=range(land.ndim)
            )
        return values, land

    def _continued(self, values: Floats, land: Array) -> Floats:
        """The first layers of land are extrapolated, and the rest copy the nearest node that has a value."""
        if self._filling is None or not np.array_equal(self._filling[0].missing, land):
            # Smoothing would spread the noise that extrapolation amplifies back into the water.
            plan = Extrapolation(land, 0 if self.options.smoothing else _LAYERS_INTO_LAND)
            nearest = ndimage.distance_transform_edt(
                plan.unreached, return_distances=False, return_indices=True
            )
            self._filling = plan, tuple(nearest[:, plan.unreached])
        plan, nearest = self._filling
        values = plan.apply(values)
        values[plan.unreached] = values[nearest]
        return values


def _holes(land: Array, largest: int) -> Array:
    labels, _ = ndimage.label(land)
    return land & (np.bincount(labels.ravel()) <= largest)[labels]


def _relax(values: Floats, holes: Array) -> None:
    """Make each node of the holes the mean of its neighbours, by Jacobi's iteration."""
    nodes, last = np.argwhere(holes), np.array(holes.shape) - 1
    steps = np.r_[np.eye(holes.ndim, dtype=int), -np.eye(holes.ndim, dtype=int)]
    neighbours = tuple(np.moveaxis(np.clip(nodes + steps[:, None], 0, last), -1, 0))
    for _ in range(100 if len(nodes) else 0):
        values[tuple(nodes.T)] = values[neighbours].mean(axis=0)
