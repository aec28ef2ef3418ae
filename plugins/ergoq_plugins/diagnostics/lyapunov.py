"""The largest Lyapunov exponent."""

from typing import Literal, Self

from pydantic import NonNegativeFloat

from ergoq import Array, Context, Floats, InputError, System
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.stretching import Stretching

# An estimate's error falls only as the root of the time, so it needs longer than the first look at an average.
_FIRST_CHECKS = 10
_TRANSIENT_SHARE = 0.1


class Lyapunov(Stretching):
    """The largest Lyapunov exponent: the long-time rate at which nearby trajectories part.

    It is above 0 for chaos, tends to 0 on tori and cycles of a flow, and is below 0 at a sink. One offset is
    carried along and scaled back as it grows, by the method of Benettin and others (1980).
    """

    kind: Literal["lyapunov"] = "lyapunov"
    transient: NonNegativeFloat | str | None = None
    """The first part of the duration, which does not count: the trajectory reaches its attractor, and the offset
    its most unstable direction. Default: a tenth of the duration, plus the averager's transient."""

    def check(self, context: Context) -> None:
        system = moving_system(context.system)
        if system.seeds() is not None:
            raise self.refuse(system, 'Recorded neighbours cannot be brought close again. Use "ftle".')
        super().check(context)
        if self.transient is not None and self.duration is not None:
            self._check_transient(context, self.transient, self.duration)

    def default_duration(self, context: Context) -> tuple[float, str]:
        space, schedule = context.system.cached_space, context.averager.schedule()
        if space.end is not None:
            return super().default_duration(context)
        if schedule.fixed:
            return schedule.transient + schedule.checks[-1], "as long as the averages"
        return schedule.transient + _FIRST_CHECKS * schedule.checks[0], "ten times the shortest average"

    def resolve(self, context: Context) -> Self:
        resolved, space = super().resolve(context), context.system.cached_space
        assert isinstance(resolved.duration, float)
        if self.transient is not None:
            transient = self._check_transient(context, self.transient, resolved.duration)
            return resolved.replace(transient=transient)
        skipped = context.averager.schedule().transient
        skipped = skipped if skipped < resolved.duration else 0.0
        transient = skipped + _TRANSIENT_SHARE * (resolved.duration - skipped)
        transient = float(int(transient)) if space.discrete else transient
        reason = "time for the offset to find its most unstable direction"
        return resolved.replace(transient=context.choose(f"{self.key}.transient", transient, reason))

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.tangents import log_growth

        assert isinstance(self.transient, float)
        times = self.times(system.cached_space)
        skipped = min(round(self.transient / (times[1] - times[0])), len(times) - 2)
        spans = [times[: skipped + 1], times[skipped:]]
        return log_growth(self.linearisation(system, 1), states, indices, spans) / (
            times[-1] - times[skipped]
        )

    def _check_transient(self, context: Context, transient: float | str, duration: float | str) -> float:
        space = context.system.cached_space
        skipped = space.duration(transient, f"{self.key}.transient")
        if not 0 <= skipped < space.duration(duration, f"{self.key}.duration"):
            raise InputError(
                f"{self.key}.transient: expected a time from 0 to below the duration ({duration}), "
                f"of which it is a part; got {transient}"
            )
        return skipped
