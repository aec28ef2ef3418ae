"""Hill's spherical vortex with swirl and periodic forcing."""

import math
from typing import Any, Literal

from ergoq import Axis, Equations, Flow, StateSpace

# Up to this forcing the paper's wide rectangle lies in the region where orbits stay bounded.
_WEAK = 0.01


class HillVortex(Flow):
    """The paper's forced Hill's vortex in (R, z, theta), where R is half the squared distance from the axis.

    The equations are as the paper prints them, and are singular at R = 0. By default the initial conditions
    fill the paper's rectangle on theta = 0: the wide one up to epsilon = 0.01, and the narrow one above.
    """

    kind: Literal["hill_vortex"] = "hill_vortex"
    c: float = 0.3495
    """The swirl: θ′ = c/(2R) + 2ε cos θ sin 2πt"""
    epsilon: float = 0.3495
    """The forcing: R′ = 2Rz + ε √(2R) sin θ sin 2πt, and z′ = 1 − 4R − z² + ε z/√(2R) sin θ sin 2πt"""

    def space(self) -> StateSpace:
        axes = {
            "R": Axis(lower=0, upper=0.5),
            "z": Axis(lower=-1, upper=1),
            "theta": Axis(lower=0, upper=math.tau, periodic=True),
        }
        picture = {"x": "sqrt(2*R)*cos(theta)", "y": "sqrt(2*R)*sin(theta)", "z": "z"}
        return StateSpace(axes=axes, autonomous=self.epsilon == 0, period=1, picture=picture)

    def dynamics(self) -> Equations:
        formulas = {
            "R": "2*R*z + radius*push",
            "z": "1 - 4*R - z**2 + z/radius*push",
            "theta": "c/(2*R) + 2*forcing*cos(theta)",
        }
        definitions = {"radius": "sqrt(2*R)", "forcing": "epsilon*sin(2*pi*t)", "push": "forcing*sin(theta)"}
        return Equations(formulas, {"c": self.c, "epsilon": self.epsilon}, definitions)

    def defaults(self) -> dict[str, dict[str, Any]]:
        inner, height = (0.01, 0.5) if abs(self.epsilon) <= _WEAK else (0.2, 0.1)
        return {"initial_conditions": {"lower": [inner, -height, 0], "upper": [0.3, height, 0]}}
