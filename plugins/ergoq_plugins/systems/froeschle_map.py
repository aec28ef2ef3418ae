"""Froeschlé's four-dimensional symplectic map."""

from typing import Any, Literal

from ergoq import Axis, Equations, Map, StateSpace


class FroeschleMap(Map):
    """Two coupled standard maps: pᵢ′ = pᵢ + ε sin 2πxᵢ + η sin 2π(x₁ + x₂), then xᵢ′ = xᵢ + pᵢ′.

    By default the second starts at its stable fixed point, (x2, p2) = (0.5, 0).
    """

    kind: Literal["froeschle_map"] = "froeschle_map"
    epsilon: float = 0.05
    """Each map's own kick."""
    eta: float = 0.01
    """The coupling."""

    def space(self) -> StateSpace:
        axes = dict.fromkeys(["x1", "p1", "x2", "p2"], Axis(lower=0, upper=1, periodic=True))
        return StateSpace(axes=axes, discrete=True)

    def dynamics(self) -> Equations:
        definitions = {
            "coupling": "eta*sin(2*pi*(x1 + x2))",
            "kicked1": "p1 + epsilon*sin(2*pi*x1) + coupling",
            "kicked2": "p2 + epsilon*sin(2*pi*x2) + coupling",
        }
        formulas = {"x1": "x1 + kicked1", "p1": "kicked1", "x2": "x2 + kicked2", "p2": "kicked2"}
        return Equations(formulas, {"epsilon": self.epsilon, "eta": self.eta}, definitions)

    def defaults(self) -> dict[str, dict[str, Any]]:
        return {"initial_conditions": {"lower": [0, 0, 0.5, 0], "upper": [1, 1, 0.5, 0]}}
