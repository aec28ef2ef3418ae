"""The Metric interface: how far apart two trajectories' averages are."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ergoq.arrays import Array, Floats
from ergoq.interfaces.component import Component


@dataclass(frozen=True)
class Modes:
    """What the M columns of the averages are: every function of the basis, at each frequency in turn."""

    wavevectors: Array
    """(M, D)"""
    wavenumbers: Floats
    """(M,) spatial frequencies, 2π‖k‖₂ for Fourier modes."""
    frequencies: Floats
    """(M,) the ω of each harmonic average; 0 for an ergodic one."""
    dimension: int
    """Of the functions' domain."""
    multiplicities: Floats | float = 1.0
    """(M,) how many modes each column stands for, where they are a sample of a larger basis."""

    def sobolev_weights(self, order: float | None = None) -> Floats:
        """(M,) the factors (1 + wavenumber²)^(−s) of the squared H^(−s) norm; s = (D + 1)/2 by default."""
        order = (self.dimension + 1) / 2 if order is None else order
        return self.multiplicities * (1 + self.wavenumbers**2) ** -order


class Metric(Component):
    """Distances between rows of averages."""

    section: ClassVar[str] = "metric"

    @abstractmethod
    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        """(A, B) distances, not squared, between the complex rows of `first` (A, M) and `second` (B, M)."""

    def features(self, averages: Array, modes: Modes) -> Floats | None:
        """(N, F) real vectors whose Euclidean distances are this metric's, each made from its own row.

        With them a large run needs no N × N matrix. None if the metric has no such vectors.
        """
        return None
