"""The Hénon–Heiles system (1964), a star in the potential of a galaxy."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from ergoq import Axis, Equations, Flow, StateSpace

_DEFINITIONS = {"H": "(u**2 + v**2 + x**2 + y**2)/2 + x**2*y - y**3/3"}
_ESCAPE_ENERGY = 1 / 6


class HenonHeiles(Flow):
    """The Hamiltonian H = (u² + v² + x² + y²)/2 + x²y − y³/3, in the axes x, y, u, v.

    By default the initial conditions lie on the classic section x = 0, u > 0 of one energy surface.
    """

    kind: Literal["henon_heiles"] = "henon_heiles"
    energy: PositiveFloat = 0.125
    """The energy of the initial conditions. Most orbits are regular at 1/12, and above 1/6 they can escape."""

    def space(self) -> StateSpace:
        # The well has the symmetry of a triangle with a corner on the y axis.
        lowest, highest = self._turning_points()
        reach, margin, speed = max(highest, -lowest), 0.1 * (highest - lowest), 1.1 * self._speed
        bounds = {
            "x": (-reach - margin, reach + margin),
            "y": (lowest - 2 * margin, highest + margin),
            "u": (-speed, speed),
            "v": (-speed, speed),
        }
        axes = {
            name: Axis(lower=lower, upper=upper, unbounded=True) for name, (lower, upper) in bounds.items()
        }
        return StateSpace(
            axes=axes,
            definitions=_DEFINITIONS,
            conserved={"energy": "H"},
            surface="x",
            surface_axes=["y", "v"],
        )

    def dynamics(self) -> Equations:
        formulas = {"x": "u", "y": "v", "u": "-diff(H, x)", "v": "-diff(H, y)"}
        return Equations(formulas, definitions=_DEFINITIONS)

    def defaults(self) -> dict[str, dict[str, Any]]:
        (lowest, highest), speed = self._turning_points(), self._speed
        return {
            "initial_conditions": {
                "lower": [0, lowest, 0, -speed],
                "upper": [0, highest, speed, speed],
                "solve": {"u": f"H - {self.energy!r}"},
            }
        }

    @property
    def _speed(self) -> float:
        return math.sqrt(2 * self.energy)

    def _turning_points(self) -> tuple[float, float]:
        """Where the potential on the y axis equals the energy, or above that of escape, the saddle at y = 1."""
        roots = np.sort(np.roots([-1 / 3, 1 / 2, 0, -self.energy]).real)
        return float(roots[0]), float(roots[1]) if self.energy < _ESCAPE_ENERGY else 1.0
