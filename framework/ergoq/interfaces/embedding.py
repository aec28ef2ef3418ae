"""The Embedding interface: coordinates on the quotient."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pydantic import PositiveInt

from ergoq.arrays import Floats
from ergoq.interfaces.component import Component
from ergoq.quotient import Quotient


@dataclass(frozen=True)
class Embedded:
    """Coordinates of the N points of a quotient."""

    coordinates: Floats
    """(N, m)"""
    eigenvalues: Floats
    """(m,) how much each coordinate matters, largest first."""


class Embedding(Component):
    """Coordinates from distances."""

    section: ClassVar[str] = "embedding"

    coordinates: PositiveInt = 10
    """How many coordinates to compute, at most."""

    @abstractmethod
    def embed(self, quotient: Quotient) -> Embedded:
        """Finite coordinates, the same on every call, signs included, for any number of points from 1."""
