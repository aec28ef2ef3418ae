"""What a Poincaré section asks of a flow that finds its own crossings."""

from dataclasses import dataclass, field
from typing import Literal

from ergoq.expressions import Expression


@dataclass(frozen=True)
class Surface:
    """Two surfaces are equal if the same compiled code serves both.

    Attributes
    ----------
    text
        All the text that `formula` was read from.
    formula
        Zero on the surface.
    modulus
        If above 0, the surface also lies at every multiple of it.
    direction
        Count the crossings at which the formula rises, falls, or all.
    turnover
        The time of a typical circuit.
    longest_wait
        A trajectory is given up after this long without a crossing.
    """

    text: str
    formula: Expression = field(compare=False)
    modulus: float
    direction: Literal["up", "down", "both"]
    turnover: float = field(compare=False)
    longest_wait: float = field(compare=False)
