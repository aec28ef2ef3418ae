"""Noise for any system, as a function of the random seed, the trajectory and the time."""

import functools
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from ergoq.arrays import Array, Floats
from ergoq.dynamics.equations import Equations
from ergoq.dynamics.kernel import Kernel
from ergoq.errors import InputError
from ergoq.interfaces.context import Context
from ergoq.interfaces.system import System
from ergoq.space import Axis, StateSpace


class StochasticSystem(System):
    """A system with noise. Give its space ``stochastic=True``, and draw the noise from `wiener_increments`.

    For equations, subclass `StochasticFlow` or `StochasticMap`, which do that for you.
    """

    realisation: Annotated[int, Field(ge=0, lt=2**32)] | None = None
    """Selects the paths of the noise, if there is any. Default: the spec's `random_seed`."""

    def resolve(self, context: Context) -> Self:
        if self.realisation is not None or not self.cached_space.stochastic:
            return self
        return self.replace(
            realisation=context.choose("system.realisation", context.random_seed, "the random seed")
        )

    def wiener_increments(self, indices: Array, times: Floats, *, step: float, count: int = 1) -> Floats:
        """(B, n − 1, count) the changes of independent Wiener processes from each of `times` to the next.

        A process depends only on `realisation`, the trajectory, its own number and `step`, so any batch and any
        choice of times see the same path.

        Parameters
        ----------
        indices : (B,)
            The trajectories, as `advance` gets them.
        times : (n,)
            Increasing times.
        step
            The resolution of the paths, which must be the same in every call: your integration step, or 1 for a
            map, whose increments are then standard normal numbers. The law is exact for times that are at least
            step/16 apart.
        count
            The number of processes for each trajectory.
        """
        from ergoq.dynamics.splitting import integrate
        from ergoq.dynamics.wiener import Forcing

        if not (step > 0 and count > 0 and (np.diff(times) >= 0).all()):
            raise InputError("wiener_increments: expected increasing times, and a step and a count above 0")
        space, no_drift, unit_noise = _free_diffusion(count)
        forcing = Forcing(unit_noise, list(range(count)), self.realisation or 0, indices)
        origins = np.zeros((len(indices), count))
        return np.diff(integrate(no_drift, forcing, space, origins, times, step, additive=True)[0], axis=1)


@functools.cache
def _free_diffusion(count: int) -> tuple[StateSpace, Kernel, Kernel]:
    space = StateSpace(axes={f"w{index}": Axis(lower=-1, upper=1) for index in range(count)})
    no_drift, unit_noise = (Equations(dict.fromkeys(space.names, value)).compile(space) for value in "01")
    return space, no_drift, unit_noise
