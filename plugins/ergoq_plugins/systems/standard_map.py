"""Chirikov's standard map."""

from typing import Literal

from ergoq import Axis, Equations, Map, StateSpace


class StandardMap(Map):
    """The kicked rotor on the unit torus: p′ = p + ε sin 2πx, then x′ = x + p′."""

    kind: Literal["standard_map"] = "standard_map"
    epsilon: float = 0.12
    """The kick. Chirikov's K is 2πε, so the last circle round the torus breaks near 0.1546."""

    def space(self) -> StateSpace:
        return StateSpace(axes=dict.fromkeys("xp", Axis(lower=0, upper=1, periodic=True)), discrete=True)

    def dynamics(self) -> Equations:
        kicked = {"kicked": "p + epsilon*sin(2*pi*x)"}
        return Equations({"x": "x + kicked", "p": "kicked"}, {"epsilon": self.epsilon}, kicked)
