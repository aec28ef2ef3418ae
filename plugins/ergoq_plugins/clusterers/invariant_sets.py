"""The tree of invariant sets."""

from typing import Literal

import numpy as np

from ergoq import Array, Clusterer, Embedded, Quotient


class InvariantSets(Clusterer):
    """The groups that gaps in the quotient set apart, however many. A continuum is one structure."""

    kind: Literal["invariant_sets"] = "invariant_sets"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        from ergoq import skeletonise

        skeleton = skeletonise(quotient, embedded)
        labels, count = skeleton.pieces, int(skeleton.pieces.max()) + 1
        if count == 1 and quotient.limit and skeleton.graph.number_of_edges() > 1:
            labels, count = skeleton.branches, skeleton.graph.number_of_edges()
            reason = "families of orbits that meet at a junction"
        elif count > 1 and quotient.limit:
            reason = "groups with gaps between them that neither sampling nor errors explain"
        elif count > 1:
            reason = "groups that are far denser in the quotient than what lies between them"
        elif quotient.count < 10:
            reason = "too few trajectories to tell separate sets from a continuum"
        elif skeleton.graph.number_of_edges():
            reason = "a continuum with no gap in it; the branch coordinate orders its members"
        elif quotient.limit and _is_within_errors(quotient):
            reason = "one cloud no wider than its errors explain: a single ergodic set"
        else:
            reason = "one cloud with no gap or line in it, whose members differ"
        quotient.journal.choose("clustering.clusters", count, reason)
        return labels


def _is_within_errors(quotient: Quotient) -> bool:
    rows = np.arange(0, quotient.count, quotient.count // 200 + 1)
    errors = 0.0 if quotient.errors is None else float(np.median(np.nan_to_num(quotient.errors)))
    return bool(np.median(quotient.between(rows, rows)) <= 5 * max(errors, quotient.resolution))
