"""The embeddings beside diffusion maps, and the clusterers beside `auto`."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from sklearn import decomposition
from sklearn.metrics import adjusted_rand_score

from ergoq import Embedded, Quotient
from ergoq_plugins.clusterers.hdbscan import Hdbscan
from ergoq_plugins.clusterers.kmeans import KMeans
from ergoq_plugins.embeddings.manifold import Manifold
from ergoq_plugins.embeddings.pca import PrincipalComponents


@pytest.mark.parametrize("bare", [False, True], ids=["features", "distances"])
def test_pca_is_scikit_learns(bare):
    points = np.random.default_rng(0).normal(size=(80, 5)) * [5, 4, 3, 2, 1]
    quotient = Quotient.from_features(points)
    found = PrincipalComponents(coordinates=3).embed(
        Quotient.from_distances(quotient.distances()) if bare else quotient
    )
    assert pdist(found.coordinates) == pytest.approx(pdist(decomposition.PCA(3).fit_transform(points)))


@pytest.mark.parametrize("method", ["isomap", "spectral"])
def test_a_manifold_learner_unrolls_a_spiral(method):
    along = np.linspace(3, 10, 300)
    spiral = Quotient.from_features(along[:, None] * np.c_[np.cos(along), np.sin(along)])
    assert abs(spearmanr(Manifold(method=method).embed(spiral).coordinates[:, 0], along).statistic) > 0.999


@pytest.mark.parametrize("count", [300, 6000])
@pytest.mark.parametrize("clusterer", [Hdbscan(), KMeans(clusters=3)], ids=lambda each: each.kind)
def test_blobs_are_found(clusterer, count):
    truth = np.arange(count) % 3
    points = np.eye(3)[truth] + 0.05 * np.random.default_rng(0).normal(size=(count, 3))
    assert (
        adjusted_rand_score(
            truth, clusterer.cluster(Quotient.from_features(points), Embedded(points, np.ones(3)))
        )
        > 0.99
    )
