"""The largest Lyapunov exponent."""

from typing import Literal

from ergoq import Array, Context, Floats, System
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.long_time import LongTime
from ergoq_plugins.diagnostics.stretching import Stretching


class Lyapunov(LongTime, Stretching):
    """The largest Lyapunov exponent: the long-time rate at which nearby trajectories part.

    It is above 0 for chaos, tends to 0 on tori and on the cycles of a flow, and is below 0 at a sink. One offset is
    carried along and scaled back as it grows, by the method of Benettin and others (1980).
    """

    # The error falls only as the root of the time, and the offset must first find its most unstable direction.
    first_checks = 10
    settling_share = 0.1

    kind: Literal["lyapunov"] = "lyapunov"

    def check(self, context: Context) -> None:
        system = moving_system(context.system)
        if system.seeds() is not None:
            raise self.refuse(system, 'Recorded neighbours cannot be brought close again. Use "ftle".')
        super().check(context)

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.tangents import log_growth

        transient, counted = self.spans(system.cached_space)
        growth = log_growth(self.linearisation(system, 1), states, indices, [transient, counted])
        return growth / (counted[-1] - counted[0])
