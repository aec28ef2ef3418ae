"""The planar circular restricted three-body problem."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from ergoq import Axis, Equations, Flow, StateSpace

_DEFINITIONS = {
    "potential": "(x**2 + y**2)/2 + (1 - mu)*((x + mu)**2 + y**2)**-0.5 + mu*((x - 1 + mu)**2 + y**2)**-0.5",
    "C": "2*potential - u**2 - v**2",
}
# The seeds keep this far from the larger body, where the speed is infinite.
_NEAREST = 0.2


class ThreeBody(Flow):
    """A small body among two large ones on circular orbits, in the frame that turns with them.

    The large ones rest at (−μ, 0) and (1 − μ, 0). The axes are the position x, y and the velocity u, v in that
    frame. By default the initial conditions have one Jacobi constant C, and start on y = 0 beyond the larger
    body, going round it the way that the smaller does.
    """

    kind: Literal["three_body"] = "three_body"
    mu: Annotated[float, Field(gt=0, le=0.5)] = 0.01215
    """μ, the smaller body's share of the mass. The default is the Moon's beside the Earth."""
    jacobi: float = 3.2
    """C = x² + y² + 2(1 − μ)/r₁ + 2μ/r₂ − u² − v² for the initial conditions. With the default μ, orbits can pass
    to the Moon below 3.188, and leave both bodies below 3.172."""

    def space(self) -> StateSpace:
        place = Axis(lower=-1.25, upper=1.25, unbounded=True)
        speed = Axis(lower=-self._fastest, upper=self._fastest, unbounded=True)
        return StateSpace(
            axes={"x": place, "y": place, "u": speed, "v": speed},
            definitions={"mu": repr(self.mu)} | _DEFINITIONS,
            conserved={"Jacobi constant": "C"},
            surface="-y",
            surface_axes=["x", "u"],
        )

    def dynamics(self) -> Equations:
        formulas = {"x": "u", "y": "v", "u": "diff(potential, x) + 2*v", "v": "diff(potential, y) - 2*u"}
        return Equations(formulas, {"mu": self.mu}, _DEFINITIONS)

    def defaults(self) -> dict[str, dict[str, Any]]:
        return {
            "initial_conditions": {
                "lower": [-1, 0, -self._fastest / 2, -self._fastest],
                "upper": [-self.mu - _NEAREST, 0, self._fastest / 2, 0],
                "solve": {"v": f"C - {self.jacobi!r}"},
            }
        }

    @property
    def _fastest(self) -> float:
        """A little above the speed at the nearest seed."""
        return math.sqrt(max(2 / _NEAREST + 2 - self.jacobi, 1))
