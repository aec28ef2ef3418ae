"""Clustering by density."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

from ergoq import Array, Clusterer, Embedded, Floats, Quotient

_ALL_PAIRS_UP_TO = 5000


class Hdbscan(Clusterer):
    """Dense groups of the embedding's coordinates, by HDBSCAN. Trajectories between them get the label −1."""

    kind: Literal["hdbscan"] = "hdbscan"
    min_cluster_size: Annotated[int, Field(ge=2)] | None = None
    """The fewest trajectories that make a structure. Default: ½√N, and at least 5."""
    min_samples: PositiveInt | None = None
    """The number of neighbours that measures density. Default: `min_cluster_size`, and at most 30."""

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        from sklearn.cluster import HDBSCAN

        count, journal = quotient.count, quotient.journal
        size = self.min_cluster_size or journal.choose(
            "clustering.min_cluster_size",
            max(5, round(count**0.5 / 2)),
            "half the root of the count, and at least 5",
        )
        samples, labels = min(self.min_samples or min(size, 30), count), np.full(count, -1)
        if count >= 2 * size:
            # Rounding must not divide points that coincide.
            points = (embedded.coordinates / (abs(embedded.coordinates).max() or 1)).round(9)
            method = HDBSCAN(min_cluster_size=size, min_samples=samples, copy=True)
            if count <= _ALL_PAIRS_UP_TO:
                labels = method.fit_predict(points)
            else:
                # In a sparse matrix a point is not counted among its own neighbours.
                method.set_params(metric="precomputed", min_samples=max(1, samples - 1))
                labels = method.fit_predict(_neighbor_graph(points, samples + 5))
        found = int(labels.max()) + 1
        verdict = f"{found} groups are denser than what lies between them"
        journal.choose(
            "clustering.clusters", found or 1, verdict if found else "no part is denser than the rest"
        )
        return labels if found else np.zeros(count, dtype=int)


def _neighbor_graph(points: Floats, neighbors: int) -> Any:
    """Sparse distances that hold nearly the whole spanning tree, which would take N² steps to find exactly."""
    from scipy import sparse
    from scipy.spatial import KDTree

    # A k-d tree cannot divide equal points, and a sparse matrix cannot hold a distance of zero.
    points = points + np.random.default_rng(0).uniform(0, 1e-11, points.shape)
    rows, graph = np.arange(len(points)), sparse.csr_matrix((len(points),) * 2)
    while len(rows) > 1:
        ranks = range(2, min(neighbors + 2, len(rows) + 1))
        distances, nearest = KDTree(points[rows]).query(points[rows], ranks, eps=0.5)
        ends = np.repeat(rows, len(ranks)), rows[nearest.ravel()]
        edges = sparse.csr_matrix((distances.ravel(), ends), shape=graph.shape)
        graph = graph.maximum(edges).maximum(edges.T)
        # One point of each connected piece goes on to the next round, which joins the pieces.
        rows = np.unique(sparse.csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    return graph
