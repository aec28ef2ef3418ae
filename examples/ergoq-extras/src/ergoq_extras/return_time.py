"""A Diagnostic: one number for each trajectory, which colours pictures and is summarised for each structure."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ergoq import Array, Context, Diagnostic, Floats, InputError, System


class ReturnTime(Diagnostic):
    """The time after which a trajectory first comes back to where it started; NaN if it does not."""

    kind: Literal["return_time"] = "return_time"
    radius: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    """How near counts as back, as a share of each axis."""

    def check(self, context: Context) -> None:
        super().check(context)
        if context.system.seeds() is not None:
            raise InputError(f"diagnostics.{self.label}: needs a flow or a map, and not recorded tracks")

    def measure(self, system: System, states: Floats, indices: Array) -> Floats:
        space = system.space()
        times = self.times(space)
        samples = system.advance(states, times, indices)
        offsets = space.to_unit(samples.points) - space.to_unit(states)[:, None]
        offsets -= np.where(space.periodic, offsets.round(), 0)
        near = abs(offsets).max(axis=2) < self.radius
        if samples.counts is not None:
            near &= np.arange(len(times)) < samples.counts[:, None]
        # A flow is still near its start at the first samples. Those of a map are whole iterates.
        has_left = np.arange(len(times)) > 0 if space.discrete else np.cumsum(~near, axis=1) > 0
        back = near & has_left
        return np.where(back.any(axis=1), times[back.argmax(axis=1)] - times[0], np.nan)
