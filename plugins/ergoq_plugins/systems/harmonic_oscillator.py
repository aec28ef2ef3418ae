"""The harmonic oscillator."""

from typing import Any, Literal

from pydantic import PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace


class HarmonicOscillator(Flow):
    """A mass on a spring, in (x, v): one family of ellipses, whose quotient is a line segment."""

    kind: Literal["harmonic_oscillator"] = "harmonic_oscillator"
    omega: PositiveFloat = 1.0
    """The angular frequency: x′ = v, v′ = −ω²x"""

    def space(self) -> StateSpace:
        speed = 1.5 * self.omega
        return StateSpace(axes={"x": Axis(lower=-1.5, upper=1.5), "v": Axis(lower=-speed, upper=speed)})

    def dynamics(self) -> Equations:
        return Equations({"x": "v", "v": "-stiffness*x"}, {"stiffness": self.omega**2})

    def defaults(self) -> dict[str, dict[str, Any]]:
        # The ellipse through a corner reaches √2 times as far.
        return {"initial_conditions": {"lower": [-1, -self.omega], "upper": [1, self.omega]}}
