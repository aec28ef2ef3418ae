"""Turns a run's trajectories into a record of tracks on a surface, and places on that surface back into states."""

import math
from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats, Snapshots, StateSpace, Trajectories
from ergoq_plugins.clusterers.vortex_search.record import WINDOWS, Record
from ergoq_plugins.clusterers.vortex_search.surfaces import Plane, Sphere, Surface, mean_of_known

_MOST_POSITIONS = 10_000_000
"""Tracks times snapshots. It bounds the memory, at the price of the shortest spans."""
_USUAL_PARTS = 16
"""The shortest span that is searched is this part of the record, if the samples and the memory allow."""
_POSITIONS_AT_ONCE = 2**22
_UNLIKE = 3.0
"""If tracks swing this many times as far along one axis as along the other, the axes have unlike units."""


@dataclass(frozen=True)
class Chart:
    """How the points of a surface stand for states.

    Attributes
    ----------
    axes
        The two axes of `space` that span the surface.
    factors : (2,)
        What a plane's axes were multiplied by.
    """

    space: StateSpace
    axes: list[int]
    factors: Floats

    def states(self, points: Floats) -> Floats:
        """(..., 2) the values on `axes`. Longitudes are within 180° of the middle of their axis."""
        if self.space.geographic:
            x, y, z = np.moveaxis(points, -1, 0)
            west = (self.space.lower[0] + self.space.upper[0]) / 2 - 180
            longitudes = (np.degrees(np.arctan2(y, x)) - west) % 360 + west
            return np.stack([longitudes, np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)
        return points / self.factors + np.where(self.space.periodic, self.space.lower, 0)[self.axes]

    @property
    def length_unit(self) -> str:
        return "km" if self.space.geographic else list(self.space.axes.values())[self.axes[0]].unit


def sample(trajectories: Trajectories, axes: list[int], shortest_life: float | None) -> tuple[Record, Chart]:
    """The record that the search needs, with enough snapshots for spans of `shortest_life`."""
    space, count = trajectories.system.space(), len(trajectories.indices)
    duration = trajectories.end - trajectories.start
    times = trajectories.common_times(WINDOWS * _parts(count, duration, shortest_life) + 1)
    columns = [0, 1, 2] if space.geographic else axes
    periods = np.where(space.periodic, space.upper - space.lower, 0.0)[axes]
    surface: Surface = Sphere(Snapshots.EARTH_RADIUS) if space.geographic else Plane(periods)
    lag = _lag(trajectories, surface, columns, times)

    # Each time has a partner one lag later, but for those at the very end.
    paired = np.flatnonzero(times + lag <= times[-1] + 1e-6 * lag)
    later = np.minimum(times[paired] + lag, times[-1])
    both = np.union1d(times, later)
    both = both[np.diff(both, prepend=-np.inf) > 1e-6 * lag]
    now, then = (np.searchsorted(both, each - 1e-6 * lag) for each in (times, later))
    points, moves = (np.full((count, len(times), len(columns)), np.nan) for _ in range(2))
    for rows in np.array_split(np.arange(count), math.ceil(count * len(both) / _POSITIONS_AT_ONCE)):
        sampled = trajectories.snapshots(both, rows).points[..., columns]
        points[rows] = sampled[:, now]
        moves[rows[:, None], paired] = surface.moves(sampled[:, now[paired]], sampled[:, then])

    factors = np.ones(2) if space.geographic else _factors(space, axes, moves)
    if isinstance(surface, Plane):
        points *= factors
        moves *= factors
        surface = Plane(surface.periods * factors)
        points[points >= np.where(surface.periods, surface.periods, np.inf)] = 0
    return Record(surface, times, points, moves, lag), Chart(space, axes, factors)


def _parts(count: int, duration: float, shortest_life: float | None) -> int:
    if shortest_life is not None:
        return 2 ** max(2, math.ceil(math.log2(duration / shortest_life)))
    parts = _USUAL_PARTS
    while parts > 4 and count * WINDOWS * parts > _MOST_POSITIONS:
        parts //= 2
    return parts


def _lag(trajectories: Trajectories, surface: Surface, columns: list[int], times: Floats) -> float:
    """The shortest time in which the tracks move by clearly more than their noise."""
    step, longest = trajectories.step, (trajectories.end - trajectories.start) / (4 * WINDOWS)
    if trajectories.system.space().step is None:
        return step if trajectories.system.space().discrete else min(step, float(np.diff(times).min()))
    lags = step * 2.0 ** np.arange(max(0, math.floor(math.log2(longest / step))) + 1)
    if len(lags) == 1:
        return step
    starts = times[times + 2 * lags[-1] <= times[-1]][::WINDOWS]
    moments = starts[:, None, None] + lags[:, None] * np.arange(3)
    asked, places = np.unique(moments, return_inverse=True)
    rows = np.arange(len(trajectories.indices))[:: len(trajectories.indices) // 256 + 1]
    points = trajectories.snapshots(asked, rows).points[:, places.reshape(moments.shape)][..., columns]
    moves = surface.moves(points[..., :-1, :], points[..., 1:, :])
    moves -= mean_of_known(moves, axis=0)
    sizes = mean_of_known((moves[..., 0, :] ** 2).sum(axis=-1).reshape(-1, len(lags)), axis=0)
    changes = mean_of_known((np.diff(moves, axis=-2) ** 2).sum(axis=(-1, -2)).reshape(-1, len(lags)), axis=0)
    # The change from one move to the next, squared, is 3 times the move for noise and 2 for a random walk.
    roughness = np.nan_to_num(changes / np.where(sizes > 0, sizes, np.nan), nan=np.inf)
    good_enough = np.flatnonzero(roughness <= max(1, roughness.min()))[0]
    return float(lags[good_enough]) if roughness[good_enough] < 1.5 else step


def _factors(space: StateSpace, axes: list[int], moves: Floats) -> Floats:
    """(2,) factors for the axes of a plane that make vortices roughly round, if their units are unlike."""
    first, second = (list(space.axes.values())[axis].unit for axis in axes)
    if first and first == second:
        return np.ones(2)
    some = moves[:: len(moves) // 2000 + 1]
    # Neither an observer's motion nor a steady jet says how wide the vortices are.
    some = some - mean_of_known(some, axis=0)
    variances = mean_of_known(
        mean_of_known((some - mean_of_known(some, axis=1)[:, None]) ** 2, axis=1), axis=0
    )
    ratio = float(np.sqrt(variances[0] / variances[1])) if (variances > 0).all() else 1.0
    return np.ones(2) if 1 / _UNLIKE <= ratio <= _UNLIKE else np.array([1, ratio])


def other_states(trajectories: Trajectories, members: Array, times: Floats) -> Floats:
    """(T, D) the mean states of some members, for the axes that the surface leaves out."""
    return mean_of_known(trajectories.snapshots(times, members[:: len(members) // 16 + 1]).states, axis=0)
