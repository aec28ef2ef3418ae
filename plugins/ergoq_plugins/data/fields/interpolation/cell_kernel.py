"""The compiled velocity on cells: find the cell that holds a point, and interpolate within it.

A cell's corners are first projected on the plane that touches the sphere at the point, or on the plane of x
and y, with the point as origin. Off the cells, and on land, the velocity is zero: a particle halts just
beyond the water, where `find_stops` finds it.
"""

import functools
import math
from typing import Any

import numba
import numpy as np

from ergoq import Array, Floats, Kernel
from ergoq_plugins.data.fields.cells.geometry import Element
from ergoq_plugins.data.fields.interpolation.interpolator import LAND, MARGIN, OUTSIDE, WATER
from ergoq_plugins.data.fields.interpolation.lookup import (
    CELLS,
    ENTRIES,
    SIGNATURE,
    SLICES,
    STRIDE,
    TABLE,
    locate,
    pointer,
)
from ergoq_plugins.data.fields.interpolation.splines import ROW, WEIGHTS

# After the entries for time: two switches, and the addresses of the arrays of `Cells` and `Bins`.
ELEMENT, GEOGRAPHIC, POINTS, CORNERS, FRAME, BLOCKS, STARTS, MEMBERS, BOXES, OWNERS, LENGTH = range(
    ENTRIES, ENTRIES + 11
)
FLUX_WIDTH = 7
"""At each node of a grid: three numbers on the side that leaves it along j, three on that along i (the flux, and
by how much its density at either end exceeds that), and NaN if the cell between those sides is land, else 0."""
LANES = Kernel.LANES

_QUADRILATERAL, _TETRAHEDRON = int(Element.QUADRILATERAL), int(Element.TETRAHEDRON)
_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(8, -1, -1))
_COSINE = tuple((-1) ** power / math.factorial(2 * power) for power in range(8, -1, -1))
Vector = tuple[float, float, float]
_compiled = functools.partial(numba.njit, cache=True, nogil=True, error_model="numpy")


@_compiled()
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_compiled()
def _volume(a: Vector, b: Vector, c: Vector) -> float:
    return _dot(a, (b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]))


@_compiled()
def _corner(points: Any, node: int, frame: tuple[Vector, Vector, Vector]) -> Vector:
    """A node as seen from the frame's origin, along its two directions and z."""
    origin, east, north = frame
    offset = points[3 * node] - origin[0], points[3 * node + 1] - origin[1], points[3 * node + 2] - origin[2]
    return _dot(offset, east), _dot(offset, north), offset[2]


@_compiled()
def _time_weight(data: Any, when: tuple[int, float], index: int) -> tuple[float, int]:
    """The weight of one of the slices that a time draws on, and its address."""
    cell, s = when
    table, row = pointer(data[TABLE], np.float64), (cell + 1) * ROW + WEIGHTS + index
    weight = table[row] + s * (table[row + 4] + s * (table[row + 8] + s * table[row + 12]))
    return weight, pointer(data[SLICES], np.int64)[cell * data[STRIDE] + index]


@_compiled()
def _side(values: Any, at: int, s: float) -> tuple[float, float]:
    """The density of the flux at the place s along a side, and the integral of its departure from the mean."""
    flux, start, end, rest = values[at], values[at + 1], values[at + 2], 1 - s
    return flux + start * rest * (1 - 3 * s) + end * s * (3 * s - 2), s * rest * (start * rest - end * s)


@_compiled()
def _in_quadrilateral(data: Any, cell: int, frame: Any, when: Any) -> tuple[float, Vector]:
    """How far outside the cell the origin is, in cells, and the velocity there along the frame.

    It is the usual linear interpolation of a C grid (Raviart and Thomas's element) plus the curl of a stream
    function, which makes the flux density along each side a parabola (Adini's element). So the divergence is
    exactly the cell's own, nothing crosses a closed side, and linear flows are reproduced.
    """
    points, corners = pointer(data[POINTS], np.float64), pointer(data[CORNERS], np.int64)
    first, right, top = corners[4 * cell], corners[4 * cell + 1], corners[4 * cell + 3]
    px, py, _ = _corner(points, first, frame)
    ax, ay, _ = _corner(points, right, frame)
    bx, by, _ = _corner(points, top, frame)
    cx, cy, _ = _corner(points, corners[4 * cell + 2], frame)
    cx, cy = cx - ax - bx + px, cy - ay - by + py
    ax, ay, bx, by = ax - px, ay - py, bx - px, by - py
    # p + ξ a + η b + ξ η c = 0 is a quadratic equation in η, whose root is chosen by the cell's orientation.
    square, linear, constant = bx * cy - by * cx, px * cy - py * cx + bx * ay - by * ax, px * ay - py * ax
    orientation = (ax + cx / 2) * (by + cy / 2) - (ay + cy / 2) * (bx + cx / 2)
    jacobian = np.sqrt(linear * linear - 4 * square * constant)
    eta = 2 * constant / (math.copysign(jacobian, orientation) - linear)
    ax, ay = ax + eta * cx, ay + eta * cy
    xi = -((px + eta * bx) * ax + (py + eta * by) * ay) / (ax * ax + ay * ay)
    if not (abs(xi - 0.5) <= 0.5 + MARGIN and abs(eta - 0.5) <= 0.5 + MARGIN):
        return np.inf, (0.0, 0.0, 0.0)
    s, t = min(max(xi, 0.0), 1.0), min(max(eta, 0.0), 1.0)
    along_i = along_j = 0.0
    for index in range(data[STRIDE]):
        weight, address = _time_weight(data, when, index)
        values = pointer(address, np.float64)
        west, west_excess = _side(values, FLUX_WIDTH * first, t)
        east, east_excess = _side(values, FLUX_WIDTH * right, t)
        south, south_excess = _side(values, FLUX_WIDTH * first + 3, s)
        north, north_excess = _side(values, FLUX_WIDTH * top + 3, s)
        weight += values[FLUX_WIDTH * first + 6]
        along_i += weight * (west + s * (east - west) + south_excess - north_excess)
        along_j += weight * (south + t * (north - south) + west_excess - east_excess)
    # A particle that the error of a step has carried into a wall is drawn back as it slides along.
    pull = abs(along_i) + abs(along_j)
    along_i, along_j = (along_i + pull * (s - xi)) / jacobian, (along_j + pull * (t - eta)) / jacobian
    velocity = along_i * ax + along_j * (bx + xi * cx), along_i * ay + along_j * (by + xi * cy), 0.0
    return max(abs(xi - s), abs(eta - t)), velocity


@_compiled()
def _in_simplex(data: Any, cell: int, frame: Any, when: Any) -> tuple[float, Vector]:
    """As `_in_quadrilateral`, by linear interpolation in a triangle or a tetrahedron."""
    points, corners = pointer(data[POINTS], np.float64), pointer(data[CORNERS], np.int64)
    count = 4 if data[ELEMENT] == _TETRAHEDRON else 3
    a = _corner(points, corners[count * cell], frame)
    b = _corner(points, corners[count * cell + 1], frame)
    c = _corner(points, corners[count * cell + 2], frame)
    if count == 4:
        d = _corner(points, corners[count * cell + 3], frame)
        shares = _volume(b, c, d), -_volume(a, c, d), _volume(a, b, d), -_volume(a, b, c)
    else:
        shares = b[0] * c[1] - b[1] * c[0], c[0] * a[1] - c[1] * a[0], a[0] * b[1] - a[1] * b[0], 0.0
    scale = 1 / (shares[0] + shares[1] + shares[2] + shares[3])
    excess = -min(shares[0] * scale, shares[1] * scale, shares[2] * scale, shares[3] * scale, 0.0)
    if not (excess <= MARGIN and abs(scale) < np.inf):
        return np.inf, (0.0, 0.0, 0.0)
    x = y = z = 0.0
    for index in range(data[STRIDE]):
        weight, address = _time_weight(data, when, index)
        values = pointer(address, np.float64)
        for corner in range(count):
            at, share = 3 * corners[count * cell + corner], weight * shares[corner] * scale
            x, y, z = x + share * values[at], y + share * values[at + 1], z + share * values[at + 2]
    return excess, (_dot((x, y, z), frame[1]), _dot((x, y, z), frame[2]), z)


@_compiled()
def _bin_of(data: Any, x: float, y: float, z: float) -> int:
    """−1 beyond the bins."""
    frame = pointer(data[FRAME], np.float64)
    a, b, c = (x - frame[0]) * frame[3], (y - frame[1]) * frame[4], (z - frame[2]) * frame[5]
    if not (0 <= a <= frame[6] and 0 <= b < frame[7] and 0 <= c < frame[8]):
        return -1
    i, j, k = min(int(a), int(frame[6]) - 1), int(b), int(c)
    blocks, block = pointer(data[BLOCKS], np.int64), 3 * ((i * int(frame[7]) + j) * int(frame[8]) + k)
    wide, deep = blocks[block + 1], blocks[block + 2]
    column = min(int((a - i) * wide), wide - 1)
    return blocks[block] + (column * wide + int((b - j) * wide)) * deep + int((c - k) * deep)


@_compiled()
def _sine_and_cosine(degrees: float) -> tuple[float, float]:
    """By Taylor's series about the nearest right angle, in a quarter of the time that the C library takes."""
    quarters = np.rint(degrees / 90)
    angle = math.radians(degrees - 90 * quarters)
    square, sine, cosine = angle * angle, 0.0, 0.0
    for index in range(len(_SINE)):
        sine, cosine = sine * square + _SINE[index], cosine * square + _COSINE[index]
    sine *= angle
    quadrant = int(quarters) & 3
    if quadrant & 1:
        sine, cosine = cosine, -sine
    return (-sine, -cosine) if quadrant & 2 else (sine, cosine)


@_compiled()
def _frame_at(data: Any, x: float, y: float, z: float) -> tuple[tuple[Vector, Vector, Vector], Vector]:
    """The origin and two directions at a state, and that state as the bins count it."""
    if not data[GEOGRAPHIC]:
        return ((x, y, z), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)), (x, y, z)
    (sin_x, cos_x), (sin_y, cos_y) = _sine_and_cosine(x), _sine_and_cosine(y)
    if abs(y) > 90:
        x, y = x + 180, math.copysign(180.0, y) - y
    x -= 360 * np.floor((x - pointer(data[FRAME], np.float64)[0]) / 360)
    up, north = (cos_y * cos_x, cos_y * sin_x, sin_y), (-sin_y * cos_x, -sin_y * sin_x, cos_y)
    return (up, (-sin_x, cos_x, 0.0), north), (x, y, 0.0)


@_compiled()
def _sample(data: Any, time: float, x: float, y: float, z: float) -> tuple[int, Vector]:
    """Where a state is, and its rates of change."""
    frame, (x, y, z) = _frame_at(data, x, y, z)
    place, velocity, least = OUTSIDE, (0.0, 0.0, 0.0), np.inf
    number = _bin_of(data, x, y, z)
    if number < 0:
        return place, velocity
    when = locate(data[TABLE], data[CELLS], time)
    starts, boxes = pointer(data[STARTS], np.int64), pointer(data[BOXES], np.float64)
    for entry in range(starts[number], starts[number + 1]):
        box = pointer(data[MEMBERS], np.int32)[entry]
        at = 6 * np.int64(box)
        if not (boxes[at] <= x <= boxes[at + 3] and boxes[at + 1] <= y <= boxes[at + 4]):
            continue
        cell = pointer(data[OWNERS], np.int64)[box]
        if data[ELEMENT] == _QUADRILATERAL:
            excess, found = _in_quadrilateral(data, cell, frame, when)
        else:
            excess, found = _in_simplex(data, cell, frame, when)
        if excess < least and math.isnan(found[0]):
            place = min(place, LAND)
        elif excess < least:
            place, velocity, least = WATER, found, excess
            if excess == 0:
                break
    if data[GEOGRAPHIC]:  # At a pole itself the cosine is zero, and longitude has no rate.
        cosine = frame[2][2]
        velocity = velocity[0] / cosine if cosine else 0.0, velocity[1], 0.0
    return place, velocity


@functools.cache
def compiled() -> Any:
    """The C function for a `Kernel`."""

    def velocity_on_cells(count: int, times: Any, states: Any, out: Any, data: Any) -> None:
        is_solid = data[ELEMENT] == _TETRAHEDRON
        for lane in range(count):
            z = states[2 * LANES + lane] if is_solid else 0.0
            rates = _sample(data, times[lane], states[lane], states[LANES + lane], z)[1]
            out[lane], out[LANES + lane] = rates[0], rates[1]
            if is_solid:
                out[2 * LANES + lane] = rates[2]

    return numba.cfunc(SIGNATURE, cache=True, error_model="numpy")(velocity_on_cells)


@_compiled()
def find_stops(address: int, times: Floats, points: Floats, counts: Array) -> Array:
    """Cut each row's count at its first point that is not in water, and say where that is.

    `address` is that of the kernel's data, and `times` are (B or 1, n).
    """
    data, causes = pointer(address, np.int64), np.zeros(len(points), np.int8)
    for row in range(len(points)):
        for sample in range(counts[row]):
            x, y = points[row, sample, 0], points[row, sample, 1]
            z = points[row, sample, 2] if points.shape[2] == 3 else 0.0
            place = _sample(data, times[row % len(times), sample], x, y, z)[0]
            if place != WATER:
                counts[row], causes[row] = max(sample, 1), place
                break
    return causes
