"""Interpolation cell by cell, on a curved grid or a mesh."""

import math

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.cells.curved import CurvedGrid
from ergoq_plugins.data.fields.cells.mesh import Mesh
from ergoq_plugins.data.fields.field import Field
from ergoq_plugins.data.fields.interpolation import cell_kernel as kernel
from ergoq_plugins.data.fields.interpolation import zeros
from ergoq_plugins.data.fields.interpolation.bins import Bins
from ergoq_plugins.data.fields.interpolation.fluxes import Fluxes
from ergoq_plugins.data.fields.interpolation.interpolator import WATER, Interpolator, Leg, Slice

_CELLS_PER_CHECK = 2


class CellInterpolator(Interpolator):
    """Second order in space. On a grid, the divergence in each cell is that of the fluxes through its sides."""

    def __init__(self, field: Field, grid: CurvedGrid | Mesh, first: int) -> None:
        self.field, self.grid = field, grid
        cells = grid.cells
        self._bins = bins = Bins(cells)
        self._fluxes = Fluxes(grid, metric=field.scales.metric) if isinstance(grid, CurvedGrid) else None
        self._has_walls = isinstance(grid, CurvedGrid) and grid.has_walls
        self.slice_bytes = 8 * len(cells.points) * (kernel.FLUX_WIDTH if self._fluxes else 3)
        self.data = np.zeros(kernel.LENGTH, dtype=np.int64)
        self.data[[kernel.ELEMENT, kernel.GEOGRAPHIC]] = cells.element, cells.geographic
        arrays = {
            kernel.POINTS: cells.points,
            kernel.CORNERS: cells.corners,
            kernel.FRAME: bins.frame,
            kernel.BLOCKS: bins.blocks,
            kernel.STARTS: bins.starts,
            kernel.MEMBERS: bins.members,
            kernel.BOXES: bins.boxes,
            kernel.OWNERS: bins.owners,
        }
        for entry, array in arrays.items():
            assert array.flags.c_contiguous
            self.data[entry] = array.ctypes.data
        self._still, self.notes = zeros.find_zero_land(field, field.read(first), has_walls=self._has_walls)

    def address(self, time_order: int) -> int:
        return int(kernel.compiled().address)

    def prepare(self, index: int, sign: float) -> Slice:
        field, factors = self.field, sign * self.field.scales.factors
        components = field.components(index)
        values = self.grid.collocate(components)
        land = np.isnan(values.sum(axis=-1)) | self._still | zeros.marked_land(field, values)
        values = np.where(land[..., None], np.nan, values * factors)
        if isinstance(self.grid, Mesh):
            return Slice(np.ascontiguousarray(self.grid.at_points(values, metric=field.scales.metric)))
        assert self._fluxes is not None
        if field.derived_from:
            is_height = field.derived_from == "sea_surface_height"
            return Slice(self._fluxes.from_stream_function(values[..., 0], is_height=is_height))
        if self.grid.staggering:
            return Slice(
                self._fluxes.from_sides(components[0] * factors[0], components[1] * factors[1], land)
            )
        return Slice(self._fluxes.from_corners(values))

    def places(self, leg: Leg, states: Floats) -> Array:
        points = np.ascontiguousarray(states)[:, None]
        return _find_stops(leg, leg.times[:, None], points, np.ones(len(states), np.int64))

    def stop(self, leg: Leg, points: Floats, counts: Array) -> Array:
        space = self.field.space
        if self.grid.geographic and space.periodic[0]:
            with np.errstate(invalid="ignore"):  # The padding after a row's last point may be anything.
                sphere.fold_over_poles(points, space.lower[0])
        checked = counts.copy()
        if self._has_walls:
            # A flow that turns before its coasts cannot step over one, so a path that ends in water stayed there.
            last = counts - 1
            ends = points[np.arange(len(points)), last][:, None]
            checked[_find_stops(leg, leg.times[last, None], ends, np.ones_like(counts)) == WATER] = 0
        causes = _find_stops(leg, leg.times[None], points, checked)
        counts[causes != WATER] = checked[causes != WATER]
        np.clip(points, space.lower, space.upper, out=points)
        return causes

    def time_between_checks(self, index: int) -> float:
        values = self.field.read(index) * self.field.scales.factors
        boxes = self.grid.cells.boxes[:: len(self.grid.cells.boxes) // 10_000 + 1]
        size = np.median(boxes[:, 1, 1] - boxes[:, 0, 1])
        if self.field.derived_from:
            values = np.stack(list(np.gradient(values[..., 0])), axis=-1) / size
        speeds = np.linalg.norm(values, axis=-1)
        fast = np.nanquantile(speeds, 0.99)
        return float(_CELLS_PER_CHECK * size / fast) if fast > 0 else math.inf


def _find_stops(leg: Leg, times: Floats, points: Floats, counts: Array) -> Array:
    arrays = np.ascontiguousarray(times), np.ascontiguousarray(points)
    return kernel.find_stops(leg.kernel.data.ctypes.data, *arrays, counts)
