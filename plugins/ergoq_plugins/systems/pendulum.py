"""The plane pendulum."""

import math
from typing import Any, Literal

from ergoq import Axis, Equations, Flow, StateSpace


class Pendulum(Flow):
    """The pendulum θ′ = v, v′ = −sin θ, which swings, or turns over one way or the other: a Y."""

    kind: Literal["pendulum"] = "pendulum"

    def space(self) -> StateSpace:
        angle = Axis(lower=-math.pi, upper=math.pi, periodic=True)
        return StateSpace(axes={"theta": angle, "v": Axis(lower=-4, upper=4)})

    def dynamics(self) -> Equations:
        return Equations({"theta": "v", "v": "-sin(theta)"})

    def defaults(self) -> dict[str, dict[str, Any]]:
        return {"initial_conditions": {"lower": [-math.pi, -2.5], "upper": [math.pi, 2.5]}}
