"""What can be learnt of a run's orbits by following them further."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.averager import CHAOTIC, REGULAR
from ergoq.interfaces.system import System
from ergoq.neighbors import spread_out
from ergoq.orbits import stretching
from ergoq.orbits.follower import Follower
from ergoq.space import StateSpace

_ORBITS_AT_ONCE = 256
_CHECKED, _SHORT_LOOK = 32, 100
_DENSE_SEEDS, _NEIGHBORS, _MOST_DIMENSIONS = 20_000, 8, 8


@dataclass(frozen=True)
class Stability:
    """Of N orbits.

    Attributes
    ----------
    regularity : (N,)
        1 for regular and 2 for chaotic, in the long run.
    sensitivity : (N,)
        The logarithm of the most that a small error in the initial state grew. It is high for chaotic orbits, and
        for regular ones that passed near a separatrix or through a chaotic transient.
    """

    regularity: Array
    sensitivity: Floats


@dataclass(frozen=True)
class Orbits:
    """The N orbits of a deterministic system that is steady or periodic.

    Attributes
    ----------
    follower
    initial_states : (N, D)
    final_states : (N, D)
        At the end of the averaging, carried on to the forcing phase of the start.
    durations : (N,)
        The time from the one to the other.
    verdicts : (N,)
        The averager's regularity, from how the averages converged.
    circuits
        How many circuits the run allowed. No orbit is followed for much longer than that here.
    map_system
        (function, items) yields function(system, item) for each item in order, on any workers.
    """

    follower: Follower
    initial_states: Floats
    final_states: Floats
    durations: Floats
    verdicts: Array
    circuits: float
    map_system: Callable[..., Iterator[Any]] | None = None

    def map(self, function: Callable[..., Array], *arrays: Array, size: int = _ORBITS_AT_ONCE) -> Array:
        """function(follower, *blocks) for blocks of the arrays' rows, joined. `function` must be picklable."""
        count = len(arrays[0])
        # Enough blocks to share out, but neither so many nor so small that handing them out takes the time.
        size = min(size, 16 * math.ceil(max(count, 1) / 64))
        size = min(max(size, count // 256), 4096)
        items = [[array[first : first + size] for array in arrays] for first in range(0, max(count, 1), size)]
        task = functools.partial(_with_follower, function, self.follower.box, self.follower.turnover)
        if self.map_system is None or len(items) == 1:
            return np.concatenate([task(self.follower.system, item) for item in items])
        return np.concatenate(list(self.map_system(task, items)))

    @functools.cached_property
    def stability(self) -> Stability:
        found = Stability(np.full(len(self.verdicts), REGULAR, np.int8), np.zeros(len(self.verdicts)))
        if self.follower.is_planar:
            return found
        rows, longest = self._worth_testing(), min(stretching.LONGEST, self.circuits)
        likeliest = np.union1d(np.flatnonzero(self.verdicts != REGULAR), spread_out(rows, _CHECKED))
        self._test(likeliest, longest, found)
        # Orbits stick only where there is chaos. If the likeliest show none, a short look at the rest is enough.
        if found.sensitivity.max() < stretching.SHEAR:
            longest = min(longest, _SHORT_LOOK)
        self._test(np.setdiff1d(rows, likeliest), longest, found)
        return found

    def _test(self, rows: Array, longest: float, found: Stability) -> None:
        """Fill in these `rows` of `found`."""
        test = functools.partial(_test_stability, longest=longest)
        arrays = self.initial_states[rows], self.final_states[rows], self.verdicts[rows]
        # A map's iterates are so cheap that the time goes in Python, once for each block.
        size = 1024 if self.follower.box.discrete else 128
        found.regularity[rows], found.sensitivity[rows] = self.map(test, *arrays, size=size).T

    def _worth_testing(self) -> Array:
        """All, unless the seeds are so dense that any chaos worth naming shows in the averages of a neighbour."""
        doubtful = self.verdicts != REGULAR
        if len(doubtful) <= _DENSE_SEEDS or doubtful.all() or not doubtful.any():
            return np.arange(len(doubtful))
        places = np.nan_to_num(self.follower.places(self.initial_states[:, None])[:, 0])
        if places.shape[1] > _MOST_DIMENSIONS:
            return np.arange(len(doubtful))
        from scipy.spatial import KDTree

        neighbours = KDTree(places, balanced_tree=False).query(places[doubtful], _NEIGHBORS + 1)[1]
        return np.union1d(np.flatnonzero(doubtful), neighbours)


def _with_follower(
    function: Callable[..., Array], box: StateSpace, turnover: float, system: System, item: list
) -> Array:
    return function(Follower(system, box, turnover), *item)


def _test_stability(
    follower: Follower, first: Floats, last: Floats, verdicts: Array, longest: float
) -> Floats:
    """(B, 2) regularity and sensitivity."""
    growth = stretching.measure_growth(follower, first, longest, looks_regular=verdicts == REGULAR)
    chaotic = growth.last > stretching.CHAOS
    # Where the averages have settled, the chaos may have been a transient.
    again = np.flatnonzero(chaotic & (verdicts != CHAOTIC))
    chaotic[again] = stretching.measure_growth(follower, last[again], longest).last > stretching.SHEAR
    # Growth beyond shear, in an orbit whose averages do not settle, is chaos that is weak or has only begun.
    chaotic |= (growth.last > stretching.SHEAR) & (verdicts == CHAOTIC)
    return np.column_stack([np.where(chaotic, CHAOTIC, REGULAR), growth.peak])


def aligned(orbits: Orbits) -> Orbits:
    """`orbits` with each final state carried on to a whole number of forcing periods."""
    follower, interval = orbits.follower, orbits.follower.interval
    if interval is None:
        return orbits
    states, durations = orbits.final_states.copy(), orbits.durations.copy()
    phases = np.round(durations / interval % 1, 7) % 1
    for phase in np.unique(phases[phases > 0]):
        rows = phases == phase
        later = follower.box.model_copy(update={"start": follower.box.start + durations[rows][0] % interval})
        rest = interval - durations[rows][0] % interval
        states[rows] = replace(follower, box=later).carry(
            states[rows], round(rest) if later.discrete else rest
        )
        durations[rows] += rest
    return replace(orbits, final_states=states, durations=durations)
