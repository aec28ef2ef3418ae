"""The Averager interface: the weights along a trajectory, and when to stop."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.component import Component
from ergoq.interfaces.metric import Modes

REGULARITIES = ("undecided", "regular", "chaotic")


@dataclass(frozen=True)
class Schedule:
    """When trajectories are sampled and checked, in time since their start."""

    step: float
    """The longest time between samples. It is shortened where it does not divide a span."""
    checks: tuple[float, ...]
    """Increasing. The time from one check to the next, and from 0 to the first, is a span."""
    fixed: bool = True
    """Whether a trajectory that reaches the last check is `complete`, as opposed to out of time."""


@dataclass(frozen=True)
class Stretch:
    """The samples to be weighted. The first axis is 1 where all B trajectories share their times."""

    span: int
    """The index of the check that ends this span. A long span comes in several stretches."""
    times: Floats
    """(B or 1, n) time since the start of the experiment."""
    progress: Floats
    """(B or 1, n) from 0 to 1 through the part of the span in which the trajectory exists."""
    quadrature: Floats
    """(B or 1, n) the time that each sample stands for: trapezoids for flows, ones for maps."""


@dataclass
class Tally:
    """All that is remembered of B trajectories between checks. `Averager.update` changes it in place."""

    averages: Array
    """(B, M) complex, in single precision if the basis is no more precise; zero at the start."""
    errors: Floats
    """(B,) estimated Sobolev error of the averages; NaN if unknown."""
    regularity: Array
    """(B,) 0 undecided, 1 regular, 2 chaotic."""
    memory: Floats
    """(B, 8) for the averager's own use; zero at the start."""


@dataclass(frozen=True)
class SpanSums:
    """What the weights of one span added up to."""

    span: int
    start: float
    end: float
    sums: Array
    """(B, C, M) Σ weight × exp(2πiωt) × function, for each of the C sets of weights."""
    masses: Floats
    """(B, C) Σ weight."""
    modes: Modes
    scale: float
    """The basis's `scale`, which tells what a small Sobolev error is."""
    precision: float
    """The basis's `precision`."""


class Averager(Component):
    """Weighs the samples, and decides when a trajectory is done. Write `schedule` and `weights`."""

    section: ClassVar[str] = "averager"

    @abstractmethod
    def schedule(self) -> Schedule:
        """When to sample and to check. Called on the resolved averager."""

    @abstractmethod
    def weights(self, stretch: Stretch) -> Floats:
        """(B or 1, C, n) real weights, quadrature × window, which need not be normalised.

        Sets after the first are for `update`, which may use them to estimate errors.
        """

    def frequencies(self) -> tuple[float, ...]:
        """The weights are multiplied by exp(2πiωt) for each of these ω, in cycles per unit time."""
        return (0.0,)

    def update(self, tally: Tally, span: SpanSums) -> Array:
        """Fold a span into the tally, and return (B,) which trajectories have converged.

        By default the first set of weights gives one running mean, and nothing stops early.
        """
        before = tally.memory[:, :1].copy()
        tally.memory[:, :1] += span.masses[:, :1]
        total = tally.memory[:, :1]
        np.divide(tally.averages * before + span.sums[:, 0], total, out=tally.averages, where=total != 0)
        return np.zeros(len(total), dtype=bool)
