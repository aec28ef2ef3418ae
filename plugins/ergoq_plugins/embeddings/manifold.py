"""scikit-learn's manifold learners as embeddings."""

import warnings
from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import Array, Context, Embedded, Embedding, Floats, InputError, Quotient, suggest
from ergoq_plugins.embeddings.pca import PrincipalComponents, upright

_LEARNERS = {
    "isomap": "Isomap",
    "spectral": "SpectralEmbedding",
    "lle": "LocallyLinearEmbedding",
    "mds": "MDS",
    "tsne": "TSNE",
}
_LANDMARKS = 2000


class Manifold(Embedding):
    """One of scikit-learn's manifold learners. On the landmark route it sees 2000 points, and the rest are
    interpolated."""

    kind: Literal["manifold"] = "manifold"
    method: Literal["isomap", "spectral", "lle", "mds", "tsne"] = "isomap"
    """The learner."""
    coordinates: PositiveInt = 3
    """How many coordinates to compute, at most."""
    neighbors: PositiveInt = 15
    """The size of a neighbourhood; for `tsne`, the perplexity. `mds` has no use for it."""
    parameters: dict[str, bool | int | float | str] = {}
    """Further arguments for the learner, under scikit-learn's names."""

    def embed(self, quotient: Quotient) -> Embedded:
        from sklearn.neighbors import KNeighborsRegressor

        features = quotient.features
        if features is None or quotient.count < 5:
            features = PrincipalComponents(coordinates=50).embed(quotient).coordinates
            quotient.journal.choose(
                "embedding.input", "pca", "classical scaling turns the distances into vectors"
            )
        size = np.ptp(features, axis=0).max()
        if size == 0 or quotient.count < 5:
            return PrincipalComponents(coordinates=self.coordinates).embed(quotient)
        # The learners have absolute tolerances.
        features = (features - features[0]) / size
        if quotient.count <= _LANDMARKS or self.is_dense(quotient.count, quotient.features is not None):
            coordinates = self._learn(features, quotient)
        else:
            known = features[_landmarks(features, quotient.random_seed)]
            nearby = KNeighborsRegressor(weights="distance").fit(known, self._learn(known, quotient))
            coordinates = nearby.predict(features)
        if self.method in ("spectral", "lle"):
            # These come in order, and all at one scale.
            return Embedded(upright(coordinates), np.ones(coordinates.shape[1]))
        coordinates = coordinates * (1 if self.method == "tsne" else size)
        return PrincipalComponents(coordinates=self.coordinates).embed(Quotient.from_features(coordinates))

    def _learn(self, features: Floats, quotient: Quotient) -> Floats:
        from sklearn import manifold
        from threadpoolctl import threadpool_limits

        count = min(
            self.coordinates, len(features) - 2, features.shape[1], 3 if self.method == "tsne" else 10**6
        )
        neighbors, learner = (
            min(self.neighbors, len(features) - 1),
            getattr(manifold, _LEARNERS[self.method])(),
        )
        settings: dict[str, Any] = {
            "n_components": count,
            "n_neighbors": neighbors,
            "perplexity": neighbors,
            "random_state": quotient.random_seed,
            # Isomap starts its iterative solver from an unseeded vector, and LLE's fails on equal points.
            "eigen_solver": None if self.method == "spectral" else "dense",
        }
        settings = {name: value for name, value in settings.items() if name in learner.get_params()}
        try:
            with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                coordinates = learner.set_params(**settings | self.parameters).fit_transform(features)
        except (ValueError, TypeError) as error:
            if not self.parameters:
                raise
            raise InputError(f"embedding.parameters: {error}") from None
        for each in caught:
            if each.category is UserWarning:
                quotient.journal.warn(f"{type(learner).__name__}: {each.message} See embedding.neighbors.")
        return np.asarray(coordinates, dtype=float)

    def check(self, context: Context) -> None:
        super().check(context)
        if self.parameters:
            from sklearn import manifold

            known = getattr(manifold, _LEARNERS[self.method])().get_params()
            for name in sorted(self.parameters.keys() - known.keys()):
                raise InputError(
                    f"embedding.parameters.{name}: {self.method!r} has no such one. {suggest(name, known)}"
                )


def _landmarks(features: Floats, random_seed: int) -> Array:
    """Half at random, and half by k-means++, which favours far points and so finds the rare structures."""
    from sklearn.cluster import kmeans_plusplus

    far = kmeans_plusplus(
        features[:, :32].copy(), _LANDMARKS // 2, random_state=random_seed, n_local_trials=1
    )[1]
    return np.union1d(far, np.random.default_rng(random_seed).choice(len(features), _LANDMARKS // 2))
