"""What the built-in diagnostics share: their batches, their default durations and what they keep between batches."""

import functools
import math
import threading
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self, TypeVar

import numpy as np

from ergoq import Array, Context, Diagnostic, Floats, InputError, System

T = TypeVar("T")

_MAKING = threading.RLock()
_ROWS_AT_ONCE = 1024
# Long enough for ridges and cores to stand out, and short enough that seeds can still resolve them.
_TURNOVERS = 2
_LEAST_ITERATES = 10


class Following(Diagnostic):
    """A diagnostic that follows the states of a system, a limited number of rows at a time."""

    @abstractmethod
    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        """`measure` for a limited number of rows, and a system that is not seen through outputs."""

    def measure(self, system: System, states: Floats, indices: Array) -> Floats:
        states, indices = np.asarray(states, dtype=float), np.asarray(indices)
        size = max(1, min(_ROWS_AT_ONCE, 2**16 // states.shape[1] ** 2))
        values = np.empty(len(states))
        # Lost trajectories are NaN throughout.
        with np.errstate(all="ignore"):
            for first in range(0, len(states), size):
                rows = slice(first, first + size)
                values[rows] = self.measure_rows(moving_system(system), states[rows], indices[rows])
        return values

    def default_duration(self, context: Context) -> tuple[float, str]:
        """The duration where none is given, and the reason for it."""
        system, schedule = moving_system(context.system), context.averager.schedule()
        space = system.cached_space
        longest = math.inf if space.end is None else space.end - space.start
        if schedule.fixed:
            longest = min(longest, schedule.checks[-1])
        if system.seeds() is not None:
            from ergoq_plugins.diagnostics.recorded import typical_lifetime

            if (lifetime := typical_lifetime(system)) < longest:
                return lifetime, "two thirds of the tracks last this long"
        if longest < math.inf:
            return longest, "as long as the averages"
        duration = _TURNOVERS * context.pilot().turnover
        if space.discrete:
            duration = max(_LEAST_ITERATES, round(duration))
        elif space.period:
            duration = max(_TURNOVERS, round(duration / space.period)) * space.period
        else:
            duration = float(f"{duration:.2g}")
        return duration, "a few typical circuits"

    def resolve(self, context: Context) -> Self:
        if self.duration is not None:
            return super().resolve(context)
        duration, reason = self.default_duration(context)
        chosen = self.replace(duration=context.choose(f"{self.key}.duration", float(duration), reason))
        return Diagnostic.resolve(chosen, context)

    @property
    def key(self) -> str:
        """Where it stands in a spec, for messages."""
        return f"diagnostics.{self.label}"

    def refuse(self, system: System, reason: str) -> InputError:
        return InputError(f"{self.key}: cannot go with the system {system.kind!r}. {reason}")

    def kept(self, system: System, name: str, make: Callable[[], T]) -> T:
        """What `make` gives. It is made once for all the batches and threads that have this `system`."""
        with _MAKING:
            if name not in self._kept or self._kept[name][0] is not system:
                self._kept[name] = system, make()
            return self._kept[name][1]

    @functools.cached_property
    def _kept(self) -> dict[str, tuple[System, Any]]:
        return {}


def moving_system(system: System) -> System:
    """The system whose states move. Outputs change only what the basis sees."""
    from ergoq_plugins.systems.output import Output

    while isinstance(system, Output):
        system = system.system
    return system
