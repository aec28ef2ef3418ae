"""A user's own map."""

from typing import Literal

from ergoq import StochasticMap
from ergoq_plugins.systems.typed import TypedRule


class TypedMap(TypedRule, StochasticMap):
    """A map typed in the spec: each formula gives its axis's next value from the present values of all."""

    kind: Literal["map"] = "map"
