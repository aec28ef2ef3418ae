"""What a component may know of the rest of the experiment while it is checked and resolved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from ergoq.arrays import Floats
from ergoq.space import StateSpace

if TYPE_CHECKING:
    from ergoq.interfaces.averager import Averager
    from ergoq.interfaces.basis import ObservableBasis
    from ergoq.interfaces.metric import Metric
    from ergoq.interfaces.system import System

T = TypeVar("T")


@dataclass(frozen=True)
class Pilot:
    """What a short trial with a few of the initial conditions showed."""

    speeds: Floats
    """(D,) high but not extreme rate of change of each observed coordinate."""
    turnover: float
    """The time that a typical trajectory takes to go once round the region that it explores."""
    lifetime: float
    """The time by which a third of the trajectories had stopped, if most do stop; otherwise infinity.
    Those that only pass through do not count, where others circle."""
    reach: Floats | None = None
    """(2, D) the lowest and highest observed coordinates of the trajectories that stayed, late in the trial."""
    settled: bool = True
    """False if the trial could not measure the turnover, because it changed with every sampling step tried."""


@dataclass
class Journal:
    """What the user is told beside the numbers."""

    choices: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each key that ergoq chose, its `value` and the `reason`."""
    warnings: list[str] = field(default_factory=list)

    def choose(self, key: str, value: T, reason: str) -> T:
        """Record a choice made on the user's behalf, and return it. `value` must be plain JSON data."""
        self.choices[key] = {"value": value, "reason": reason}
        return value

    def warn(self, message: str) -> None:
        """Tell the user, in plain words, what may be wrong and what to change."""
        if message not in self.warnings:
            self.warnings.append(message)


@dataclass(kw_only=True)
class Context(Journal):
    """The parts of an experiment. Those earlier in the pipeline are resolved first."""

    system: System
    basis: ObservableBasis
    averager: Averager
    metric: Metric
    count: int
    """The number of trajectories."""
    random_seed: int
    pilot: Callable[[], Pilot]
    """Runs the trial, once."""
    initial_states: Floats | None = None
    """(N, D) in `resolve`; None in `check`."""
    defaulted: frozenset[str] = frozenset()
    """The tables whose `kind` the spec leaves to ergoq."""

    @property
    def space(self) -> StateSpace:
        """The space that the basis sees, before any time axis is added."""
        return self.system.observed_space()
