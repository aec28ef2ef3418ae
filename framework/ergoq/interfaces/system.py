"""The System interface: where trajectories come from."""

from __future__ import annotations

import functools
from abc import abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar

from ergoq.arrays import Array, Floats
from ergoq.interfaces.component import Component
from ergoq.space import StateSpace

if TYPE_CHECKING:
    from ergoq.interfaces.reader import Readers
    from ergoq.interfaces.surface import Surface


class Status(IntEnum):
    """How a trajectory stands. The numbers are part of the stored format."""

    RUNNING = 0
    CONVERGED = 1
    MAX_TIME = 2
    COMPLETE = 3
    ESCAPED = 4
    FAILED = 5
    TOO_SHORT = 6


@dataclass(frozen=True)
class Seeds:
    """The trajectories of an experiment, in input order.

    Attributes
    ----------
    ids : (N,)
        Integers or strings.
    states : (N, D)
        The initial states.
    """

    ids: Array
    states: Floats


@dataclass(frozen=True)
class Samples:
    """A stretch of B trajectories. Only `points` is needed when every one has every sample.

    Attributes
    ----------
    points : (B, n, D)
        The states, with periodic coordinates within their bounds. The next stretch starts at the last.
    counts : (B,)
        How many leading samples of each row are real; the rest is padding that nobody reads.
    status : (B,)
        `RUNNING`, or why the trajectory can go no further: `ESCAPED`, `FAILED` or `TOO_SHORT`.
    times : (B, n)
        The system's own sample times, where they are not those asked for. Padding is finite.
    quadrature : (B, n)
        With `times`: the length of time that each sample stands for.
    lifetimes : (B, 2)
        With `times`: the first and last time of each whole trajectory, which windows are fitted to.
    """

    points: Floats
    counts: Array | None = None
    status: Array | None = None
    times: Floats | None = None
    quadrature: Floats | None = None
    lifetimes: Floats | None = None


class System(Component):
    """Describes a state space and hands out timed samples of trajectories, a stretch at a time.

    For equations, subclass `Flow` or `Map`, which integrate them for you.
    """

    section: ClassVar[str] = "system"

    @abstractmethod
    def space(self) -> StateSpace:
        """The space of the initial conditions and the samples."""

    @abstractmethod
    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        """Follow a batch of trajectories from ``times[0]`` to ``times[-1]``.

        A row's samples must depend on that row alone, to the last bit. Several threads call this at once.

        Parameters
        ----------
        states : (B, D)
            The states at ``times[0]``.
        times : (n,)
            Increasing sample times, both ends included; consecutive integers if the space is discrete. A
            system with samples of its own returns those in [times[0], times[-1]) instead, and in the last
            stretch, which reaches `space().end`, also those at the end.
        indices : (B,)
            Which trajectories of the experiment these are.
        """

    def observed_space(self) -> StateSpace:
        """The space that the basis sees: outputs or a map projection, if not the states themselves."""
        return self.space()

    @functools.cached_property
    def cached_space(self) -> StateSpace:
        """`space()`, built once. Building it for every stretch would hold up the other threads."""
        return self.space()

    @functools.cached_property
    def cached_observed_space(self) -> StateSpace:
        """`observed_space()`, built once."""
        return self.observed_space()

    def observe(self, points: Floats, times: Floats) -> Floats:
        """States (B, n, D) at `times` (B or 1, n) as points (B, n, D') of the observed space."""
        return points

    def seeds(self) -> Seeds | None:
        """The system's own trajectories, if it is recorded. None lets a sampler choose."""
        return None

    def contains(self, states: Floats) -> Array | None:
        """(N,) whether a trajectory can start at each of `states` (N, D), as in water. None means everywhere."""
        return None

    def land_mask(self) -> Array | None:
        """(nx, ny) equal cells over the bounds of the first two axes, in ascending order. None if all is water.

        A cell holds 0 for water, 1 for land or missing data, and 2 if it is outside the grid or mesh.
        """
        return None

    def losses(self, states: Floats, duration: float) -> dict[str, int]:
        """How many trajectories from `states` (N, D) escape within `duration`, by cause, such as "ran aground"."""
        return {}

    def defaults(self) -> dict[str, dict[str, Any]]:
        """Spec tables that suit this system. The user's keys go on top; another `kind` keeps those it has."""
        return {}

    def fingerprint(self) -> str:
        """Text that changes when the trajectories would though the options have not, as when a file does."""
        return ""

    def notes(self) -> list[str]:
        """Warnings for the user, such as what was left out of a file and why."""
        return []

    def describe(self) -> dict[str, Any]:
        """Plain JSON data for `ergoq inspect`."""
        space = self.space()
        return {"axes": list(space.names), "lower": space.lower.tolist(), "upper": space.upper.tolist()}

    def _crossings(
        self, surface: Surface, states: Floats, starts: Floats, count: int
    ) -> tuple[Floats, Floats] | None:
        """What `Section.crossings` returns, if this system has a faster way to it than through `advance`."""
        return None

    @classmethod
    def claim(cls, path: str, readers: Readers) -> int:
        """How well ``{kind, path}`` suits data given without a spec: the highest wins, and 0 declines."""
        return 0
