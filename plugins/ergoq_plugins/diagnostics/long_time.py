"""The options of the diagnostics that estimate a limit over infinite time."""

from typing import ClassVar, Self

from pydantic import NonNegativeFloat

from ergoq import Context, Floats, InputError, StateSpace
from ergoq_plugins.diagnostics.following import Following


class LongTime(Following):
    """A diagnostic that leaves out the start of each trajectory.

    Attributes
    ----------
    first_checks
        Of the class: the default duration of an open-ended run, in units of the averager's `min_time`.
    settling_share
        Of the class: the share of the time after the averager's transient that is left out too by default.
    """

    first_checks: ClassVar[int] = 1
    settling_share: ClassVar[float] = 0.0

    transient: NonNegativeFloat | str | None = None
    """The first part of the duration, which does not count. Default: the averager's transient, and for `lyapunov`
    a tenth of the rest."""

    def check(self, context: Context) -> None:
        super().check(context)
        if self.transient is not None and self.duration is not None:
            self._given_transient(context.system.cached_space, self.transient, self.duration)

    def default_duration(self, context: Context) -> tuple[float, str]:
        space, schedule = context.system.cached_space, context.averager.schedule()
        if schedule.fixed or space.end is not None:
            return schedule.transient + schedule.checks[-1], "as long as the averages"
        multiple = f"{self.first_checks} times " if self.first_checks > 1 else ""
        return schedule.transient + self.first_checks * schedule.checks[0], f"{multiple}the shortest average"

    def resolve(self, context: Context) -> Self:
        resolved, space = super().resolve(context), context.system.cached_space
        assert isinstance(resolved.duration, float)
        if self.transient is not None:
            return resolved.replace(transient=self._given_transient(space, self.transient, resolved.duration))
        transient = context.averager.schedule().transient
        if transient >= resolved.duration:
            raise InputError(
                f"{self.key}.duration: {resolved.duration:g} ends within averager.transient ({transient:g}), "
                "which is a part of it. Give a longer one, or a `transient` of its own."
            )
        transient += self.settling_share * (resolved.duration - transient)
        transient = float(int(transient) if space.discrete else transient)
        if transient:
            context.choose(f"{self.key}.transient", transient, "time to settle before the measurement")
        return resolved.replace(transient=transient)

    def spans(self, space: StateSpace) -> tuple[Floats, Floats]:
        """The sample times of the transient, and those that count. The second start where the first end."""
        assert isinstance(self.transient, float)
        times = self.times(space)
        skipped = min(round(self.transient / (times[1] - times[0])), len(times) - 2)
        return times[: skipped + 1], times[skipped:]

    def _given_transient(self, space: StateSpace, transient: float | str, duration: float | str) -> float:
        skipped = space.duration(transient, f"{self.key}.transient")
        if not 0 <= skipped < space.duration(duration, f"{self.key}.duration"):
            raise InputError(
                f"{self.key}.transient: expected a time from 0 to below the duration ({duration}), "
                f"of which it is a part; got {transient}"
            )
        return skipped
