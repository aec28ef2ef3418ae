"""The cells of a curved grid or a mesh: where they are, and the axes that hold them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ergoq import Array, Axis, Floats, InputError
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.coordinates import Coordinate, are_geographic
from ergoq_plugins.data.fields.options import FieldOptions

_WIDEST_CELL = 90.0


class Element(IntEnum):
    """The shape of a cell, and what is interpolated in it."""

    QUADRILATERAL = 0
    """The fluxes through its sides. Its corners are in order round it."""
    TRIANGLE = 1
    """The vectors at its corners."""
    TETRAHEDRON = 2
    """The vectors at its corners."""


def points_of(axes: list[Coordinate]) -> Floats:
    """Positions (..., 3): on the unit sphere for longitude and latitude, and otherwise padded with z = 0."""
    values = [axis.values for axis in axes]
    if are_geographic(*axes[:2]):
        return sphere.unit_vectors(values[0], np.where(np.abs(values[1]) <= 90.001, values[1], np.nan))
    return np.stack([*values, np.zeros(values[0].shape)][:3], axis=-1)


@dataclass(frozen=True)
class Cells:
    """On the sphere, cells have great circles for sides, so that neither the dateline nor a pole is special."""

    element: Element
    points: Floats
    """(n, 3) as `points_of` gives them."""
    corners: Array
    """(m, 3 or 4) the points of each cell."""
    boxes: Floats
    """(m, 2, 3) the least and greatest state in each cell. A least longitude lies within the axis."""
    axes: dict[str, Axis]
    geographic: bool

    def proportions(self) -> Floats:
        """How many typical cells fit along each axis."""
        extents = np.array([axis.upper - axis.lower for axis in self.axes.values()])
        sample = self.boxes[:: len(self.boxes) // 10_000 + 1, :, : len(extents)]
        return extents / np.maximum(np.median(sample[:, 1] - sample[:, 0], axis=0), 1e-6 * extents)


def make_cells(
    element: Element,
    points: Floats,
    corners: Array,
    coordinates: list[Coordinate],
    names: list[str],
    options: FieldOptions,
) -> Cells:
    """Those of the cells that have positions and touch the selected region. `names` are for the axes."""
    geographic = are_geographic(*coordinates[:2])
    corners = corners[np.isfinite(points.sum(axis=1))[corners].all(axis=1)]
    if geographic:
        boxes = _boxes_on_sphere(points, corners)
    else:
        boxes = np.stack([points[corners].min(axis=1), points[corners].max(axis=1)], axis=1)
    chosen = _selected(boxes, coordinates, names, options)
    corners, boxes = corners[chosen], boxes[chosen]
    if not len(corners):
        raise InputError(f"{options.place}: no cell has its corners, or lies within system.select.")
    is_ring = False
    if geographic:
        west, is_ring = _western_edge(boxes, coordinates[0].values)
        boxes[:, :, 0] -= 360 * np.floor((boxes[:, :1, 0] - west + 1e-9) / 360)
    lower, upper = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
    if is_ring:
        lower[0], upper[0] = west, west + 360
    units = ["°E", "°N"] if geographic else [each.unit or options.axis_unit or "" for each in coordinates]
    if not (upper > lower)[: len(names)].all():
        raise InputError(f"{options.place}: the cells have no extent along an axis. Check system.axes.")
    axes = {
        name: Axis(lower=lower[index], upper=upper[index], periodic=is_ring and not index, unit=units[index])
        for index, name in enumerate(names)
    }
    return Cells(
        element, np.ascontiguousarray(points), np.ascontiguousarray(corners), boxes, axes, geographic
    )


def _boxes_on_sphere(points: Floats, corners: Array) -> Floats:
    longitude, latitude = (each[corners] for each in sphere.degrees_of(points))
    longitude = longitude[:, :1] + (longitude - longitude[:, :1] + 180) % 360 - 180
    boxes = np.zeros((len(corners), 2, 3))
    boxes[:, 0, 0], boxes[:, 1, 0] = longitude.min(axis=1), longitude.max(axis=1)
    boxes[:, 0, 1], boxes[:, 1, 1] = latitude.min(axis=1), latitude.max(axis=1)
    # Only a cell at a pole is this wide.
    is_polar = boxes[:, 1, 0] - boxes[:, 0, 0] > _WIDEST_CELL
    boxes[is_polar, 1, 0] = boxes[is_polar, 0, 0] + 360
    boxes[is_polar & (boxes[:, 0, 1] > 0), 1, 1] = 90
    boxes[is_polar & (boxes[:, 1, 1] < 0), 0, 1] = -90
    return boxes.round(10)


def _selected(boxes: Floats, coordinates: list[Coordinate], names: list[str], options: FieldOptions) -> Array:
    chosen = np.ones(len(boxes), bool)
    for index, (coordinate, name) in enumerate(zip(coordinates, names, strict=True)):
        wanted = options.select.get(name, options.select.get(coordinate.name))
        if wanted is None:
            continue
        if isinstance(wanted, float):
            raise InputError(f"system.select.{name}: particles move along it, so give a range [low, high]")
        low, high = wanted if coordinate.role == "longitude" else sorted(wanted)
        least, most = boxes[:, 0, index], boxes[:, 1, index]
        if coordinate.role == "longitude":
            span = high - low + 360 * (high < low)
            chosen &= ((least - low) % 360 < span) | ((low - least) % 360 < most - least)
        else:
            chosen &= (least < high) & (most > low)
    return chosen


def _western_edge(boxes: Floats, in_file: Floats) -> tuple[float, bool]:
    """Where the widest gap in longitude ends, counted as the file counts; and whether there is no gap."""
    starts = boxes[:, 0, 0] % 360
    order = np.argsort(starts)
    starts, ends = starts[order], (starts + boxes[:, 1, 0] - boxes[:, 0, 0])[order]
    covered = np.maximum.accumulate(np.r_[ends.max() - 360, ends[:-1]])
    gaps = starts - covered
    least, most = float(np.nanmin(in_file)), float(np.nanmax(in_file))
    if gaps.max() < 1e-4:
        return (-180.0 if least < -10 else 0.0), True
    west = float(starts[gaps.argmax()])
    if (
        most - least > 360 - gaps.max() + 1 and most - least > 180
    ):  # The file's values jump, at the dateline or at Greenwich.
        return west - 360 * (least > -10), False
    # A cell may reach a little way beyond the file's last node.
    return (west - least + 10) % 360 + least - 10, False
