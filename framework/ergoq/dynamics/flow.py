"""Systems that follow a differential equation."""

import functools
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from ergoq.arrays import Array, Floats
from ergoq.dynamics.equations import Equations
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.rule import RuleSystem
from ergoq.interfaces.surface import Surface
from ergoq.interfaces.system import Samples

if TYPE_CHECKING:
    from ergoq.dynamics.stepping import Stepper

_STIFF_SOLVERS = ("radau", "bdf", "lsoda")


class Flow(RuleSystem):
    """A system x′ = f(t, x). Write `space` and `dynamics`; integration starts at ``space().start``."""

    solver: Literal["auto", "dop853", "dopri5", "radau", "bdf", "lsoda"] = "auto"
    """`auto` is Taylor's method where the equations are smooth, and `dop853` elsewhere. These and `dopri5` are
    compiled. SciPy's `radau`, `bdf` and `lsoda` suit stiff systems, but are a thousand times slower."""
    accuracy: Annotated[float, Field(ge=1e-15, le=1e-2)] = 1e-9
    """The error allowed in one integration step, relative to each axis's range."""

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self._advance(states, times, indices)

    def integrate(self, kernel: Kernel, states: Floats, times: Floats) -> Samples:
        """`advance` with a given kernel, for flows whose kernel changes with time."""
        return self._samples(kernel, *self._follow(kernel, states, times))

    def velocities(self, states: Floats, times: Floats) -> Floats:
        """The right-hand side (M, D) at `states` (M, D), each at its own one of `times` (M,)."""
        return self._kernel.evaluate(states, times)

    def _advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        if self._taylor is None:
            return self.integrate(self._kernel, states, times)
        points, counts = self._follow(self._kernel, states, times, self._taylor)
        # Taylor's method gives up at a kink or a singular point, which Runge and Kutta's may get past.
        stuck = np.flatnonzero(counts < len(times))
        if len(stuck):
            points[stuck], counts[stuck] = self._follow(self._kernel, np.asarray(states)[stuck], times)
        return self._samples(self._kernel, points, counts)

    def _crossings(
        self, surface: Surface, states: Floats, starts: Floats, count: int
    ) -> tuple[Floats, Floats] | None:
        # A subclass with an `advance` of its own may follow other kernels, or stop trajectories at walls.
        own_way = type(self).advance is not Flow.advance or type(self).integrate is not Flow.integrate
        if own_way or self.solver in _STIFF_SOLVERS:
            return None
        from ergoq.dynamics.crossings import find_crossings

        find = functools.partial(
            find_crossings, self._kernel, self.cached_space, self.accuracy, surface, count
        )
        points, times, finished = find(self._taylor or self._runge_kutta(), states, starts)
        stuck = np.flatnonzero(~finished)
        if len(stuck) and self._taylor:
            points[stuck], times[stuck], _ = find(self._runge_kutta(), states[stuck], starts[stuck])
        self._kernel.raise_failure()
        return points, times

    def _runge_kutta(self) -> "Stepper":
        from ergoq.dynamics.runge_kutta import runge_kutta

        return runge_kutta("dopri5" if self.solver == "dopri5" else "dop853")

    @functools.cached_property
    def _taylor(self) -> "Stepper | None":
        from ergoq.dynamics.taylor import taylor

        rule = self.dynamics()
        return (
            taylor(rule, self.cached_space, self.accuracy)
            if self.solver == "auto" and isinstance(rule, Equations)
            else None
        )

    def _follow(
        self, kernel: Kernel, states: Floats, times: Floats, stepper: "Stepper | None" = None
    ) -> tuple[Floats, Array]:
        problem = (
            kernel,
            self.cached_space,
            np.asarray(states, dtype=float),
            np.asarray(times, dtype=float),
            self.accuracy,
        )
        if self.solver in _STIFF_SOLVERS:
            from ergoq.dynamics import stiff

            return stiff.integrate(*problem, self.solver)
        from ergoq.dynamics import integrator

        return integrator.integrate(*problem, stepper or self._runge_kutta())
