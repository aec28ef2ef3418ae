"""Where particles stop on a straight grid: on land, and at its edges. A point is on land if its nearest node is."""

import itertools

import numba
import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.fields.interpolator import LAND, MARGIN, OUTSIDE, WATER
from ergoq_plugins.data.fields.lookup import CELLS, ENTRIES, TABLE, locate, pointer
from ergoq_plugins.data.fields.splines import LOWER, PERIOD, ROW, SCALE, UPPER


@numba.njit(cache=True, nogil=True, error_model="numpy")
def find_stops(data: Array, masks: Array, points: Floats, counts: Array) -> Array:
    """Cut each row's count at the first point that is off the grid or was reached over land, and say which.

    `data` are the kernel's. `masks` (n, 2) has the addresses of the land before and after each sample's time,
    or 0. Points within the margin of a wall are moved onto it.
    """
    rows, _, dimension = points.shape
    causes = np.zeros(rows, np.int8)
    here, back = np.zeros(dimension), np.zeros(dimension)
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
        for sample in range(counts[row]):
            cause = WATER if _keep_within(bounds, points, row, sample) else OUTSIDE
            if has_land and cause == WATER:
                for axis in range(dimension):
                    address = data[(axis + 1) * ENTRIES + TABLE]
                    cell, place = locate(address, cells[axis], points[row, sample, axis])
                    back[axis] = here[axis] - (cell + place) if sample else 0.0
                    if sizes[axis] == cells[axis]:
                        back[axis] -= cells[axis] * np.rint(back[axis] / cells[axis])
                    here[axis] = cell + place
                cause = (
                    LAND if _crosses_land(masks[sample, 0], masks[sample, 1], sizes, here, back) else WATER
                )
            if cause != WATER:
                counts[row], causes[row] = max(sample, 1), cause
                break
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
def _keep_within(bounds: Floats, points: Floats, row: int, sample: int) -> bool:
    """Move a point that is within the margin onto the grid. False if it is beyond that."""
    is_within = True
    for axis in range(points.shape[2]):
        value = points[row, sample, axis]
        if not bounds[axis, 1] <= value <= bounds[axis, 2]:
            if bounds[axis, 0] <= value <= bounds[axis, 3]:
                points[row, sample, axis] = min(max(value, bounds[axis, 1]), bounds[axis, 2])
            else:
                is_within = False
    return is_within


@numba.njit(inline="always")
def _crosses_land(before: int, after: int, sizes: Array, here: Floats, back: Floats) -> bool:
    """Whether the line from `here` by the step `back`, both in cells, meets either mask's land."""
    longest = 0.0
    for axis in range(len(sizes)):
        longest = max(longest, abs(back[axis]))
    steps = 1 + int(2 * longest)
    is_met = False
    for step in range(steps):
        node = 0
        for axis in range(len(sizes) - 1, -1, -1):
            nearest = int(np.floor(here[axis] + back[axis] * (step / steps) + 0.5))
            node = node * sizes[axis] + (nearest if 0 <= nearest < sizes[axis] else nearest % sizes[axis])
        if (before and pointer(before, np.uint8)[node]) or (after and pointer(after, np.uint8)[node]):
            is_met = True
    return is_met
