"""The default clustering."""

from typing import Literal

from ergoq import Array, Clusterer, Embedded, Quotient, Structures
from ergoq_plugins.clusterers.invariant_sets import InvariantSets


class Auto(Clusterer):
    """The groups that gaps in the quotient set apart, however many. A continuum is one structure."""

    kind: Literal["auto"] = "auto"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        return self.structures(quotient, embedded).top_labels()

    def structures(self, quotient: Quotient, embedded: Embedded) -> Structures:
        return InvariantSets().structures(quotient, embedded)
