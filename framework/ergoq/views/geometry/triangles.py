"""Surfaces as points (P, 3) and triangles (T, 3), for those that need no pyvista."""

import itertools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.views.geometry.frame import Frame


def of_tori(pieces: int, across: int, along: int) -> Array:
    """The triangles of grids whose opposite sides are joined."""
    corner = np.arange(pieces * across * along).reshape(pieces, across, along)
    right, up, diagonal = np.roll(corner, -1, 1), np.roll(corner, -1, 2), np.roll(corner, (-1, -1), (1, 2))
    return np.stack([corner, right, diagonal, corner, diagonal, up], axis=-1).reshape(-1, 3)


def opened_at_seams(frame: Frame, points: Floats, cells: Array) -> tuple[Floats, Array]:
    """A triangle that spans a periodic axis is replaced by a small copy at each of its ends."""
    torn = frame.crosses_seam(points[cells], points[np.roll(cells, 1, axis=1)]).any(axis=1)
    if not torn.any():
        return points, cells
    lengths, corners = frame.box.upper - frame.box.lower, points[cells[torn]]
    corners -= lengths * np.round((corners - corners[:, :1]) / lengths) * frame.box.periodic
    copies = []
    for turns in itertools.product(*[(-1, 0, 1) if each else (0,) for each in frame.box.periodic]):
        moved = corners + lengths * turns
        meets_box = (moved.max(axis=1) >= frame.box.lower) & (moved.min(axis=1) <= frame.box.upper)
        copies.append(moved[(meets_box | ~frame.box.periodic).all(axis=1)].reshape(-1, 3))
    added = np.concatenate(copies)
    return np.concatenate([points, added]), np.concatenate(
        [cells[~torn], len(points) + np.arange(len(added)).reshape(-1, 3)]
    )


def clipped(points: Floats, cells: Array, heights: Floats) -> tuple[Floats, Array]:
    """The part on which `heights` (P,) is positive. Corners beyond the cut are drawn back onto it."""
    cells = cells[(heights[cells] > 0).any(axis=1)]
    edges = cells[:, list(itertools.permutations(range(3), 2))].reshape(-1, 2)
    inner, outer = edges[(heights[edges[:, 0]] > 0) & (heights[edges[:, 1]] <= 0)].T
    shares = (heights[inner] / (heights[inner] - heights[outer]))[:, None]
    crossings = points[inner] + shares * (points[outer] - points[inner])
    totals, counts = np.zeros_like(points), np.bincount(outer, minlength=len(points))[:, None]
    np.add.at(totals, outer, crossings)
    return np.where(counts > 0, totals / np.maximum(counts, 1), points), cells


def normals(points: Floats, cells: Array) -> Floats:
    """(P, 3) the mean, by area, of the normals of the triangles round each point, on the convex side."""
    faces = np.cross(points[cells[:, 1]] - points[cells[:, 0]], points[cells[:, 2]] - points[cells[:, 0]])
    sums = np.column_stack([np.bincount(cells.ravel(), np.repeat(each, 3), len(points)) for each in faces.T])
    bulge = (sums[cells] * (points[cells] - points[cells].mean(axis=1, keepdims=True))).sum()
    return np.copysign(1, bulge) * sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
