"""The default clustering."""

from typing import Literal

from ergoq import Array, Clusterer, Embedded, Quotient


class Auto(Clusterer):
    """The groups that gaps in the quotient set apart, however many. A continuum is one structure."""

    kind: Literal["auto"] = "auto"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        from ergoq import skeletonise

        skeleton = skeletonise(quotient, embedded)
        count = int(skeleton.pieces.max()) + 1
        if count > 1:
            reason = "so many groups have gaps between them that sampling and errors cannot explain"
        elif skeleton.graph.number_of_edges():
            reason = "a continuum with no gap in it; the branch coordinate orders its members"
        else:
            reason = "one cloud with no gap or line in it" + ", as for a single ergodic set" * quotient.limit
        quotient.journal.choose("clustering.clusters", count, reason)
        return skeleton.pieces
