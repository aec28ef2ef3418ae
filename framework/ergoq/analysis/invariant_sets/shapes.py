"""The set that an orbit fills in the state space, as a cloud of samples.

The quotient weighs places by the time spent there, so two orbits on either side of a separatrix look alike: both
wait at the saddle. Their shapes do not, as one of them goes round a loop that the other never visits.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from ergoq.analysis.invariant_sets.nearest import nearest
from ergoq.arrays import Array, Floats
from ergoq.neighbors import blocks
from ergoq.orbits.follower import Follower
from ergoq.orbits.timescales import moves

SAMPLES = 768
_PROBES, _MOST_SAMPLES_PER_CIRCUIT = 96, 48
# Distances between shapes are this quantile over the samples, which a stray sample cannot set.
_NEARLY_ALL = 0.95


def sample(follower: Follower, states: Floats, transients: Floats | None = None) -> Floats:
    """(B, SAMPLES, D) of the orbits from `states`, after the longest of their `transients`."""
    if transients is not None and len(states):
        states = follower.carry(states, float(transients.max()))
    if follower.interval:
        return follower.follow(states, follower.interval * stride(follower) * np.arange(SAMPLES))
    # A closed curve is covered in a few circuits, and a torus needs many. Uneven times are in step with no orbit.
    step = follower.turnover / (32 if follower.is_planar else 6)
    ticks = np.arange(SAMPLES) + np.random.default_rng(0).uniform(-0.45, 0.45, SAMPLES)
    return follower.follow(states, step * (ticks - ticks[0]))


def stride(follower: Follower) -> int:
    """The iterates from one sample to the next: 1, unless a circuit takes very many. A prime visits every island."""
    assert follower.interval
    wanted = follower.turnover / follower.interval / _MOST_SAMPLES_PER_CIRCUIT
    if wanted <= 1:
        return 1
    return next(
        n for n in itertools.count(math.ceil(wanted)) if all(n % k for k in range(2, math.isqrt(n) + 1))
    )


@functools.cache
def _probe_rows(count: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(count)[:_PROBES])


def _nearly_all(distances: Floats) -> float:
    return float(np.sort(distances)[int(_NEARLY_ALL * (len(distances) - 1))])


@dataclass(frozen=True)
class Shape:
    """Lengths are shares of the box.

    Attributes
    ----------
    states : (n, D)
    places : (n, E)
        The same as `Follower.places`.
    period
        How many islands the samples visit in turn.
    """

    states: Floats
    places: Floats
    period: int = 1

    @classmethod
    def union(cls, parts: list["Shape"]) -> "Shape":
        """Of those that are whole, of which there must be one."""
        whole = [part for part in parts if part.is_whole]
        return cls(
            np.concatenate([each.states for each in whole]), np.concatenate([each.places for each in whole])
        )

    @functools.cached_property
    def is_whole(self) -> bool:
        """False if the orbit stopped on the way."""
        return bool(np.isfinite(self.places).all())

    @functools.cached_property
    def probes(self) -> Floats:
        """A few of the places."""
        return self.places[_probe_rows(len(self.places))]

    @functools.cached_property
    def islands(self) -> Floats:
        """(visits, period, E) the places, by island."""
        period = min(self.period, len(self.places))
        return self.places[: len(self.places) // period * period].reshape(-1, period, self.places.shape[1])

    @functools.cached_property
    def radius(self) -> float:
        """The root mean square distance from the centre; for a chain, from that of each island."""
        return float(np.sqrt(self.islands.var(axis=0).sum(axis=1).mean()))

    def with_separate_islands(self) -> "Shape":
        """With a lower period if two of the supposed islands have nearly one centre, as when it was found in error."""
        for period in (each for each in range(self.period, 1, -1) if self.period % each == 0):
            shape = self if period == self.period else Shape(self.states, self.places, period)
            centres = shape.islands.mean(axis=0)
            if not np.linalg.norm(centres[1:] - centres[0], axis=1).min() < shape.radius / 2:
                return shape
        return Shape(self.states, self.places)

    @functools.cached_property
    def spacing(self) -> float:
        """The distance between neighbouring samples, below which two shapes cannot be told apart."""
        return _nearly_all(nearest(self.probes, self.places, excluded=_probe_rows(len(self.places)))[1])

    def reach(self, other: "Shape") -> float:
        """How far this strays from `other`. It is small if this lies along a part of the other."""
        if not (self.is_whole and other.is_whole):
            return np.inf
        return _nearly_all(nearest(self.probes, other.places)[1])

    def distance(self, other: "Shape") -> float:
        """Hausdorff's distance. It is small if each lies along the whole of the other."""
        return max(self.reach(other), other.reach(self))


def shapes_of(follower: Follower, samples: Floats, periods: Array) -> list[Shape]:
    found = []
    for block in blocks(len(samples), SAMPLES * samples.shape[2], 2**16):
        places = follower.places(samples[block])
        at_rest = (periods[block] == 1) & (abs(places - places[:, :1]).max(axis=1).max(axis=1) < 1e-7)
        for states, own, period, rests in zip(
            samples[block], places, periods[block].tolist(), at_rest, strict=True
        ):
            # Two samples do for an orbit at rest, and make it far cheaper to compare.
            kept = slice(2 if rests else None)
            found.append(Shape(states[kept], own[kept], period))
    return found


WINDS = 2.0
"""Stands for a drift round a periodic axis that is no fraction of the period."""


def windings(follower: Follower, samples: Floats, periods: Array) -> list[tuple[float, ...]]:
    """How each orbit goes round each periodic axis. Orbits that differ in this cannot be deformed into each other.

    For a flow: 0, or ±`WINDS`. For a map: p/q if it is in step with the islands, else `WINDS`.
    """
    box = follower.box
    if not box.periodic.any():
        return [()] * len(samples)
    found = []
    for block in blocks(len(samples), samples[0].size, 2**16):
        points = follower.observed(samples[block])
        with np.errstate(invalid="ignore"):
            steps = np.moveaxis(moves(points, box), -1, 0)[box.periodic]
            values = _laps_of_a_map(steps, periods[block]) if follower.interval else _laps_of_a_flow(steps)
        whole = np.asarray(np.isfinite(points).all(axis=(1, 2)))
        found += [
            tuple(own) if is_whole else () for own, is_whole in zip(values.T.tolist(), whole, strict=True)
        ]
    return found


def _laps_of_a_flow(steps: Floats) -> Floats:
    """(axes, B) from the `steps` (axes, B, n) along the periodic axes."""
    turns = steps.sum(axis=2)
    return WINDS * np.sign(turns) * (abs(turns) > 1.5)


def _laps_of_a_map(steps: Floats, periods: Array) -> Floats:
    # A step is known up to whole turns only, so the circle of steps is cut where there are none.
    ordered, count = np.sort(steps), steps.shape[2]
    widest = np.diff(ordered, append=ordered[..., :1] + 1).argmax(axis=2, keepdims=True)
    turns = steps.sum(axis=2) + (steps <= np.take_along_axis(ordered, widest, axis=2)).sum(axis=2)
    laps = np.round(turns / count * periods)
    return np.where(abs(turns - laps / periods * count) < 1.5, laps % periods / periods, WINDS)
