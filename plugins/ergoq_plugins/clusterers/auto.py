"""The default clustering."""

from typing import Literal

import numpy as np

from ergoq import Array, Clusterer, Embedded, Quotient
from ergoq_plugins.clusterers.kmeans import KMeans


class Auto(Clusterer):
    """Finds how many structures there are."""

    kind: Literal["auto"] = "auto"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        count = int(np.argmax(-np.diff(np.r_[embedded.eigenvalues, 0]))) + 2
        quotient.journal.choose("clustering.clusters", count, "the widest gap between eigenvalues")
        return KMeans(clusters=count).cluster(quotient, embedded)
