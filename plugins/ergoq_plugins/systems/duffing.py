"""Duffing's oscillator with two wells."""

import math
from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace


class Duffing(Flow):
    """The double well x′ = v, v′ = x − x³ − δv + γ cos(2πt/period). With δ = γ = 0 its quotient is a Y."""

    kind: Literal["duffing"] = "duffing"
    damping: NonNegativeFloat = 0.0
    """δ"""
    forcing: float = 0.0
    """γ"""
    period: PositiveFloat = math.tau
    """The forcing period."""

    def space(self) -> StateSpace:
        reach = 2 + 2 * abs(self.forcing)
        axes = dict.fromkeys("xv", Axis(lower=-reach, upper=reach))
        return StateSpace(
            axes=axes, autonomous=not self.forcing, period=self.period if self.forcing else None
        )

    def dynamics(self) -> Equations:
        force = "x - x**3 - damping*v" + (" + forcing*cos(omega*t)" if self.forcing else "")
        parameters = {"damping": self.damping, "forcing": self.forcing, "omega": math.tau / self.period}
        return Equations({"x": "v", "v": force}, parameters)

    def defaults(self) -> dict[str, dict[str, Any]]:
        return {"initial_conditions": {"lower": [-1.5, -0.8], "upper": [1.5, 0.8]}}
