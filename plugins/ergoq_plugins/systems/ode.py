"""A user's own differential equations."""

from typing import Literal

from ergoq import StochasticFlow
from ergoq_plugins.systems.typed import TypedRule


class TypedFlow(TypedRule, StochasticFlow):
    """Differential equations typed in the spec: each formula is the time derivative of its axis."""

    kind: Literal["ode"] = "ode"
