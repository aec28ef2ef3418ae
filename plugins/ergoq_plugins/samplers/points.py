"""Initial conditions listed in the spec."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ergoq import InputError, Sampler, Seeds, StateSpace


class Points(Sampler):
    """Initial conditions given one by one."""

    kind: Literal["points"] = "points"
    values: Annotated[
        list[list[float]],
        Field(min_length=1),
        BeforeValidator(lambda given: np.asarray(given).tolist() if hasattr(given, "__array__") else given),
    ]
    """A list of states, each with one number per axis. From Python, also an (N, D) array."""

    def size(self, space: StateSpace) -> int:
        for index, state in enumerate(self.values):
            if len(state) != space.dimension:
                raise InputError(
                    f"initial_conditions.values[{index}]: expected {space.dimension} "
                    "numbers, for the system's "
                    f"axes {', '.join(space.names)}; got {len(state)}"
                )
        return len(self.values)

    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        return Seeds(np.arange(self.size(space)), np.array(self.values))
