"""The tree of invariant sets."""

from typing import Literal

from ergoq import Array, Clusterer, Embedded, Quotient, Structures


class InvariantSets(Clusterer):
    """Attractors, chaotic sets and families of tori, with island chains and the bands between them below those.

    Recorded or noisy trajectories are parted at the gaps in the quotient instead.
    """

    kind: Literal["invariant_sets"] = "invariant_sets"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        return self.structures(quotient, embedded).top_labels()

    def structures(self, quotient: Quotient, embedded: Embedded) -> Structures:
        from ergoq import invariant_structures

        return invariant_structures(quotient, embedded)
