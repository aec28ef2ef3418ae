"""The Clusterer interface: from points of the quotient to structures."""

from abc import abstractmethod
from typing import ClassVar

from ergoq.arrays import Array
from ergoq.errors import PluginError
from ergoq.interfaces.component import Component
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.interfaces.embedding import Embedded
from ergoq.interfaces.quotient import Quotient
from ergoq.structures import Structures


class Clusterer(Component):
    """Groups trajectories into structures. Write `cluster`, and `structures` too for a tree of them."""

    section: ClassVar[str] = "clustering"

    @abstractmethod
    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        """(N,) integer labels, −1 for none. The pipeline renumbers them by size."""

    def structures(self, quotient: Quotient, embedded: Embedded) -> Structures:
        """The tree of structures, which is what the pipeline asks for. By default, one level from `cluster`."""
        with calling(self, "cluster"):
            labels = expect(self, "labels", self.cluster(quotient, embedded), (quotient.count,), finite=True)
        if (labels % 1).any() or (labels < -1).any():
            raise PluginError(f"{title(self)} must give whole numbers as labels, and −1 for none.")
        return Structures.from_labels(labels)
