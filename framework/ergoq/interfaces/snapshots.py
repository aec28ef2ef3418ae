"""Where many trajectories are at the same times, and the true distances between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.space import StateSpace


@dataclass(frozen=True)
class Snapshots:
    """N trajectories at T common times.

    Attributes
    ----------
    times : (T,)
        Increasing, in the system's time.
    states : (N, T, D)
        NaN before a trajectory starts, after it stops, and within a gap in its record.
    space
        The space of the states.
    """

    EARTH_RADIUS: ClassVar[float] = 6371.0088
    """The mean radius, in kilometres."""

    times: Floats
    states: Floats
    space: StateSpace

    @cached_property
    def present(self) -> Array:
        """(N, T) whether each trajectory has a state at each time."""
        return ~np.isnan(self.states[..., 0])

    @cached_property
    def points(self) -> Floats:
        """(N, T, E) Cartesian coordinates, for a search such as ``KDTree(points[rows, t], boxsize=periods)``.

        They are the states, with each periodic axis moved to start at 0. In a geographic space they are the
        three coordinates of a place on the Earth's surface, in kilometres; any depth or height is left out.
        """
        if self.space.geographic:
            return self.EARTH_RADIUS * to_directions(self.states)
        if not self.periods.any():
            return self.states
        points = self.states.copy()
        for axis in np.flatnonzero(self.periods):
            folded = (points[..., axis] - self.space.lower[axis]) % self.periods[axis]
            # The remainder of a tiny negative number rounds up to the period itself.
            points[..., axis] = np.where(folded == self.periods[axis], 0, folded)
        return points

    @cached_property
    def periods(self) -> Floats:
        """(E,) the period of each coordinate of `points`; 0 where it has none."""
        return np.zeros(3) if self.space.geographic else periods_of(self.space)

    def distances(self, first: Array, second: Array) -> Floats:
        """(..., T) between the trajectories in two arrays of rows, which broadcast against each other.

        They are taken the short way round periodic axes, and in a geographic space along great circles, in
        kilometres. A distance is NaN where either trajectory is absent.
        """
        offsets = shortest(self.points[first] - self.points[second], self.periods)
        lengths = np.linalg.norm(offsets, axis=-1)
        if self.space.geographic:
            return 2 * self.EARTH_RADIUS * np.arcsin(np.minimum(lengths / (2 * self.EARTH_RADIUS), 1))
        return lengths


def periods_of(space: StateSpace) -> Floats:
    """(D,) the length of each periodic axis, and 0 for the others."""
    return np.where(space.periodic, space.upper - space.lower, 0.0)


def shortest(offsets: Floats, periods: Floats) -> Floats:
    """Offsets (..., D) taken the short way round the axes that have a period."""
    if not periods.any():
        return offsets
    return offsets - periods * np.round(offsets / np.where(periods, periods, np.inf))


def to_directions(states: Floats) -> Floats:
    """(..., 3) unit vectors, from states that start with a longitude and a latitude in degrees."""
    longitude, latitude = np.radians(states[..., 0]), np.radians(states[..., 1])
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1)


def from_directions(directions: Floats, space: StateSpace) -> Floats:
    """(..., 2) longitudes and latitudes, with each longitude within 180° of the middle of its axis."""
    x, y, z = np.moveaxis(directions, -1, 0)
    west = (space.lower[0] + space.upper[0]) / 2 - 180
    longitude = (np.degrees(np.arctan2(y, x)) - west) % 360 + west
    return np.stack([longitude, np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)
