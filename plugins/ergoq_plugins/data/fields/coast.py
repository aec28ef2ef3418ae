"""Where particles stop: on land, and at the edges of the grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numba
import numpy as np
from scipy import ndimage

from ergoq import Array, Floats, InputError
from ergoq_plugins.data.fields.clock import moment
from ergoq_plugins.data.fields.field import GriddedField
from ergoq_plugins.data.fields.kernel import CELLS, ENTRIES, TABLE, locate, pointer
from ergoq_plugins.data.fields.splines import LOWER, PERIOD, ROW, SCALE, UPPER

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity

# The share of a cell by which rounding may carry a particle through a wall without its leaving the grid.
_MARGIN = 0.01


class Coast:
    """Tells land from water in each slice. A point is on land if its nearest node is."""

    def __init__(self, field: GriddedField, options: Velocity, first: int) -> None:
        self.field, self.options = field, options
        self.notes: list[str] = []
        self._nearest: tuple[Array, Array] | None = None
        self._still = np.array(False)
        values = field.read(first)
        if options.land == "auto":
            self._look_for_zeros(values)
        holes = _holes(np.isnan(values[..., 0]), 2)
        if holes.any() and not options.fill_holes and not field.grid.geographic:
            self.notes.append(
                f"{holes.sum():,} lone vectors are missing, and stop the particles that meet them. "
                "If they are outliers, set system.fill_holes = 4."
            )

    def read(self, index: int) -> tuple[Floats, Array]:
        """A slice, and which of its nodes are land. For the spline, those copy the nearest water."""
        values = self.field.read(index)
        land = np.isnan(values[..., 0]) | self._still
        if isinstance(self.options.land, float):
            # The file may hold the value in single precision.
            land |= np.isclose(values, self.options.land, rtol=1e-6, atol=0).all(axis=-1)
        if land.all():
            when = moment(self.field.space, self.field.times[index])
            raise InputError(
                f"{self.field.place}: every vector is missing at time {when}. "
                "Remove that slice, or keep clear of it with system.start or system.end."
            )
        if land.any():
            if self._nearest is None or not np.array_equal(self._nearest[0], land):
                nearest = ndimage.distance_transform_edt(land, return_distances=False, return_indices=True)
                self._nearest = land, nearest[:, land]
            values[land] = values[tuple(self._nearest[1])]
        if self.options.fill_holes:
            holes = _holes(land, self.options.fill_holes)
            _relax(values, holes)
            land = land & ~holes
        if self.options.smoothing:
            modes = ["wrap" if period else "nearest" for period in self.field.grid.periods[::-1]]
            values = ndimage.gaussian_filter(
                values, self.options.smoothing, mode=modes, axes=range(land.ndim)
            )
        return values, land

    def _look_for_zeros(self, values: Floats) -> None:
        """Zeros that fill whole blocks, as a wall or a stagnation point does not, from first to last."""
        zeros = (values == 0).all(axis=-1)
        if zeros.any():
            last = len(self.field.times) - 1
            for index in {0, last // 2, last}:
                zeros &= (self.field.read(index) == 0).all(axis=-1)
        blocks = ndimage.binary_erosion(zeros, np.ones((3,) * zeros.ndim))
        if not blocks.any() or zeros.all():
            return
        if self.field.grid.geographic:
            self._still = zeros
            self.notes.append(
                f"{zeros.sum():,} nodes where the velocity stays exactly zero are taken as land. "
                'Set system.land = 0 to confirm that, or "missing" to keep them.'
            )
        else:
            self.notes.append(
                f"The velocity is exactly zero at {zeros.sum():,} nodes, where particles will stand still. "
                "If those are solid or masked, set system.land = 0."
            )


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


@numba.njit(cache=True, nogil=True, error_model="numpy")
def patrol(data: Array, masks: Array, points: Floats, counts: Array) -> Array:
    """Cut each row's count at the first point that is off the grid or was reached over land; say which were.

    `data` are the kernel's. `masks` (n, 2) has the addresses of the land before and after each sample's time,
    or 0. Points within the margin of a wall are moved onto it.
    """
    rows, _, dimension = points.shape
    stopped = np.zeros(rows, np.bool_)
    here, before = np.zeros(dimension), np.zeros(dimension)
    cells, sizes = np.empty(dimension, np.int64), np.empty(dimension, np.int64)
    bounds = np.empty((dimension, 4))
    for axis in range(dimension):
        table = pointer(data[(axis + 1) * ENTRIES + TABLE], np.float64)
        cells[axis] = data[(axis + 1) * ENTRIES + CELLS]
        sizes[axis] = cells[axis] + (table[PERIOD] == 0)
        below, above = _MARGIN / table[ROW + SCALE], _MARGIN / table[cells[axis] * ROW + SCALE]
        bounds[axis] = table[LOWER] - below, table[LOWER], table[UPPER], table[UPPER] + above
    has_land = masks.any()
    for row in range(rows):
        for sample in range(counts[row]):
            blocked = False
            for axis in range(dimension):
                value = points[row, sample, axis]
                if not bounds[axis, 1] <= value <= bounds[axis, 2]:
                    if bounds[axis, 0] <= value <= bounds[axis, 3]:
                        points[row, sample, axis] = min(max(value, bounds[axis, 1]), bounds[axis, 2])
                    else:
                        blocked = True
            if has_land and not blocked:
                longest = 0.0
                for axis in range(dimension):
                    address = data[(axis + 1) * ENTRIES + TABLE]
                    cell, place = locate(address, cells[axis], points[row, sample, axis])
                    # `before` becomes the way back to the last point, in cells.
                    back = here[axis] - (cell + place) if sample else 0.0
                    if sizes[axis] == cells[axis]:
                        back -= cells[axis] * np.rint(back / cells[axis])
                    here[axis], before[axis], longest = cell + place, back, max(longest, abs(back))
                steps = 1 + int(2 * longest)
                for step in range(steps):
                    node = 0
                    for axis in range(dimension - 1, -1, -1):
                        nearest = int(np.floor(here[axis] + before[axis] * (step / steps) + 0.5))
                        node = node * sizes[axis] + (
                            nearest if 0 <= nearest < sizes[axis] else nearest % sizes[axis]
                        )
                    for side in range(2):
                        if masks[sample, side] and pointer(masks[sample, side], np.uint8)[node]:
                            blocked = True
            if blocked:
                counts[row], stopped[row] = max(sample, 1), True
                break
    return stopped
