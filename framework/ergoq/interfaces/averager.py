"""The Averager interface: the weights along a trajectory, and when to stop."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.component import Component
from ergoq.interfaces.metric import Modes

REGULARITIES = ("undecided", "regular", "chaotic")
UNDECIDED, REGULAR, CHAOTIC = range(3)


@dataclass(frozen=True)
class Schedule:
    """When trajectories are sampled and checked, in time since averaging began.

    Attributes
    ----------
    step
        The longest time between samples. It is shortened where it does not divide a span.
    checks
        Increasing times. The time from one check to the next, and from 0 to the first, is a span.
    fixed
        Whether a trajectory that reaches the last check is `complete`, as opposed to out of time.
    transient
        The time that trajectories run before averaging begins.
    """

    step: float
    checks: tuple[float, ...]
    fixed: bool = True
    transient: float = 0.0


@dataclass(frozen=True)
class Stretch:
    """The samples to be weighted. The first axis is 1 where all B trajectories share their times.

    Attributes
    ----------
    span
        The index of the check that ends this span. A long span comes in several stretches.
    times : (B or 1, n)
        Time since averaging began.
    progress : (B or 1, n)
        From 0 to 1 through the part of the span in which the trajectory exists.
    quadrature : (B or 1, n)
        The time that each sample stands for: trapezoids for flows, ones for maps.
    """

    span: int
    times: Floats
    progress: Floats
    quadrature: Floats


@dataclass
class Tally:
    """All that is remembered of B trajectories between checks. `Averager.update` changes it in place.

    Attributes
    ----------
    averages : (B, M)
        Complex, in single precision if the basis is no more precise; zero at the start.
    errors : (B,)
        The estimated Sobolev error of the averages; NaN if unknown.
    regularity : (B,)
        0 for undecided, 1 for regular, 2 for chaotic.
    memory : (B, 8)
        For the averager's own use; zero at the start.
    """

    averages: Array
    errors: Floats
    regularity: Array
    memory: Floats


@dataclass(frozen=True)
class SpanSums:
    """What the weights of one span added up to.

    Attributes
    ----------
    span
        The index of the check that ends it.
    start, end
        Its times, since averaging began.
    sums : (B, C, M)
        Σ weight × exp(2πiωt) × function, for each of the C sets of weights.
    masses : (B, C)
        Σ weight.
    modes
        What the M columns are.
    scale
        The basis's `scale`, which tells what a small Sobolev error is.
    precision
        The basis's `precision`.
    """

    span: int
    start: float
    end: float
    sums: Array
    masses: Floats
    modes: Modes
    scale: float
    precision: float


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
