"""The paper's clustering."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import Array, Clusterer, Context, Embedded, InputError, Quotient


class KMeans(Clusterer):
    """A given number of clusters, by k-means on the embedding's coordinates."""

    kind: Literal["kmeans"] = "kmeans"
    clusters: PositiveInt
    """How many."""

    def check(self, context: Context) -> None:
        if self.clusters > context.count:
            raise InputError(
                f"clustering.clusters: {self.clusters} is more than the {context.count} trajectories. Lower it."
            )

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        from sklearn import cluster
        from threadpoolctl import threadpool_limits

        points = embedded.coordinates / (abs(embedded.coordinates).max() or 1)
        distinct, labels = np.unique(points.round(7), axis=0, return_inverse=True)
        if len(distinct) < self.clusters:
            quotient.journal.warn(
                f"clustering.clusters is {self.clusters}, but the trajectories make only {len(distinct)} distinct "
                "point(s) of the quotient, so there are that many structures."
            )
        if len(distinct) <= self.clusters:
            return labels.ravel()
        # scikit-learn's threads would add up the centres in a different order each time.
        with threadpool_limits(1):
            return cluster.KMeans(self.clusters, n_init=10, random_state=quotient.random_seed).fit_predict(
                points
            )
