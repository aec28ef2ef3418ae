"""Systems that follow a differential equation."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.rule import RuleSystem
from ergoq.interfaces.system import Samples


class Flow(RuleSystem):
    """A system x′ = f(t, x). Write `space` and `dynamics`; integration starts at ``space().start``."""

    solver: Literal["dop853", "dopri5", "radau", "bdf", "lsoda"] = "dop853"
    """`dop853` and `dopri5` are compiled. SciPy's `radau`, `bdf` and `lsoda` suit stiff systems, but are slow."""
    accuracy: Annotated[float, Field(ge=1e-15, le=1e-2)] = 1e-9
    """The error allowed in one integration step, relative to each axis's range."""

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self.integrate(self._kernel, states, times)

    def integrate(self, kernel: Kernel, states: Floats, times: Floats) -> Samples:
        """`advance` with a given kernel, for flows whose kernel changes with time."""
        if self.solver in ("dop853", "dopri5"):
            from ergoq.dynamics.integrator import integrate
        else:
            from ergoq.dynamics.stiff import integrate
        states, times = np.asarray(states, dtype=float), np.asarray(times, dtype=float)
        return self._samples(
            kernel, *integrate(kernel, self.space(), states, times, self.solver, self.accuracy)
        )
