"""The double gyre of Shadden, Lekien and Marsden (2005)."""

import math
from typing import Any, Literal

from pydantic import PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace


class DoubleGyre(Flow):
    """Two gyres in the box [0, 2] × [0, 1], with the stream function A sin(πf) sin(πy)."""

    kind: Literal["double_gyre"] = "double_gyre"
    A: float = 0.1
    """The strength of the gyres."""
    epsilon: float = 0.25
    """How far the line between them sways: f = x + ε x(x − 2) sin(2πt/period). 0 is the steady flow."""
    period: PositiveFloat = 10.0
    """The forcing period."""

    def space(self) -> StateSpace:
        axes = {"x": Axis(lower=0, upper=2), "y": Axis(lower=0, upper=1)}
        return StateSpace(
            axes=axes, autonomous=not self.epsilon, period=self.period if self.epsilon else None
        )

    def dynamics(self) -> Equations:
        formulas = {
            "x": "-speed*sin(phase)*cos(pi*y)",
            "y": "speed*cos(phase)*sin(pi*y)*(1 + 2*sway*(x - 1))",
        }
        parameters = {"speed": math.pi * self.A, "epsilon": self.epsilon, "omega": math.tau / self.period}
        sway = "epsilon*sin(omega*t)" if self.epsilon else "0"
        return Equations(formulas, parameters, {"sway": sway, "phase": "pi*x*(1 + sway*(x - 2))"})

    def defaults(self) -> dict[str, dict[str, Any]]:
        # Orbits run along the walls, and Fourier modes would take opposite walls for the same place.
        return {"basis": {"kind": "cosine"}}
