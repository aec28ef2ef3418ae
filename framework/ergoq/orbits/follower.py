"""Follows a deterministic system from any state, in units that suit it."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Floats
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.system import System
from ergoq.orbits.timescales import embedded
from ergoq.space import StateSpace

_NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Follower:
    """A steady or periodic system. One that depends on time is looked at once a period, and so is a map.

    Attributes
    ----------
    system
    box
        The observed space with the basis's bounds.
    turnover
        The time of a typical circuit.
    """

    system: System
    box: StateSpace
    turnover: float

    @property
    def interval(self) -> float | None:
        """The time from one iterate to the next, for a map or a forced flow. None for a steady flow."""
        if self.box.autonomous:
            return 1.0 if self.box.discrete else None
        return self.box.period

    @property
    def is_planar(self) -> bool:
        """A steady flow in one or two dimensions, which has neither chaos nor resonances."""
        return self.interval is None and self.system.cached_space.dimension <= 2

    def time_of(self, circuits: float) -> float:
        """The time of so many circuits, as a whole number of iterates where there are such."""
        time = circuits * self.turnover
        return max(1, round(time / self.interval)) * self.interval if self.interval else time

    def follow(self, states: Floats, elapsed: Floats) -> Floats:
        """(B, n, D) the states at increasing times since the start, the first being 0. NaN once an orbit stops."""
        if self.box.discrete:
            return self._follow(states, elapsed, 1)
        points = self._follow(states, elapsed, 8 * self.turnover)
        # An integrator gives up on a stiff orbit that takes too many steps from one sample to the next.
        stopped = np.flatnonzero(np.isnan(points[:, -1, 0]) & np.isfinite(states[:, 0]))
        if len(stopped) and np.diff(elapsed).max() > self.turnover / 16:
            points[stopped] = self._follow(states[stopped], elapsed, self.turnover / 16)
        return points

    def _follow(self, states: Floats, elapsed: Floats, longest_step: float) -> Floats:
        parts = np.ceil(np.diff(elapsed) / longest_step * (1 - 1e-12)).astype(int)
        wanted = np.append(0, np.cumsum(parts))
        asked = np.interp(np.arange(wanted[-1] + 1), wanted, elapsed)
        size = max(32, _NUMBERS_AT_ONCE // (len(asked) * states.shape[1]))
        if len(states) <= size and len(asked) == len(elapsed):
            return self._advance(states, asked)
        points = np.empty((len(states), len(elapsed), states.shape[1]))
        for first in range(0, len(states), size):
            points[first : first + size] = self._advance(states[first : first + size], asked)[:, wanted]
        return points

    def iterates(self, states: Floats, count: int) -> Floats:
        """(B, count, D) consecutive iterates of a map or a forced flow."""
        assert self.interval
        return self.follow(states, self.interval * np.arange(count))

    def carry(self, states: Floats, time: float) -> Floats:
        """(B, D) the states so much later."""
        return self.follow(states, np.array([0, time]))[:, -1] if time else states

    def observed(self, states: Floats) -> Floats:
        """States (B, n, D) as points of the box."""
        with calling(self.system, "observe"), np.errstate(all="ignore"):
            return self.system.observe(states, np.full((1, states.shape[1]), self.box.start))

    def places(self, states: Floats) -> Floats:
        """States (B, n, D) as points whose Euclidean distances are about those in the unit box."""
        with np.errstate(all="ignore"):
            return embedded(self.observed(states), self.box)

    def offsets(self, origins: Floats, targets: Floats) -> Floats:
        """From states to others, the short way round any periodic axis."""
        space = self.system.cached_space
        extent = space.upper - space.lower
        with np.errstate(all="ignore"):
            offsets = targets - origins
            return offsets - np.round(offsets / extent) * (extent * space.periodic)

    def _advance(self, states: Floats, elapsed: Floats) -> Floats:
        alive = np.asarray(np.isfinite(states).all(axis=1))
        if not alive.all() or not len(states):
            points = np.full((len(states), len(elapsed), states.shape[1]), np.nan)
            if alive.any():
                points[alive] = self._advance(states[alive], elapsed)
            return points
        times = self.box.start + (elapsed.round() if self.box.discrete else elapsed)
        with calling(self.system, "advance"):
            samples = self.system.advance(states.copy(), times, np.arange(len(states)))
        points = np.asarray(samples.points, dtype=float)
        if samples.counts is not None:
            for row in np.flatnonzero(np.asarray(samples.counts) < len(elapsed)):
                points[row, samples.counts[row] :] = np.nan
        return points
