"""An Averager, which chooses an option for itself where the user leaves it open."""

from typing import Literal, Self

from pydantic import PositiveFloat

from ergoq import Averager, Context, Floats, InputError, Schedule, Stretch


class Settled(Averager):
    """The time average after a transient, so that all trajectories that reach one attractor agree."""

    kind: Literal["settled"] = "settled"
    transient: PositiveFloat
    """The time that is left out at the start."""
    duration: PositiveFloat
    """The time that is averaged after it."""
    step: PositiveFloat | None = None
    """The time between samples. Default: 1 for a map, and otherwise a 64th of a typical circuit."""

    def check(self, context: Context) -> None:
        space, system = context.space, f"the system {context.system.kind!r}"
        if space.discrete and (self.transient % 1 or self.duration % 1 or self.step not in (None, 1)):
            raise InputError(f"averager: {system} is a map, so times must be whole numbers, and the step 1")
        if space.end is not None and self.transient + self.duration > space.end - space.start:
            raise InputError(f"averager.duration: {system} ends before the average would. Shorten it.")

    def resolve(self, context: Context) -> Self:
        if self.step is not None:
            return self
        step = 1.0 if context.space.discrete else context.space.step or context.pilot().turnover / 64
        return self.replace(step=context.choose("averager.step", step, "short enough to follow the motion"))

    def schedule(self) -> Schedule:
        return Schedule(self.step or 1.0, (self.transient, self.transient + self.duration))

    def weights(self, stretch: Stretch) -> Floats:
        return stretch.quadrature[:, None] * (stretch.span > 0)
