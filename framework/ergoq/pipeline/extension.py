"""The extended state space, in which time is one more coordinate."""

from typing import Literal

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.basis import TIME_AXIS
from ergoq.interfaces.system import Samples, System
from ergoq.space import Axis, StateSpace


class TimeExtension(System):
    """A system observed with its forcing phase or, if it has no period, with the time within a duration."""

    kind: Literal["extended"] = "extended"
    system: System
    duration: float
    transient: float = 0.0

    def space(self) -> StateSpace:
        return self.system.space()

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self.system.advance(states, times, indices)

    def observed_space(self) -> StateSpace:
        return self.extend(self.system.observed_space())

    def extend(self, space: StateSpace) -> StateSpace:
        time = Axis(lower=0, upper=1, periodic=space.period is not None)
        return space.model_copy(update={"axes": space.axes | {TIME_AXIS: time}})

    def observe(self, points: Floats, times: Floats) -> Floats:
        space = self.space()
        phase = (
            times / space.period % 1
            if space.period
            else (times - space.start - self.transient) / self.duration
        )
        # During a transient nothing is averaged, but the points must still lie in the box.
        phase = np.maximum(phase, 0)
        column = np.broadcast_to(phase, points.shape[:2])[..., None]
        return np.concatenate([self.system.observe(points, times), column], axis=-1)
