"""The Clusterer interface: from points of the quotient to structures."""

from abc import abstractmethod
from typing import ClassVar

from ergoq.arrays import Array
from ergoq.interfaces.component import Component
from ergoq.interfaces.embedding import Embedded
from ergoq.quotient import Quotient


class Clusterer(Component):
    """Groups trajectories into structures."""

    section: ClassVar[str] = "clustering"

    @abstractmethod
    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        """(N,) integer labels, −1 for none. The pipeline renumbers them by size."""
