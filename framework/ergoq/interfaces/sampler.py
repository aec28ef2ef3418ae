"""The Sampler interface: where trajectories start."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ergoq.interfaces.component import Component
from ergoq.interfaces.system import Seeds
from ergoq.space import StateSpace


class Sampler(Component):
    """Chooses the initial conditions."""

    section: ClassVar[str] = "initial_conditions"

    @abstractmethod
    def size(self, space: StateSpace) -> int:
        """How many states `sample` gives. Raises `InputError` if the options do not fit the space."""

    @abstractmethod
    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        """The initial conditions. All randomness comes from `random`."""
