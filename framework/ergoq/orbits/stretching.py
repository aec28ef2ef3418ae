"""Tells chaos by what it is: nearby orbits part exponentially.

Each orbit is followed beside a second one that starts very near it (Benettin's method). *Growth* is the logarithm of
the factor by which their separation has grown. On a torus, shear alone makes it about log(circuits). The test has no
scale, so it holds for weak chaos and for slow decay alike, which the convergence of averages cannot tell apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.orbits.follower import Follower

LONGEST = 2000
"""The most circuits that an orbit is followed for."""
_FASTEST_SHEAR = 100
SHEAR = math.log(_FASTEST_SHEAR * LONGEST)
"""The most growth that shear explains, even near a separatrix."""
CHAOS = 2 * SHEAR
"""The growth from which an orbit is chaotic."""

_LONGEST_STRETCH, _CIRCUITS_BETWEEN_LOOKS = 100, 3
# From so many circuits on, a separation that keeps in proportion to the time, within a tenth, shows a torus.
_SHORTEST_PROOF, _STEADY = 300, 0.1
_CONTRACTED = -16
_MOST_DIMENSIONS = 12


@dataclass(frozen=True)
class Growth:
    """Of B orbits: the growth when each was left, and the most that it ever was."""

    last: Floats
    peak: Floats


def measure_growth(
    follower: Follower, states: Floats, longest: float = LONGEST, *, looks_regular: Array | None = None
) -> Growth:
    """Follow each orbit until it has proved chaotic or contracting, or for the `longest` number of circuits.

    One that `looks_regular` (B,) by other evidence is also left once it has shown nothing but steady shear. It gets
    the growth that this shear would reach.
    """
    pairs = _Pairs(follower, states)
    growth = Growth(*np.zeros((2, len(states))))
    live, circuits = np.arange(len(states)), np.zeros(1)
    history = np.zeros((len(states), 1))
    while len(live) and circuits[-1] < longest:
        elapsed = _next_looks(follower, circuits[-1])
        gained = pairs.advance(live, elapsed)
        circuits = np.r_[circuits, circuits[-1] + elapsed / follower.turnover]
        history = np.hstack([history, growth.last[live, None] + gained])
        stopped = np.isnan(gained[:, -1])
        growth.last[live] += np.where(stopped, 0, gained[:, -1])
        done = stopped | (growth.last[live] > CHAOS)
        if looks_regular is not None and _SHORTEST_PROOF <= circuits[-1] < longest:
            proved = looks_regular[live] & _is_steady_shear(circuits[1:], history[:, 1:])
            growth.last[live[proved]] += math.log(longest / circuits[-1])
            done |= proved
        growth.peak[live] = np.maximum(growth.peak[live], growth.last[live])
        done |= growth.last[live] < growth.peak[live] + _CONTRACTED
        live, history = live[~done], history[~done]
    return growth


def _next_looks(follower: Follower, circuits: float) -> Floats:
    """Times in the next stretch. Short stretches at first catch a transient's peak, and end strong chaos early."""
    length = min(max(4, circuits / 2), _LONGEST_STRETCH)
    looks = np.linspace(0, length, math.ceil(length / _CIRCUITS_BETWEEN_LOOKS) + 1)[1:]
    return np.array(sorted({follower.time_of(each) for each in looks.tolist()}))


def _is_steady_shear(circuits: Floats, history: Floats) -> Array:
    """(B,) whether the separation has been in proportion to the time, over each of the last three doublings.

    It also fails where it swings slowly, as it does near a separatrix and on an orbit that sticks to an island.
    """
    rates = history - np.log(circuits)
    doublings = np.floor(np.log2(circuits[-1] / circuits))
    if not {0, 1, 2} <= set(doublings.tolist()):
        return np.zeros(len(history), bool)
    means = np.array([rates[:, doublings == each].mean(axis=1) for each in range(3)])
    return (np.ptp(means, axis=0) < _STEADY) & (means[0] < math.log(_FASTEST_SHEAR))


def exponents(follower: Follower, states: Floats, circuits: int = 200) -> Floats:
    """(B, k) Lyapunov exponents per unit of time, largest first: all of them, or in many dimensions the largest.

    A direction that the system flattens at once, as a Poincaré map does the one across its surface, gets −∞.
    """
    space, time = follower.system.cached_space, follower.time_of(0.5)
    count, extent = (space.dimension if space.dimension <= _MOST_DIMENSIONS else 1), space.upper - space.lower
    separation = math.sqrt(max(tolerance(follower), 1e-14)) / 10
    random = np.random.default_rng(0).standard_normal((space.dimension, count))
    frames, gains = np.tile(np.linalg.qr(random)[0], (len(states), 1, 1)), []
    for _ in range(2 * circuits):
        neighbours = states[:, None] + separation * extent * frames.transpose(0, 2, 1)
        starts = np.concatenate([states[:, None], neighbours], axis=1)
        ends = follower.carry(starts.reshape(-1, space.dimension), time).reshape(starts.shape)
        states, offsets = ends[:, 0], follower.offsets(ends[:, :1], ends[:, 1:]) / (separation * extent)
        frames, triangles = np.linalg.qr(np.nan_to_num(offsets).transpose(0, 2, 1))
        gains.append(np.log(np.maximum(abs(triangles.diagonal(axis1=1, axis2=2)), 1e-300)))
    # A smooth window hides the first steps, in which the frames find their directions.
    means = np.average(gains, axis=0, weights=np.hanning(len(gains)))
    # What is left of a flattened direction is of the order of the separation, times a factor that may be large.
    means[means < 0.6 * math.log(separation)] = -np.inf
    return np.where(np.isfinite(states).all(axis=1, keepdims=True), means / time, np.nan)


def tolerance(follower: Follower) -> float:
    """The integrator's error in a step, as a share of the box."""
    system = follower.system
    while not hasattr(system, "accuracy") and hasattr(system, "system"):
        system = system.system
    return float(getattr(system, "accuracy", 1e-15))


class _Pairs:
    """Orbits, each with a unit direction to its neighbour."""

    def __init__(self, follower: Follower, states: Floats) -> None:
        space = follower.system.cached_space
        self.follower, self.states, self.extent = follower, states.copy(), space.upper - space.lower
        # Well above the integrator's error, and far below the box.
        self.separation = min(max(10 * tolerance(follower), 1e-10), 1e-4)
        direction = np.random.default_rng(0).standard_normal(space.dimension)
        self.first_direction = direction / np.linalg.norm(direction)
        self.directions = np.tile(self.first_direction, (len(states), 1))

    def advance(self, rows: Array, elapsed: Floats) -> Floats:
        """Move these on, and bring each neighbour back to its distance. Returns (B, n) the growth at those times."""
        neighbours = self.states[rows] + self.separation * self.extent * self.directions[rows]
        both = self.follower.follow(np.r_[self.states[rows], neighbours], np.r_[0, elapsed])
        own, neighbours = np.split(both[:, 1:], 2)
        self.states[rows] = own[:, -1]
        with np.errstate(all="ignore"):
            offsets = self.follower.offsets(own, neighbours) / self.extent
            distances = np.sqrt(np.einsum("bnd,bnd->bn", offsets, offsets))
            last = distances[:, -1:]
            self.directions[rows] = np.where(last == 0, self.first_direction, offsets[:, -1] / last)
            return np.log(np.maximum(distances, 1e-17) / self.separation)
