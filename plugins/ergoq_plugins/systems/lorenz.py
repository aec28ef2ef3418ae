"""Lorenz's model of convection (1963)."""

import math
from typing import Any, Literal

from pydantic import PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace


class Lorenz(Flow):
    """Lorenz's equations. At ρ = 28 there is one strange attractor, and below ρ = 24.06 two fixed points."""

    kind: Literal["lorenz"] = "lorenz"
    sigma: PositiveFloat = 10.0
    """σ: x′ = σ(y − x)"""
    rho: PositiveFloat = 28.0
    """ρ: y′ = x(ρ − z) − y"""
    beta: PositiveFloat = 8 / 3
    """β: z′ = xy − βz"""

    def space(self) -> StateSpace:
        # No orbit leaves the cylinder y² + (z − ρ)² ≤ r², |x| ≤ r, on whose wall the flow points inwards.
        radius = 1.02 * self.rho * (self.beta / (2 * math.sqrt(self.beta - 1)) if self.beta > 2 else 1)
        across = Axis(lower=-radius, upper=radius)
        return StateSpace(
            axes={"x": across, "y": across, "z": Axis(lower=self.rho - radius, upper=self.rho + radius)}
        )

    def dynamics(self) -> Equations:
        formulas = {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - beta*z"}
        return Equations(formulas, {"sigma": self.sigma, "rho": self.rho, "beta": self.beta})

    def defaults(self) -> dict[str, dict[str, Any]]:
        reach = 0.7 * self.rho  # The square lies within the cylinder.
        lower, upper = ([sign * reach, sign * reach, self.rho + sign * reach] for sign in (-1, 1))
        return {"initial_conditions": {"lower": lower, "upper": upper}}
