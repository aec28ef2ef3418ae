"""A System: a map given by formulas, which ergoq compiles."""

import math
from typing import Annotated, Literal

from pydantic import Field

from ergoq import Axis, Equations, Map, StateSpace


class KickedTop(Map):
    """The classical kicked top: a unit spin is turned about the y axis, and then twisted about the z axis.

    The azimuth `phi` and the height `z` are equal-area coordinates on the sphere.
    """

    kind: Literal["kicked_top"] = "kicked_top"
    twist: float = 3.0
    """The twist's angle is this times z. Chaos spreads as it rises."""
    turn: float = math.pi / 2
    """The angle of the turn."""
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of z that is lost at each kick."""

    def space(self) -> StateSpace:
        axes = {"phi": Axis(lower=-math.pi, upper=math.pi, periodic=True), "z": Axis(lower=-1, upper=1)}
        sphere = {"X": "sqrt(abs(1 - z**2)) * cos(phi)", "Y": "sqrt(abs(1 - z**2)) * sin(phi)", "Z": "z"}
        return StateSpace(axes=axes, discrete=True, picture=sphere)

    def dynamics(self) -> Equations:
        definitions = {
            "radius": "sqrt(max(0, 1 - z**2))",
            "turned_x": "radius*cos(phi)*cos(turn) + z*sin(turn)",
            "turned_z": "z*cos(turn) - radius*cos(phi)*sin(turn)",
        }
        formulas = {"phi": "atan2(radius*sin(phi), turned_x) + twist*turned_z", "z": "(1 - damping)*turned_z"}
        return Equations(formulas, self.model_dump(exclude={"kind"}), definitions)
