"""What moving particles asks of a grid of any kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ergoq import Array, Floats, Kernel

WATER, LAND, OUTSIDE = range(3)
"""Where a point is. Land stands for missing data of any kind."""
MARGIN = 0.01
"""The share of a cell by which rounding may carry a particle through a wall without its leaving the grid."""


@dataclass(frozen=True)
class Slice:
    """The field at one time, as a kernel reads it."""

    coefficients: Floats
    """Linear in the velocity, so that slices can be interpolated in time."""
    land: Array | None = None
    """Which nodes are land, where the coefficients do not show it."""


@dataclass(frozen=True)
class Leg:
    """A stretch of time whose slices are all in memory."""

    times: Floats
    kernel: Kernel
    masks: Array
    """(n, 2) for each time, the addresses of the `land` of the slices before and after it, or 0."""


class Interpolator(ABC):
    """Interpolates a field in space.

    Attributes
    ----------
    data
        The kernel's, but for the entries on time, which `lookup` describes.
    slice_bytes
        The size of a slice's coefficients.
    notes
        For the user.
    """

    data: Array
    slice_bytes: int
    notes: list[str]

    @abstractmethod
    def address(self, time_order: int) -> int:
        """That of the compiled velocity, for interpolation between so many slices."""

    @abstractmethod
    def prepare(self, index: int, sign: float) -> Slice:
        """Read a slice, with its velocity multiplied by `sign`. One thread calls this at a time."""

    @abstractmethod
    def places(self, leg: Leg, states: Floats) -> Array:
        """WATER, LAND or OUTSIDE for states (n, D), one at each of the leg's times."""

    @abstractmethod
    def stop(self, leg: Leg, points: Floats, counts: Array) -> Array:
        """Cut `counts` (B,) where paths `points` (B, n, D) leave the water, and say for each where it went."""

    @abstractmethod
    def time_between_checks(self, index: int) -> float:
        """How often paths must be sampled for `stop` to see where they go, judged by one slice."""
