"""The Arnold–Beltrami–Childress flow."""

import math
from typing import Literal

from ergoq import Axis, Equations, Flow, StateSpace


class ABC(Flow):
    """The steady ABC flow on the unit 3-torus: six vortices in a chaotic sea."""

    kind: Literal["abc"] = "abc"
    A: float = math.sqrt(3)
    """x′ = (A sin 2πz + C cos 2πy)/2π"""
    B: float = math.sqrt(2)
    """y′ = (B sin 2πx + A cos 2πz)/2π"""
    C: float = 1.0
    """z′ = (C sin 2πy + B cos 2πx)/2π"""

    def space(self) -> StateSpace:
        return StateSpace(axes=dict.fromkeys("xyz", Axis(lower=0, upper=1, periodic=True)))

    def dynamics(self) -> Equations:
        formulas = {
            "x": "a*sin(2*pi*z) + c*cos(2*pi*y)",
            "y": "b*sin(2*pi*x) + a*cos(2*pi*z)",
            "z": "c*sin(2*pi*y) + b*cos(2*pi*x)",
        }
        return Equations(formulas, {"a": self.A / math.tau, "b": self.B / math.tau, "c": self.C / math.tau})
