"""Arnold's cat map."""

from typing import Literal

from ergoq import Axis, Equations, Map, StateSpace


class CatMap(Map):
    """The mixing map (x, y) ↦ (2x + y, x + y) of the unit torus: one ergodic set.

    Rational points are periodic, so seed it at random: the cells of a 32 × 32 grid repeat within 48 iterates.
    Random doubles settle on multiples of 2⁻⁵¹, where the arithmetic is exact and the period is about 10¹⁵.
    """

    kind: Literal["cat_map"] = "cat_map"

    def space(self) -> StateSpace:
        return StateSpace(axes=dict.fromkeys("xy", Axis(lower=0, upper=1, periodic=True)), discrete=True)

    def dynamics(self) -> Equations:
        return Equations({"x": "2*x + y", "y": "x + y"})
