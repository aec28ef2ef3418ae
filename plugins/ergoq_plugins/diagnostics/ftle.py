"""The finite-time Lyapunov exponent."""

import dataclasses
from typing import Literal, Self

from ergoq import Array, Context, Floats, InputError, System
from ergoq_plugins.diagnostics.fitting import Fitting
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.stretching import Stretching


class Ftle(Stretching, Fitting):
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

    def check(self, context: Context) -> None:
        if self.origin is not None and self.direction == "forward":
            raise InputError(f'{self.key}.origin: is only for direction = "backward". Remove it.')
        super().check(self._followed_context(context))
        self.warn_of_coordinates(context)

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(self._followed_context(context))
        if self.direction == "backward" and self.origin is None:
            resolved = resolved.replace(origin=self._choose_origin(context))
        resolved.warn_of_poor_fits(context, inverse=resolved.origin == "ends")
        return resolved

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.tangents import deformation

        inverse = self.origin == "ends"
        system = self._reversed(system) or system
        times = self.times(system.cached_space)
        if system.seeds() is None:
            linearisation = self.linearisation(system, states.shape[1])
            found = deformation(linearisation, states, indices, times, inverse=inverse)
        else:
            found = self.fitted_deformation(system, indices, inverse=inverse)
        return found.log_stretch() / (times[-1] - times[0])

    def _choose_origin(self, context: Context) -> str:
        if self._reversed(moving_system(context.system)) is not None:
            return context.choose(f"{self.key}.origin", "seeds", "their past is known")
        context.warn(
            f"{self.key} goes back along each trajectory from its end, since the past of the initial conditions "
            "is not known. Its ridges are attracting lines at the final positions, not at the initial ones. "
            'Set origin = "ends" to confirm that.'
        )
        return context.choose(f"{self.key}.origin", "ends", "the past of the seeds is not known")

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
