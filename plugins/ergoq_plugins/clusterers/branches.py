"""Clustering by the skeleton."""

from typing import Literal

import numpy as np

from ergoq import Array, Clusterer, Embedded, Quotient


class Branches(Clusterer):
    """A structure for each branch of the skeleton, and one for each invariant set that is not on a branch."""

    kind: Literal["branches"] = "branches"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        from ergoq import skeletonise

        skeleton = skeletonise(quotient, embedded)
        branches, pieces = skeleton.branches, skeleton.pieces
        labels = np.where((branches < 0) & (pieces >= 0), branches.max() + 1 + pieces, branches)
        count = len(np.unique(labels[labels >= 0]))
        quotient.journal.choose("clustering.clusters", count, "the skeleton's branches and separate sets")
        return labels
