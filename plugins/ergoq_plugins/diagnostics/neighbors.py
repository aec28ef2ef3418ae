"""Carries small offsets along the trajectories of any system, by following neighbours on both sides."""

import numpy as np

from ergoq import Array, Equations, Floats, Flow, Map, System
from ergoq_plugins.diagnostics.geometry import shortest
from ergoq_plugins.systems.wrapping import Wrapper

_SEPARATION_IN_MAPS = 1e-7
_SEPARATION = 1e-5
# In a rough field each neighbour takes steps of its own, so their errors do not cancel. On ocean models the stretch is
# then out by some 25% at a ratio of 1e-2, and by 0.1% at this one.
_ACCURACY_PER_SEPARATION = 1e-5


class Neighbors:
    """The `Linearisation` by central differences, with neighbours at `separation` in the unit box."""

    steps = 8
    most_growth = 30.0
    least_growth = 1 / 30
    most_condition = 1e3

    def __init__(self, system: System, separation: float | None, accuracy: float | None) -> None:
        self.space = system.cached_space
        self.separation = separation or (_SEPARATION_IN_MAPS if isinstance(system, Map) else _SEPARATION)
        self.system = _with_accuracy(system, accuracy, max(1e-15, _ACCURACY_PER_SEPARATION * self.separation))

    def carry(self, states: Floats, vectors: Floats, times: Floats, indices: Array) -> tuple[Floats, Floats]:
        count, dimension, width = vectors.shape
        scales = self.separation * (self.space.upper - self.space.lower)
        shifts = vectors.transpose(2, 0, 1) * scales
        released = np.concatenate([states[None], states + shifts, states - shifts]).reshape(-1, dimension)
        # Neighbours have their trajectory's index, so that they feel the same noise.
        samples = self.system.advance(self.space.wrap(released), times, np.tile(indices, 1 + 2 * width))
        ends = np.array(samples.points[:, -1], dtype=float)
        if samples.counts is not None:
            ends[samples.counts < len(times)] = np.nan
        ends = ends.reshape(-1, count, dimension)
        apart = shortest(self.space, ends[1:] - ends[0])
        ahead, behind = apart[:width], -apart[width:]
        # Beside a wall or a coast, one of the two may be lost.
        mean = np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))
        return ends[0], np.ascontiguousarray((mean / scales).transpose(1, 2, 0))


def _with_accuracy(system: System, given: float | None, needed: float) -> System:
    """`system` with any flow in it integrated to the `given` accuracy, or else at least to that `needed`."""
    if isinstance(system, Wrapper):
        return system.model_copy(update={"system": _with_accuracy(system.system, given, needed)})
    if not isinstance(system, Flow):
        return system
    accuracy = given or min(system.accuracy, needed)
    # Equations are compiled for their accuracy, and need a fresh system. A copy shares the files that are open.
    if isinstance(system.dynamics(), Equations):
        return system.replace(accuracy=accuracy)
    return system.model_copy(update={"accuracy": accuracy})
