"""The paper's clustering."""

from typing import Literal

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

        means = cluster.KMeans(
            min(self.clusters, quotient.count), n_init=10, random_state=quotient.random_seed
        )
        return means.fit_predict(embedded.coordinates)
