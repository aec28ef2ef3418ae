"""Carries small offsets along the trajectories of any system, by following neighbours on both sides."""

import numpy as np

from ergoq import Array, Floats, System
from ergoq_plugins.diagnostics.geometry import shortest


class Neighbors:
    """The `Linearisation` by central differences, with neighbours at `separation` in the unit box."""

    steps = 8
    most_growth = 30.0
    least_growth = 1 / 30
    most_condition = 1e3

    def __init__(self, system: System, separation: float) -> None:
        self.system, self.space, self.separation = system, system.cached_space, separation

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
