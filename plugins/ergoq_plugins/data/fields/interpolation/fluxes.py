"""Turns a slice on a grid of quadrilaterals into the fluxes through their sides, as `cell_kernel` reads them.

Lists of two are for the sides that u crosses, (nj, ni + 1), and for those that v crosses, (nj + 1, ni).
"""

from typing import Literal

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.dialects.midpoints import extended
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.cells.curved import CurvedGrid
from ergoq_plugins.data.fields.cells.staggering import Staggering
from ergoq_plugins.data.fields.interpolation.cell_kernel import FLUX_WIDTH
from ergoq_plugins.data.fields.scales import EQUATORIAL_BAND

# A closed side says little of the flow along the coast, so it counts only at a corner with no open side in line.
_WEIGHT_OF_A_WALL = 1e-9


def _ends(values: Array, axis: int) -> tuple[Array, Array]:
    """Without the last entry along an axis, and without the first."""
    before = (slice(None),) * axis
    return values[(*before, slice(None, -1))], values[(*before, slice(1, None))]


class Fluxes:
    """`metric` says that velocities on the sphere are arcs, and not rates of longitude and latitude."""

    def __init__(self, grid: CurvedGrid, *, metric: bool) -> None:
        self.grid, corners = grid, grid.corners
        self._up = corners if grid.geographic else np.broadcast_to([0.0, 0.0, 1.0], corners.shape)
        self._middles = [sphere.normalised(np.add(*_ends(self._up, axis))) for axis in (0, 1)]
        self._normals = [
            sign * grid.handedness * np.cross(np.diff(corners, axis=axis), self._middles[axis])
            for axis, sign in ((0, 1), (1, -1))
        ]
        """Each as long as its side."""
        self._is_angular = grid.geographic and not metric

    def from_sides(self, u: Floats, v: Floats, land: Array) -> Floats:
        """From the components on a C grid, and which cells are land."""
        staggered = self.grid.staggering
        assert staggered is not None
        missing = [each > 0 for each in staggered.complete(1.0 * np.isnan(u), 1.0 * np.isnan(v), 0)]
        speeds = staggered.complete(np.nan_to_num(u), np.nan_to_num(v), 1)
        if self._is_angular:
            speeds[0] = speeds[0] * np.hypot(self._middles[0][..., 0], self._middles[0][..., 1])
        fluxes, walls = [], []
        for axis in (0, 1):
            widths = [(0, 0), (1, 1)] if axis == 0 else [(1, 1), (0, 0)]
            beside = np.pad(land, widths, "wrap" if self.grid.is_ring and axis == 0 else "constant")
            walls.append(missing[axis] | np.logical_or(*_ends(beside, 1 - axis)))
            lengths = np.linalg.norm(self._normals[axis], axis=-1)
            fluxes.append(np.where(walls[axis], 0.0, speeds[axis] * lengths))
        _balance_added_sides(fluxes, walls, staggered)
        for axis in (0, 1):
            _close_outer_walls(np.moveaxis(fluxes[axis], axis, 0), np.moveaxis(walls[axis], axis, 0))
        return self._table(fluxes, self._at_corners(fluxes, walls), walls, land)

    def from_corners(self, components: Floats) -> Floats:
        """From the components (j, i, 2) at the corners, which are NaN on land."""
        components = self._closed(components)
        dry = np.isnan(components[..., 0])
        first, second = self._directions()
        vectors = np.nan_to_num(components[..., :1] * first + components[..., 1:] * second)
        fluxes: list[Floats] = [
            sphere.dot(np.add(*_ends(vectors, axis)), self._normals[axis]) / 2 for axis in (0, 1)
        ]
        # On a B grid the corners on a coast are dry and still, so a cell is land only if all four are.
        combine = np.logical_and if self.grid.has_walls else np.logical_or
        land = combine(*_ends(combine(*_ends(dry, 0)), 1))
        return self._table(fluxes, vectors, [np.zeros((), bool)] * 2, land)

    def from_stream_function(self, values: Floats, *, is_height: bool) -> Floats:
        """From a stream function (j, i) at the corners, or from the height of the sea times g / 2Ω."""
        values = self._closed(values) * self.grid.handedness
        if self.grid.geographic:  # It is in square degrees, and the sides are in radians.
            values = np.radians(values)
        fluxes = [-np.diff(values, axis=0), np.diff(values, axis=1)]
        if is_height:
            for flux, middle in zip(fluxes, self._middles, strict=True):
                sine = middle[..., 2]
                flux /= np.where(np.abs(sine) < np.sin(np.radians(EQUATORIAL_BAND)), np.nan, sine)
        unknown = [np.isnan(each) for each in fluxes]
        land = np.logical_or(*_ends(unknown[0], 1)) | np.logical_or(*_ends(unknown[1], 0))
        fluxes = [np.nan_to_num(each) for each in fluxes]
        return self._table(fluxes, self._at_corners(fluxes, unknown), unknown, land)

    def _closed(self, values: Floats) -> Floats:
        return np.concatenate([values, values[:, :1]], axis=1) if self.grid.is_ring else values

    def _directions(self) -> tuple[Floats, Floats]:
        """The vectors at the corners that the two components multiply."""
        grid = self.grid
        if not grid.geographic:
            return np.array([1.0, 0.0, 0.0]), np.array([0.0, 1.0, 0.0])
        if grid.is_along_grid and not self._is_angular:
            order: Literal[1, 2] = 2 if min(grid.corners.shape[:2]) > 2 else 1
            slopes = [np.gradient(grid.corners, axis=axis, edge_order=order) for axis in (1, 0)]
            first, second = (each - sphere.dot(each, self._up)[..., None] * self._up for each in slopes)
            return sphere.normalised(first), sphere.normalised(second)
        longitude, latitude = (self._closed(each.values) for each in grid.coordinates)
        east, north = sphere.east_and_north(longitude, latitude)
        return (east * np.cos(np.radians(latitude))[..., None] if self._is_angular else east), north

    def _at_corners(self, fluxes: list[Floats], walls: list[Array]) -> Floats:
        """At each corner, the vector that has the flux of the sides in line along j, and of those along i."""
        sums = [self._in_line(fluxes[axis], walls[axis], axis) for axis in (0, 1)]
        across_i, across_j = (each[..., :3] for each in sums)
        vectors = sums[0][..., 3:] * np.cross(across_j, self._up) + sums[1][..., 3:] * np.cross(
            self._up, across_i
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return vectors / sphere.dot(np.cross(across_i, across_j), self._up)[..., None]

    def _in_line(self, fluxes: Floats, walls: Array, axis: int) -> Floats:
        """(j, i, 4) at each corner, the sum of the normals and of the fluxes of the sides in line with it."""
        sides = np.moveaxis(np.concatenate([self._normals[axis], fluxes[..., None]], axis=-1), axis, 0)
        is_open = np.moveaxis(~walls, axis, 0)[..., None]
        widths = [(2, 2), (0, 0), (0, 0)]
        if self.grid.is_ring and axis == 1:
            sides, is_open = np.pad(sides, widths, "wrap"), np.pad(is_open, widths, "wrap")
        else:
            sides, is_open = (
                extended(extended(sides, 0, (1, 1), 1), 0, (1, 1), 1),
                np.pad(is_open, widths, "edge"),
            )
        sides *= np.where(is_open, 1.0, _WEIGHT_OF_A_WALL)
        near, far = sides[1:-2] + sides[2:-1], sides[:-3] + sides[3:]
        # Away from coasts, the next two sides raise the order from 2 to 4.
        is_clear = is_open[:-3] & is_open[1:-2] & is_open[2:-1] & is_open[3:]
        return np.moveaxis(np.where(is_clear, (7 * near - far) / 6, near), 0, axis)

    def _table(self, fluxes: list[Floats], vectors: Floats, walls: list[Array], land: Array) -> Floats:
        table = np.zeros((*self.grid.corners.shape[:2], FLUX_WIDTH))
        for axis, sides in enumerate([table[:-1, :, 0:3], table[:, :-1, 3:6]]):
            sides[..., 0] = fluxes[axis]
            for end, at_end in enumerate(_ends(vectors, axis), 1):
                excess = sphere.dot(at_end, self._normals[axis]) - fluxes[axis]
                sides[..., end] = np.where(walls[axis] | ~np.isfinite(excess), 0.0, excess)
        table[:-1, :-1, 6][land] = np.nan
        return table


def _balance_added_sides(fluxes: list[Floats], walls: list[Array], staggered: Staggering) -> None:
    """Give each side that the file lacks the flux that leaves its cell free of divergence."""
    added = []
    for axis in (0, 1):
        if (end := staggered.added_end(1 - axis)) is not None:
            sides = np.moveaxis(fluxes[axis], 1 - axis, 0)
            # In a corner two sides are unknown. A basin that is closed at one end is likely closed at the other.
            is_closed = not sides[-1 - end].any()
            sides[end] *= not is_closed
            added.append((is_closed, axis, end))
    for _, axis, end in sorted(added):
        outflow: Floats = np.diff(fluxes[0], axis=1) + np.diff(fluxes[1], axis=0)
        lines, closed, outflow = (
            np.moveaxis(each, 1 - axis, 0) for each in (fluxes[axis], walls[axis], outflow)
        )
        lines[end] += np.where(closed[end], 0.0, np.nan_to_num(outflow[end]) * (-1 if end else 1))


def _close_outer_walls(fluxes: Floats, walls: Array) -> None:
    """Mark the outer sides, in the first and last column, that carry nothing, like a neighbour of theirs."""
    rounding = 1e-6 * np.nanmax(np.abs(fluxes))
    for end in (0, -1):
        still = np.pad(np.abs(fluxes[:, end]) <= rounding, 1)
        walls[:, end] |= still[1:-1] & (still[:-2] | still[2:])
        fluxes[walls[:, end], end] = 0
