"""The Lagrangian-averaged vorticity deviation of Haller, Hadjighasem, Farazmand and Huhn (2016)."""

from typing import Literal, Self

import numpy as np

from ergoq import Array, Context, Floats, InputError, StateSpace, System
from ergoq_plugins.diagnostics.fitting import Fitting
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.geometry import is_curvilinear, spatial_dimension


class Lavd(Fitting):
    """The Lagrangian-averaged vorticity deviation: how much a particle spins, beyond the fluid as a whole.

    It is the integral of |ω − mean ω| along the trajectory, where ω is the vorticity. Its peaks are the centres
    of vortices, and it is the same for every observer.
    """

    kind: Literal["lavd"] = "lavd"
    lower: list[float] | None = None
    """The lower corner of the box over which the mean vorticity is taken. Default: the system's bounds."""
    upper: list[float] | None = None
    """Its upper corner."""

    def check(self, context: Context) -> None:
        system = moving_system(context.system)
        space = system.cached_space
        if space.discrete or space.stochastic:
            lack = "A map has" if space.discrete else "Paths with noise have"
            raise self.refuse(
                system, f'{lack} no velocity, and so no vorticity. Use "ftle" or "rotation_number".'
            )
        if spatial_dimension(space) not in (2, 3):
            raise self.refuse(system, f'Vorticity needs 2 or 3 axes, not {space.dimension}. Use "ftle".')
        if is_curvilinear(space):
            raise self.refuse(
                system,
                "Vorticity needs Cartesian axes, or longitude and latitude, and its `picture` shows that it has "
                "others. Write the equations in Cartesian axes.",
            )
        if system.seeds() is not None and (self.lower or self.upper):
            raise InputError(f"{self.key}: the mean is over all recorded tracks. Remove lower and upper.")
        super().check(context)
        self._box(space)

    def resolve(self, context: Context) -> Self:
        resolved, system = super().resolve(context), moving_system(context.system)
        if system.seeds() is not None:
            from ergoq_plugins.diagnostics.recorded import spaced_times

            spaced_times(system, resolved._step_and_count(system.cached_space)[0])
        return resolved

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.recorded import vorticity_deviations
        from ergoq_plugins.diagnostics.vorticity import Vorticity

        space = system.cached_space
        if system.seeds() is None:
            vorticity = self.kept(
                system, "flow", lambda: Vorticity(system, self.times(space), *self._box(space))
            )
            return vorticity.deviations(states, indices)
        (step, steps), neighbors = self._step_and_count(space), self.neighbor_count(system)
        return self.kept(system, "tracks", lambda: vorticity_deviations(system, step, steps, neighbors))[
            indices
        ]

    def _step_and_count(self, space: StateSpace) -> tuple[float, int]:
        times = self.times(space)
        return (times[-1] - times[0]) / (len(times) - 1), len(times) - 1

    def _box(self, space: StateSpace) -> tuple[Floats, Floats]:
        lower = space.lower if self.lower is None else np.array(self.lower)
        upper = space.upper if self.upper is None else np.array(self.upper)
        for option, corner in (("lower", lower), ("upper", upper)):
            if len(corner) != space.dimension:
                raise InputError(
                    f"{self.key}.{option}: expected a number for each of {', '.join(space.names)}"
                )
        if not (lower < upper).all():
            raise InputError(f"{self.key}.lower: must be below upper along every axis")
        if ((upper <= space.lower) | (lower >= space.upper)).any():
            raise InputError(f"{self.key}.lower: the box lies outside the system's bounds")
        return lower, upper
