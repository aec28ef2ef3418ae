"""Where particles stop on a straight grid: on land, and at its edges. A point is on land if its nearest node is."""

import itertools

import numba
import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.fields.interpolation.interpolator import LAND, MARGIN, OUTSIDE
from ergoq_plugins.data.fields.interpolation.lookup import CELLS, ENTRIES, TABLE, locate, pointer
from ergoq_plugins.data.fields.interpolation.splines import LOWER, PERIOD, ROW, SCALE, UPPER


@numba.njit(cache=True, nogil=True, error_model="numpy")
def find_stops(data: Array, masks: Array, points: Floats, counts: Array) -> Array:
    """Cut each row's count at the first point that is off the grid or was reached over land, and say which.

    `data` are the kernel's. `masks` (n, 2) has the addresses of the land before and after each sample's time,
    or 0. Points within the margin of a wall are moved onto it.
    """
    rows, _, dimension = points.shape
    causes = np.zeros(rows, np.int8)
    cells, sizes = np.empty(dimension, np.int64), np.empty(dimension, np.int64)
    bounds = np.empty((dimension, 4))
    for axis in range(dimension):
        table = pointer(data[(axis + 1) * ENTRIES + TABLE], np.float64)
        cells[axis] = data[(axis + 1) * ENTRIES + CELLS]
        sizes[axis] = cells[axis] + (table[PERIOD] == 0)
        below, above = MARGIN / table[ROW + SCALE], MARGIN / table[cells[axis] * ROW + SCALE]
        bounds[axis] = table[LOWER] - below, table[LOWER], table[UPPER], table[UPPER] + above
    has_land = masks.any()
    for row in range(rows):
        on_grid = _count_on_grid(bounds, points[row, : counts[row]])
        in_water = _count_in_water(data, masks, points[row, :on_grid], cells, sizes) if has_land else on_grid
        if in_water < counts[row]:
            counts[row], causes[row] = max(in_water, 1), LAND if in_water < on_grid else OUTSIDE
    return causes


def find_places(data: Array, masks: Array, states: Floats) -> Array:
    """Where each of the states (n, D) is, with a row of `masks` for each."""
    places = np.zeros(len(states), np.int8)
    changes = np.flatnonzero(np.diff(masks, axis=0).any(axis=1)) + 1
    for first, last in itertools.pairwise([0, *changes, len(states)]):
        points = states[first:last].copy().reshape(last - first, 1, states.shape[1])
        places[first:last] = find_stops(
            data, masks[first : first + 1], points, np.ones(last - first, np.int64)
        )
    return places


@numba.njit(inline="always")
def _count_on_grid(bounds: Floats, path: Floats) -> int:
    """How many of a path's leading points are on the grid. Those within the margin are moved onto it."""
    for sample in range(len(path)):
        for axis in range(path.shape[1]):
            value = path[sample, axis]
            if not bounds[axis, 1] <= value <= bounds[axis, 2]:
                if not bounds[axis, 0] <= value <= bounds[axis, 3]:
                    return sample
                path[sample, axis] = min(max(value, bounds[axis, 1]), bounds[axis, 2])
    return len(path)


@numba.njit(inline="always")
def _count_in_water(data: Array, masks: Array, path: Floats, cells: Array, sizes: Array) -> int:
    """How many of a path's leading points are reached without crossing land, along straight lines."""
    dimension = path.shape[1]
    # In cells: the position, and the way back to the last one.
    here, back = np.zeros(dimension), np.zeros(dimension)
    for sample in range(len(path)):
        longest = 0.0
        for axis in range(dimension):
            cell, place = locate(data[(axis + 1) * ENTRIES + TABLE], cells[axis], path[sample, axis])
            back[axis] = here[axis] - (cell + place) if sample else 0.0
            if sizes[axis] == cells[axis]:
                back[axis] -= cells[axis] * np.rint(back[axis] / cells[axis])
            here[axis], longest = cell + place, max(longest, abs(back[axis]))
        steps = 1 + int(2 * longest)
        for step in range(steps):
            node = 0
            for axis in range(dimension - 1, -1, -1):
                nearest = int(np.floor(here[axis] + back[axis] * (step / steps) + 0.5))
                node = node * sizes[axis] + (nearest if 0 <= nearest < sizes[axis] else nearest % sizes[axis])
            for side in range(2):
                if masks[sample, side] and pointer(masks[sample, side], np.uint8)[node]:
                    return sample
    return len(path)
