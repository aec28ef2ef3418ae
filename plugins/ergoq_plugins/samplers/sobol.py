"""Quasi-random initial conditions."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import Seeds, StateSpace
from ergoq_plugins.samplers.region import RegionSampler


class Sobol(RegionSampler):
    """A scrambled Sobol sequence, which fills a box with fewer gaps than random points do."""

    kind: Literal["sobol"] = "sobol"
    count: PositiveInt = 1000
    """The number of trajectories."""

    def size(self, space: StateSpace) -> int:
        self.seeding_box(space)
        return self.count

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        from scipy.stats import qmc

        unit = qmc.Sobol(space.dimension, rng=random).random_base2((self.count - 1).bit_length())
        return self._place(unit[: self.count], space)
