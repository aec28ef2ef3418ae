"""The finite-time Lyapunov exponent."""

import dataclasses
from typing import Literal, Self

import numpy as np

from ergoq import Array, Context, Floats, InputError, System
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.stretching import NeighborCount, Stretching, check_neighbors, neighbor_count


class Ftle(Stretching):
    """The finite-time Lyapunov exponent: the fastest rate at which nearby trajectories part.

    It is ln(σ)/T, where σ is the largest singular value of the derivative of the flow map over the duration T.
    Its ridges mark repelling material lines; backward in time, attracting ones.
    """

    kind: Literal["ftle"] = "ftle"
    direction: Literal["forward", "backward"] = "forward"
    """Whether time runs forward or backward."""
    origin: Literal["seeds", "ends"] | None = None
    """Backward only: `seeds` follows the initial conditions into their past, and `ends` goes back along each
    trajectory from where it is after the duration. Default: `seeds`, if the system knows their past."""
    neighbors: NeighborCount | None = None
    """For recorded tracks: to how many of the nearest the derivative is fitted. Default: four for each axis."""

    def check(self, context: Context) -> None:
        if self.origin is not None and self.direction == "forward":
            raise InputError(f'{self.key}.origin: is only for direction = "backward". Remove it.')
        super().check(self._followed_context(context))
        check_neighbors(self, moving_system(context.system), self.neighbors)
        self.warn_of_coordinates(context)

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(self._followed_context(context))
        if self.direction == "forward" or self.origin is not None:
            return resolved
        if self._reversed(moving_system(context.system)) is not None:
            origin = context.choose(f"{self.key}.origin", "seeds", "their past is known")
        else:
            origin = context.choose(f"{self.key}.origin", "ends", "the past of the seeds is not known")
            context.warn(
                f"{self.key} goes back along each trajectory from its end, since the past of the initial "
                "conditions is not known. Its ridges are attracting lines at the final positions, not at the "
                'initial ones. Set origin = "ends" to confirm that.'
            )
        return resolved.replace(origin=origin)

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics import recorded, tangents

        inverse = self.origin == "ends"
        system = self._reversed(system) or system
        times = self.times(system.cached_space)
        duration = times[-1] - times[0]
        if system.seeds() is None:
            linearisation = self.linearisation(system, states.shape[1])
            found = tangents.deformation(linearisation, states, indices, times, inverse=inverse)
        else:
            neighbors = neighbor_count(system, self.neighbors)
            matrices = self.kept(
                system, "tracks", lambda: recorded.deformations(system, duration, neighbors, inverse=inverse)
            )
            found = tangents.Deformation(matrices[indices], np.zeros(len(indices)))
        return found.log_stretch() / duration

    def _reversed(self, system: System) -> System | None:
        """The system that follows the seeds into their past, if that is wanted and there is one."""
        if self.direction == "forward" or self.origin == "ends":
            return None
        from ergoq_plugins.diagnostics.reversal import reversed_system

        backward = self.kept(system, "reversed", lambda: reversed_system(system))
        if backward is None and self.origin == "seeds":
            raise InputError(
                f"{self.key}.origin: the system {system.kind!r} does not know the past of its initial "
                'conditions. Use "ends", or in a velocity field choose a later system.start.'
            )
        return backward

    def _followed_context(self, context: Context) -> Context:
        """With the system that is followed, whose time may end sooner. It shares the journal of `context`."""
        backward = self._reversed(moving_system(context.system))
        return context if backward is None else dataclasses.replace(context, system=backward)
