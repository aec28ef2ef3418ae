"""Initial conditions on a grid."""

import math
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import InputError, Seeds, StateSpace
from ergoq_plugins.samplers.region import RegionSampler


class Grid(RegionSampler):
    """The centres of a grid's cells, so that no point lies on a wall or twice on a seam."""

    kind: Literal["grid"] = "grid"
    shape: list[PositiveInt]
    """The number of points along each axis. The last axis runs fastest."""

    def size(self, space: StateSpace) -> int:
        if len(self.shape) != space.dimension:
            raise InputError(
                f"initial_conditions.shape: expected {space.dimension} numbers, for the system's axes "
                f"{', '.join(space.names)}; got {len(self.shape)}"
            )
        for name, count, lower, upper in zip(space.names, self.shape, *self.seeding_box(space), strict=True):
            if count > 1 and lower == upper:
                raise InputError(
                    f"initial_conditions.shape: {name} has equal bounds, so expected 1; got {count}"
                )
            if count > 1 and name in (self.solve or {}):
                raise InputError(
                    f"initial_conditions.shape: {name} is solved for, so expected 1; got {count}"
                )
        return math.prod(self.shape)

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        cells = np.stack(np.unravel_index(np.arange(self.size(space)), self.shape), axis=1)
        return self._place((cells + 0.5) / self.shape, space)
