"""The embedding of 10,000 ABC trajectories (K = 10, T = 500): against the dense route, and beside pydiffmap.

The first row times the whole analysis from the stored averages, with k-means for 7 clusters. For the second, both
libraries get the same 256 principal components and bandwidth, and find 10 coordinates. pydiffmap cuts the kernel to its
default 64 neighbours, which changes the operator; the accuracy is that of the six leading eigenvalues, against
the dense route.
"""

import tempfile
from pathlib import Path

import numpy as np
from averaging import timed
from pydiffmap import diffusion_map as peer
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import ergoq

EXAMPLE = Path(__file__).parent.parent.parent / "examples/abc.toml"


def with_pydiffmap(points, bandwidth):
    fitted = peer.DiffusionMap.from_sklearn(alpha=1, epsilon=bandwidth, n_evecs=10).fit(points)
    return 1 + bandwidth * fitted.evals  # It gives those of the generator.


def with_ergoq(points, bandwidth):
    return ergoq.DiffusionMap(10, bandwidth=bandwidth).fit(points).eigenvalues_


def measure():
    changes = {"initial_conditions.count": 10_000, "averager.duration": 500}
    with tempfile.TemporaryDirectory() as folder:
        dense, sparse = (
            ergoq.run(EXAMPLE, folder, overrides=changes | {"embedding.route": route}, report=False)
            for route in ("dense", "landmarks")
        )
        half = len(sparse.wavevectors) // 2
        weights = np.sqrt(2 * sparse.modes.sobolev_weights()[:half])
        parts = [
            sparse.read_averages(slice(first, first + 1000))[:, :half] * weights
            for first in range(0, 10_000, 1000)
        ]
    points = PCA(256, random_state=0).fit_transform(np.concatenate(parts).view(float))

    def miss(eigenvalues):
        return f"{abs(eigenvalues[:6] / dense.eigenvalues[:6] - 1).max():.2%}"

    bandwidth = dense.choices["embedding.bandwidth"]["value"]
    (ours, own), (theirs, other) = (timed(each, points, bandwidth) for each in (with_ergoq, with_pydiffmap))
    quick, slow = sparse.timings["analysis"], dense.timings["analysis"]
    return [
        {
            "case": "Landmarks, N = 10,000",
            "ergoq": f"{quick:.1f} s",
            "peer": f"the dense route: {slow:.1f} s",
            "ratio": f"{slow / quick:.1f} × as fast",
            "accuracy": f"ARI {adjusted_rand_score(dense.labels, sparse.labels):.3f}, "
            f"eigenvalues within {miss(sparse.eigenvalues)}",
        },
        {
            "case": "`ergoq.DiffusionMap`, N = 10,000",
            "ergoq": f"{ours:.1f} s",
            "peer": f"pydiffmap: {theirs:.1f} s",
            "ratio": f"{theirs / ours:.1f} × as fast",
            "accuracy": f"eigenvalues within {miss(own)}, against the peer's {miss(other)}",
        },
    ]
