"""A velocity field with time running backward, for diagnostics that look into the past."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from ergoq import Array, Floats, Flow, Samples, StateSpace

if TYPE_CHECKING:
    from ergoq_plugins.data.fields.advection import Advection


class ReversedField(Flow):
    """Its time is s = −t, and its velocity is −v(x, −s). `Velocity.reversed` makes it; no spec can name it."""

    kind: Literal["reversed_field"] = "reversed_field"
    field: Any
    """The `Field` of the forward system."""

    def space(self) -> StateSpace:
        forward = self.field.space
        is_endless = forward.autonomous or forward.period is not None
        end = None if is_endless else -float(self.field.times[0])
        return forward.model_copy(update={"start": -forward.start, "end": end, "epoch": None})

    def dynamics(self) -> Callable[[float, Floats], Floats]:
        return self._advection.velocity

    def velocities(self, states: Floats, times: Floats) -> Floats:
        return self._advection.velocities(states, times)

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self._advection.advance(states, times, self.integrate)[0]

    @functools.cached_property
    def _advection(self) -> Advection:
        from ergoq_plugins.data.fields.advection import Advection

        return Advection(self.field, backward=True)
