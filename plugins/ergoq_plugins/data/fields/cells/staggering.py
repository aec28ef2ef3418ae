"""Arakawa's C grid: each component lies on the sides of the cells that it crosses.

Arrays are indexed by j and i. Complete ones have the shapes (nj, ni + 1) for u and (nj + 1, ni) for v.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.dialects.midpoints import extended, midpoints
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.extrapolation import Extrapolation


def offset_between(u_points: Floats, v_points: Floats) -> Floats:
    """How many cells along j and along i the nodes of u lie beyond those of v with the same indices."""
    rows, columns = np.minimum(u_points.shape[:2], v_points.shape[:2])
    step = max(rows, columns) // 100 + 1

    def sampled(points: Floats, j: int, i: int) -> Floats:
        return points[j : rows - 1 + j : step, i : columns - 1 + i : step].reshape(-1, 3)

    origin = sampled(u_points, 0, 0)
    sides = np.stack([sampled(u_points, 1, 0) - origin, sampled(u_points, 0, 1) - origin], axis=-1)
    apart = origin - sampled(v_points, 0, 0)
    known = np.isfinite(sides).all(axis=(1, 2)) & np.isfinite(apart).all(axis=1)
    if not known.any():
        return np.full(2, np.nan)
    return np.median((np.linalg.pinv(sides[known]) @ apart[known, :, None])[..., 0], axis=0)


def closes_round(points: Floats) -> bool:
    """Whether the first column of nodes follows on from the last, as on a grid that circles the globe."""
    if points.shape[1] < 4:
        return False
    step, seam = points[:, -1] - points[:, -2], points[:, 0] - points[:, -1]
    fits = sphere.dot(seam - step, seam - step) < 0.25 * sphere.dot(step, step)
    return bool(fits.sum() > 0.5 * np.isfinite(step + seam).all(axis=1).sum())


def with_gaps_filled(points: Floats) -> Floats:
    """Positions that reach a few nodes into areas that have none, such as NEMO's unused parts of the land."""
    missing = ~np.isfinite(points.sum(axis=-1))
    if not missing.any() or missing.all():
        return points
    plan = Extrapolation(missing, 4)
    return np.where(plan.unreached[..., None], np.nan, plan.apply(points))


@dataclass(frozen=True)
class Staggering:
    """Which of the outermost sides a file has. WRF has all, ROMS none, and NEMO and MITgcm those at one end.

    Where both ends lack them, the outermost cells are left out; where one does, its sides are added.
    """

    lacks_first: tuple[bool, bool]
    """Along j and along i."""
    lacks_last: tuple[bool, bool]
    is_ring: bool
    """Whether i runs round, so that the side which one end lacks is that of the other."""

    @classmethod
    def of(cls, u_points: Floats, v_points: Floats) -> Self | None:
        """From the positions (j, i, 3) of the components; None if those make no C grid."""
        along_j, along_i = offset_between(u_points, v_points)
        if not (abs(abs(along_j) - 0.5) < 0.25 and abs(abs(along_i) - 0.5) < 0.25):
            return None
        first = bool(along_j < 0), bool(along_i > 0)
        rows = u_points.shape[0] + 1 - v_points.shape[0] - first[0]
        columns = v_points.shape[1] + 1 - u_points.shape[1] - first[1]
        if not {rows, columns} <= {0, 1} or min(*u_points.shape[:2], *v_points.shape[:2]) < 3:
            return None
        return cls(first, (bool(rows), bool(columns)), first[1] != columns and closes_round(v_points))

    def complete(self, u: Array, v: Array, degree: int) -> list[Array]:
        """Both arrays in their complete shapes. An added side continues a polynomial of this degree."""
        arrays = [v, u]
        for axis in (0, 1):
            first, last = self.lacks_first[axis], self.lacks_last[axis]
            if first and last:
                arrays[1 - axis] = arrays[1 - axis][(slice(None),) * axis + (slice(1, -1),)]
            elif axis == 1 and self.is_ring:
                widths = [(0, 0), (int(first), int(last)), (0, 0)][: u.ndim]
                arrays[axis] = np.pad(arrays[axis], widths, "wrap")
            else:
                arrays[axis] = extended(arrays[axis], axis, (first, last), degree)
        return arrays[::-1]

    def added_end(self, axis: int) -> int | None:
        """The index, 0 or −1, of the sides that were extrapolated along an axis."""
        first, last = self.lacks_first[axis], self.lacks_last[axis]
        return None if first == last or (axis == 1 and self.is_ring) else -int(last)

    def corners(self, u_points: Floats, v_points: Floats) -> Floats:
        """The corners (nj + 1, ni + 1, 3) of the cells: where the lines of u's nodes cross those of v's."""
        u_points, v_points = self.complete(with_gaps_filled(u_points), with_gaps_filled(v_points), 2)
        from_u, from_v = midpoints(u_points, 0), midpoints(v_points, 1)
        along_j = sphere.normalised(np.gradient(from_u, axis=0))
        corners = from_u + sphere.dot(from_v - from_u, along_j)[..., None] * along_j
        if self.is_ring:
            corners[:, -1] = corners[:, 0]
        return corners


def with_known_corners(estimate: Floats, known: Floats) -> Floats:
    """Estimated corners, with those that the file gives put in their places, if they fit."""
    size = np.nanmedian(np.linalg.norm(np.diff(estimate, axis=1), axis=-1))
    for j, i in ((0, 0), (1, 1), (0, 1), (1, 0)):
        part = estimate[j : j + known.shape[0], i : i + known.shape[1]]
        if part.shape == known.shape:
            fits = np.linalg.norm(part - known, axis=-1) < 0.25 * size
            if fits.mean() > 0.5:
                part[fits] = known[fits]
                break
    return estimate
