"""A damped pendulum over magnets."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace

_RELEASE = 1.5


class MagneticPendulum(Flow):
    """A bob, let go from rest by default, that settles over one of several magnets: interleaved basins.

    With r = (x, y) and r′ = (u, v): r″ = −δr′ − κr + Σ (mᵢ − r)/(|mᵢ − r|² + h²)^(3/2).
    """

    kind: Literal["magnetic_pendulum"] = "magnetic_pendulum"
    magnets: Annotated[int, Field(ge=1, le=100)] = 3
    """How many magnets mᵢ are spaced round the unit circle, from (1, 0)."""
    damping: NonNegativeFloat = 0.2
    """δ"""
    stiffness: PositiveFloat = 0.5
    """κ, gravity's pull towards the centre."""
    height: PositiveFloat = 0.25
    """h, of the bob above the magnets."""

    def space(self) -> StateSpace:
        # The bob can gain no more energy than a fall from a corner onto all the magnets at once.
        speed = math.sqrt(2 * (self.stiffness * _RELEASE**2 + self.magnets / self.height))
        axes = dict.fromkeys("xy", Axis(lower=-2.5, upper=2.5))
        axes |= dict.fromkeys("uv", Axis(lower=-speed, upper=speed))
        return StateSpace(axes=axes, picture={"x": "x", "y": "y"})

    def dynamics(self) -> Equations:
        formulas = {"x": "u", "y": "v", "u": "-damping*u - stiffness*x", "v": "-damping*v - stiffness*y"}
        definitions: dict[str, str] = {}
        for n in range(self.magnets):
            angle = math.tau * n / self.magnets
            definitions |= {
                f"dx{n}": f"{math.cos(angle)!r} - x",
                f"dy{n}": f"{math.sin(angle)!r} - y",
                f"pull{n}": f"(dx{n}**2 + dy{n}**2 + height**2)**-1.5",
            }
            formulas["u"] += f" + dx{n}*pull{n}"
            formulas["v"] += f" + dy{n}*pull{n}"
        return Equations(formulas, self.model_dump(include={"damping", "stiffness", "height"}), definitions)

    def defaults(self) -> dict[str, dict[str, Any]]:
        return {
            "initial_conditions": {
                "lower": [-_RELEASE, -_RELEASE, 0, 0],
                "upper": [_RELEASE, _RELEASE, 0, 0],
            },
            # The attractors differ in position alone, and four dimensions cost many times as much as two.
            "basis": {"max_wavenumber": [8, 8, 0, 0]},
        }
