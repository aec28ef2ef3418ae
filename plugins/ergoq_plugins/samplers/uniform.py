"""Random initial conditions."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import Seeds, StateSpace
from ergoq_plugins.samplers.region import RegionSampler


class Uniform(RegionSampler):
    """Independent random points of a box, as in the paper."""

    kind: Literal["uniform"] = "uniform"
    count: PositiveInt = 1000
    """The number of trajectories."""

    def size(self, space: StateSpace) -> int:
        self.seeding_box(space)
        return self.count

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        return self._place(random.random((self.count, space.dimension)), space)
