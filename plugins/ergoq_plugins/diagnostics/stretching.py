"""The options of the diagnostics that measure how nearby trajectories part."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field

from ergoq import Context, InputError, System
from ergoq_plugins.diagnostics.following import Following, moving_system
from ergoq_plugins.diagnostics.geometry import is_curvilinear

if TYPE_CHECKING:
    from ergoq_plugins.diagnostics.tangents import Linearisation


class Stretching(Following):
    """A diagnostic that carries small offsets along each trajectory."""

    method: Literal["variational", "neighbors"] | None = None
    """`variational` solves the linearised equations; `neighbors` follows trajectories that start nearby.
    Default: `variational` where the system has smooth formulas."""
    separation: Annotated[float, Field(ge=1e-12, le=0.1)] | None = None
    """How near the neighbours start, as a share of each axis. Default: 1e-5 in a flow, and 1e-7 in a map."""
    accuracy: Annotated[float, Field(ge=1e-15, le=1e-2)] | None = None
    """In place of the flow's own, for following the neighbours. Default: 1e-5 times `separation`, or the flow's if
    that is finer."""

    def check(self, context: Context) -> None:
        from ergoq_plugins.diagnostics.variational import obstacle
        from ergoq_plugins.systems.poincare import Poincare

        super().check(context)
        system = moving_system(context.system)
        if isinstance(system, Poincare) and system.surface is not None:
            raise self.refuse(system, "Neighbours would start off its surface. Run it on the flow itself.")
        for option in ("separation", "accuracy"):
            if getattr(self, option) and (system.seeds() is not None or self.method == "variational"):
                raise InputError(
                    f"{self.key}.{option}: has no use, as no neighbours are released. Remove it."
                )
        if self.method == "variational" and (reason := obstacle(system)):
            raise InputError(
                f"{self.key}.method: the system {system.kind!r} has no variational equations, as {reason}. "
                'Use "neighbors".'
            )

    def resolve(self, context: Context) -> Self:
        from ergoq_plugins.diagnostics.variational import obstacle

        resolved = super().resolve(context)
        if self.method or self.separation or self.accuracy:
            return resolved.replace(method=self.method or "neighbors")
        reason = obstacle(moving_system(context.system))
        method = "neighbors" if reason else "variational"
        reason = (
            f"the system has no variational equations, as {reason}" if reason else "the formulas are smooth"
        )
        return resolved.replace(method=context.choose(f"{self.key}.method", method, reason))

    def linearisation(self, system: System, width: int) -> Linearisation:
        """What carries `width` offsets along the trajectories of `system`."""
        from ergoq_plugins.diagnostics.neighbors import Neighbors
        from ergoq_plugins.diagnostics.variational import Variational

        def make() -> Linearisation:
            if self.method == "variational":
                return Variational(system, width)
            return Neighbors(system, self.separation, self.accuracy)

        return self.kept(system, "linearisation", make)

    def warn_of_coordinates(self, context: Context) -> None:
        if is_curvilinear(context.system.cached_space):
            context.warn(
                f"{self.key} measures lengths along the system's axes as if they were Cartesian, and not in the "
                "coordinates of its picture."
            )
