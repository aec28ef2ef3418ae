"""The Bickley jet of Rypina and others (2007), a model of the stratospheric polar night jet."""

import math
from typing import Any, Literal

from pydantic import PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace

_EARTH_RADIUS = 6.371


class BickleyJet(Flow):
    """A jet round the latitude of 60° with three Rossby waves and six vortices, in megametres and days.

    The stream function is UL(sech²(y/L) Σ εₙ cos kₙ(x − cₙUt) − tanh(y/L)), and wave n has n crests.
    """

    kind: Literal["bickley_jet"] = "bickley_jet"
    U: float = 5.413824
    """The speed of the jet's core: 62.66 m/s."""
    L: PositiveFloat = 1.77
    """The jet's width."""
    amplitudes: tuple[float, float, float] = (0.0075, 0.15, 0.3)
    """ε₁, ε₂ and ε₃."""
    speeds: tuple[float, float, float] = (0.1446, 0.205, 0.461)
    """c₁, c₂ and c₃, as shares of U."""
    comoving: bool = True
    """Move with the third wave, which carries the vortices. From the ground, a row of them is one set."""

    def space(self) -> StateSpace:
        axes = {
            "x": Axis(lower=0, upper=math.pi * _EARTH_RADIUS, periodic=True, unit="Mm"),
            "y": Axis(lower=-3 * self.L, upper=3 * self.L, unit="Mm"),
        }
        return StateSpace(axes=axes, autonomous=False, time_unit="days")

    def dynamics(self) -> Equations:
        frame = self.U * self.speeds[2] * self.comoving
        parameters = {"U": self.U, "L": self.L, "frame": frame}
        definitions = {"slope": "tanh(y/L)", "profile": "U*(1 - slope**2)"}
        waves = (1, 2, 3)
        for n, amplitude, speed in zip(waves, self.amplitudes, self.speeds, strict=True):
            parameters |= {
                f"a{n}": amplitude,
                f"k{n}": 2 * n / _EARTH_RADIUS,
                f"c{n}": self.U * speed - frame,
            }
            definitions[f"phase{n}"] = f"k{n}*(x - c{n}*t)"
        cosines = " + ".join(f"a{n}*cos(phase{n})" for n in waves)
        sines = " + ".join(f"a{n}*k{n}*sin(phase{n})" for n in waves)
        formulas = {"x": f"profile*(1 + 2*slope*({cosines})) - frame", "y": f"-L*profile*({sines})"}
        return Equations(formulas, parameters, definitions)

    def defaults(self) -> dict[str, dict[str, Any]]:
        reach = 1.7 * self.L
        return {"initial_conditions": {"lower": [0, -reach], "upper": [math.pi * _EARTH_RADIUS, reach]}}
