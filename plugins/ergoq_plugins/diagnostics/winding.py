"""Counts the turns that trajectories make."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats, System
from ergoq_plugins.diagnostics.geometry import offsets, shortest

_STEPS_AT_ONCE = 256
_GAP_IN_MEDIANS = 2.5
# A flow that moves this far between samples, in turns, may as well have gone the other way round.
_AMBIGUOUS_MOVE = 0.4
_MOST_AMBIGUOUS_SHARE = 0.05


@dataclass(frozen=True)
class _Stretch:
    """B trajectories over n steps.

    Attributes
    ----------
    points : (B, n + 1, D)
    intervals : (B, n)
        The time that each step takes.
    weights : (B, n)
        Of each step in a mean. 0 after a trajectory has stopped, and across a gap in its record.
    """

    points: Floats
    intervals: Floats
    weights: Floats

    def total(self, values: Floats) -> Floats:
        """(B,) the weighted sum of `values` (B, n). It is taken in order, so that padding changes no bit."""
        return np.cumsum(np.where(self.weights > 0, self.weights * values, 0.0), axis=1)[:, -1]


class Paths:
    """A batch of trajectories that can be gone through more than once, a stretch at a time.

    Attributes
    ----------
    times : (n,)
        The sample times after the transient.
    states : (B, D)
        At the first of those.
    stopped : (B,)
        Which trajectories did not reach the last, once they have been gone through.
    """

    def __init__(
        self, system: System, states: Floats, indices: Array, transient: Floats, times: Floats
    ) -> None:
        self.system, self.states, self.indices, self.times = system, states, indices, times
        self.space = system.cached_space
        self.stopped = np.zeros(len(states), bool)
        if self.space.step is None:
            for _, points, counts in self._samples(transient):
                self.states = np.where((counts == points.shape[1])[:, None], points[:, -1], np.nan)

    def __iter__(self) -> Iterator[_Stretch]:
        if self.space.step is not None:
            yield self._recorded()
            return
        for times, points, counts in self._samples(self.times):
            self.stopped = counts < len(times)
            weights = self._window(times) * (np.arange(1, len(times)) < counts[:, None])
            yield _Stretch(points, np.broadcast_to(np.diff(times), weights.shape), weights)

    def _samples(self, span: Floats) -> Iterator[tuple[Floats, Floats, Array]]:
        """From `states` on: times (n,), points (B, n, D) and how many of them (B,) are real."""
        states = self.states
        running = np.isfinite(states).all(axis=1)
        for first in range(0, len(span) - 1, _STEPS_AT_ONCE):
            if not running.any():
                return
            times = span[first : first + _STEPS_AT_ONCE + 1]
            samples = self.system.advance(states[running], times, self.indices[running])
            points, counts = np.zeros((len(states), len(times), states.shape[1])), np.zeros(len(states), int)
            points[running] = samples.points
            counts[running] = len(times) if samples.counts is None else samples.counts
            yield times, points, counts
            states, running = points[:, -1], counts == len(times)

    def _window(self, times: Floats) -> Floats:
        """Flat for a finite record. Otherwise a bump, with which a mean on a torus converges very fast."""
        if self.space.end is not None:
            return np.ones(len(times) - 1)
        progress = ((times[:-1] + times[1:]) / 2 - self.times[0]) / (self.times[-1] - self.times[0])
        return np.exp(-1 / (progress * (1 - progress)))

    def _recorded(self) -> _Stretch:
        samples = self.system.advance(self.states, self.times[[0, -1]], self.indices)
        assert samples.times is not None and samples.counts is not None
        # One more sample of padding gives even the shortest tracks a step.
        points = np.pad(samples.points, ((0, 0), (0, 1), (0, 0)))
        intervals = np.diff(samples.times, append=0)
        intervals[np.arange(1, points.shape[1]) >= samples.counts[:, None]] = np.inf
        medians = np.sort(intervals, axis=1)[np.arange(len(points)), np.maximum(samples.counts - 2, 0) // 2]
        usable = np.isfinite(intervals) & (intervals <= _GAP_IN_MEDIANS * medians[:, None])
        return _Stretch(points, intervals, usable.astype(float))


def turns_round_axis(paths: Paths, axis: int) -> Floats:
    """(B,) per unit of time. For a map they are known only up to a whole number, and lie from 0 to 1."""
    extent = paths.space.upper[axis] - paths.space.lower[axis]
    rates = _mean_rate(paths, lambda points: points[..., axis] / extent)
    if not paths.space.discrete:
        return rates
    # A rate that cannot be told from 0 stays near 0, and does not come out near 1.
    resolution = min(1 / (len(paths.times) - 1), 0.01)
    return rates - np.floor(rates + resolution)


def turns_about_centre(paths: Paths, axes: list[int], centre: Floats | None) -> Floats:
    """(B,) per unit of time, in the plane of two axes. For a map they lie from −1/2 to 1/2."""
    space = paths.space
    plane = space.with_axes({space.names[axis]: space.axes[space.names[axis]] for axis in axes})
    plane = plane.model_copy(update={"geographic": space.geographic and axes == [0, 1]})
    centres = _mean_positions(paths, axes) if centre is None else np.tile(centre, (len(paths.states), 1))
    noise_floor = 1e-12 * (plane.upper - plane.lower)

    def angles(points: Floats) -> Floats:
        points = points[..., axes]
        arms = offsets(plane, centres[:, None], points)
        at_centre = (abs(shortest(plane, points - centres[:, None])) <= noise_floor).all(axis=-1)
        return np.where(at_centre, np.nan, np.arctan2(arms[..., 1], arms[..., 0]) / math.tau)

    rates = _mean_rate(paths, angles)
    return rates - np.ceil(rates - 0.5 - 1e-9) if space.discrete else rates


def _mean_rate(paths: Paths, angles_of: Callable[[Floats], Floats]) -> Floats:
    """(B,) the mean rate of an angle that is given in turns; NaN where the samples are too far apart to tell."""
    turned, elapsed, ambiguous = np.zeros((3, len(paths.states)))
    usual = None if paths.space.discrete else np.zeros((len(paths.states), 1))
    for stretch in paths:
        moves = np.diff(angles_of(stretch.points), axis=1)
        if usual is None:
            # A map's moves may be of any size, so each is taken within half a turn of the orbit's usual one.
            known = (stretch.weights > 0) | (paths.space.end is None)
            phases = np.where(known, np.exp(1j * math.tau * moves), 0)
            usual = np.angle(np.cumsum(phases, axis=1)[:, -1:]) / math.tau
        moves -= np.round(moves - usual)
        turned += stretch.total(moves)
        elapsed += stretch.total(stretch.intervals)
        if not paths.space.discrete:
            ambiguous += stretch.total(stretch.intervals * (abs(moves) > _AMBIGUOUS_MOVE))
    # In a finite record a trajectory counts for as long as it lasts; one that escapes an endless system has no rate.
    escaped = paths.stopped & (paths.space.end is None)
    return np.where(escaped | (ambiguous > _MOST_AMBIGUOUS_SHARE * elapsed), np.nan, turned / elapsed)


def _mean_positions(paths: Paths, axes: list[int]) -> Floats:
    """(B, 2) each trajectory's mean. Along a periodic axis or a longitude, it is that of points on a circle."""
    space = paths.space
    periods = np.where(space.periodic, space.upper - space.lower, 0.0)
    if space.geographic:
        periods[0] = 360
    sums, masses = np.zeros((2, 2, len(paths.states))), np.zeros(len(paths.states))
    for stretch in paths:
        masses += stretch.total(stretch.intervals)
        for column, axis in enumerate(axes):
            values = stretch.points[:, 1:, axis]
            if periods[axis]:
                sums[column, 1] += stretch.total(
                    stretch.intervals * np.sin(math.tau * values / periods[axis])
                )
                values = np.cos(math.tau * values / periods[axis])
            sums[column, 0] += stretch.total(stretch.intervals * values)
    means = [
        np.arctan2(sines, plain) * periods[axis] / math.tau if periods[axis] else plain / masses
        for axis, (plain, sines) in zip(axes, sums, strict=True)
    ]
    return np.stack(means, axis=1)
