"""The surfaces that tracks move on. Near any centre, both look like the complex plane."""

from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats


@dataclass(frozen=True)
class Plane:
    """Points are (..., 2). With one periodic axis it is a cylinder, and with two a torus."""

    periods: Floats
    """(2,) 0 for an axis that does not wrap round."""

    @property
    def can_turn(self) -> bool:
        """Whether an observer can turn, and see the same surface."""
        return not self.periods.any()

    def moves(self, starts: Floats, ends: Floats) -> Floats:
        """The vectors between points, the short way round."""
        moves = ends - starts
        for axis in np.flatnonzero(self.periods):
            moves[..., axis] -= self.periods[axis] * np.round(moves[..., axis] / self.periods[axis])
        return moves

    def components(self, vectors: Floats, centres: Floats) -> Array:
        """Vectors as complex numbers."""
        return np.ascontiguousarray(vectors).view(complex)[..., 0]

    def offsets(self, points: Floats, centres: Floats) -> Array:
        """Where points are from their centres, as complex numbers."""
        return self.components(self.moves(centres, points), centres)

    def displaced(self, centres: Floats, offsets: Array) -> Floats:
        """The points at those offsets. They are not brought back within the periods."""
        return centres + np.stack([offsets.real, offsets.imag], axis=-1)

    def travel(self, path: Floats) -> complex:
        """The way from the first point of a path (T, 2) to the last, with any laps of a periodic axis."""
        return complex(*self.moves(path[:-1], path[1:]).sum(axis=0))

    def wrap(self, points: Floats) -> Floats:
        """Points brought within the periods."""
        return points - self.periods * np.floor(points / np.where(self.periods, self.periods, np.inf))

    def mean(self, points: Floats) -> Floats:
        """The centre along the first dimension, of those points that are not NaN."""
        centres = mean_of_known(points, axis=0)
        for axis in np.flatnonzero(self.periods):
            period, values = self.periods[axis], points[..., axis]
            # The set is unwrapped about its circular mean, which a few of its points settle well enough.
            phases = np.exp(2j * np.pi / period * values[:: len(values) // 32 + 1])
            anchor = np.angle(np.nansum(phases, axis=0)) * period / (2 * np.pi)
            offsets = values - anchor
            offsets -= period * np.round(offsets / period)
            centres[..., axis] = anchor + mean_of_known(offsets, axis=0)
        return centres


@dataclass(frozen=True)
class Sphere:
    """Points are (..., 3), about the origin. Offsets are east + i north, on Lambert's equal-area map."""

    radius: float
    periods = np.zeros(3)
    can_turn = False

    def moves(self, starts: Floats, ends: Floats) -> Floats:
        return ends - starts

    def components(self, vectors: Floats, centres: Floats) -> Array:
        return np.einsum("...e,...e->...", vectors, self._east_and_north(centres))

    def offsets(self, points: Floats, centres: Floats) -> Array:
        cosines = np.einsum("...e,...e->...", points, centres) / self.radius**2
        return self.components(points, centres) * np.sqrt(2 / np.maximum(1 + cosines, 1e-30))

    def displaced(self, centres: Floats, offsets: Array) -> Floats:
        cosines = np.maximum(1 - abs(offsets / self.radius) ** 2 / 2, -1)[..., None]
        along = (offsets.conj()[..., None] * self._east_and_north(centres)).real
        return cosines * centres + np.sqrt((1 + cosines) / 2) * along

    def travel(self, path: Floats) -> complex:
        chord = complex(self.offsets(path[-1:], path[:1])[0])
        half_angle = np.arcsin(min(abs(chord) / (2 * self.radius), 1))
        return complex(chord / np.sinc(half_angle / np.pi))

    def wrap(self, points: Floats) -> Floats:
        return points

    def mean(self, points: Floats) -> Floats:
        centres = mean_of_known(points, axis=0)
        return centres * (self.radius / np.linalg.norm(centres, axis=-1, keepdims=True))

    def _east_and_north(self, centres: Floats) -> Array:
        """(..., 3) the unit vector to the east, plus i times that to the north."""
        longitude = np.arctan2(centres[..., 1], centres[..., 0])
        cosine, sine, height = np.cos(longitude), np.sin(longitude), centres[..., 2] / self.radius
        vectors = np.empty(centres.shape, complex)
        vectors[..., 0] = -sine - 1j * height * cosine
        vectors[..., 1] = cosine - 1j * height * sine
        vectors[..., 2] = 1j * np.hypot(centres[..., 0], centres[..., 1]) / self.radius
        return vectors


Surface = Plane | Sphere


def mean_of_known(values: Array, axis: int) -> Array:
    """The mean of those values that are not NaN; NaN if there are none. Quicker than NumPy's, and silent."""
    missing = np.isnan(values)
    if not missing.any():
        return values.mean(axis=axis)
    counts = values.shape[axis] - missing.sum(axis=axis)
    return np.where(missing, 0, values).sum(axis=axis) * (1 / np.where(counts, counts, np.nan))
