"""The diffusion map for scikit-learn."""

import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_non_negative, check_scalar, validate_data
from threadpoolctl import threadpool_limits

from ergoq.analysis.diffusion.routes import diffusion_map
from ergoq.arrays import Floats
from ergoq.interfaces.quotient import DENSE_UP_TO, Quotient, euclidean_distances
from ergoq.neighbors import blocks


class DiffusionMap(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Diffusion coordinates λχ of any points, as a scikit-learn transformer.

    More than 4000 points are embedded through landmarks, unless their distances are precomputed.

    Parameters
    ----------
    n_components
        How many coordinates to compute, at most.
    n_neighbors
        Use the least bandwidth that gives every point this many neighbours.
    bandwidth
        The h of the kernel exp(−d²/4h). With neither option, it is chosen so that outliers do not matter.
    metric
        "euclidean", or "precomputed" if `X` holds the distances to the training points.

    Attributes
    ----------
    embedding_ : (N, m)
        The coordinates of the training points.
    eigenvalues_ : (m,)
    bandwidth_ : float
    """

    def __init__(
        self,
        n_components: int = 10,
        *,
        n_neighbors: int | None = None,
        bandwidth: float | None = None,
        metric: str = "euclidean",
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.bandwidth = bandwidth
        self.metric = metric

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the coordinates of the rows of `X`. `y` is ignored."""
        self._check_parameters()
        points = self._points = self._validated(X, reset=True).copy()
        if self.metric == "euclidean":
            quotient = Quotient.from_features(points)
        elif points.shape == points.T.shape and abs(points - points.T).max() <= 1e-6 * points.max():
            quotient, self._points = Quotient.from_distances(points), None
        else:
            raise ValueError(f"Precomputed distances must be square and symmetric; got shape {points.shape}.")
        # NumPy's and SciPy's pools of threads only get in each other's way on these small products.
        with threadpool_limits(1):
            self._diffused = diffusion_map(
                quotient,
                self.n_components,
                neighbors=self.n_neighbors,
                bandwidth=self.bandwidth,
                exact=len(points) <= DENSE_UP_TO or quotient.features is None,
            )
        for warning in quotient.journal.warnings:
            warnings.warn(warning.split(" To keep")[0], stacklevel=2)
        self.embedding_, self.eigenvalues_ = self._diffused.coordinates, self._diffused.eigenvalues
        self.bandwidth_, self._n_features_out = self._diffused.bandwidth, len(self.eigenvalues_)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """The coordinates of the rows of `X`. `y` is ignored."""
        return self.fit(X).embedding_.copy()

    def transform(self, X: Any) -> Floats:
        """The coordinates of new points, by Nyström's extension."""
        check_is_fitted(self)
        points, members, parts = self._validated(X, reset=False), self._diffused.members, []
        for block in blocks(len(points), len(members)):
            rows = points[block]
            distances = rows if self._points is None else euclidean_distances(rows, self._points)
            parts.append(self._diffused.extend(distances[:, members]))
        return np.concatenate(parts)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def _validated(self, X: Any, *, reset: bool) -> Any:
        points = validate_data(self, X, dtype=np.float64, reset=reset)
        if self.metric == "precomputed":
            check_non_negative(points, "DiffusionMap")
        return points

    def _check_parameters(self) -> None:
        check_scalar(self.n_components, "n_components", Integral, min_val=1)
        if self.n_neighbors is not None:
            check_scalar(self.n_neighbors, "n_neighbors", Integral, min_val=1)
        if self.bandwidth is not None:
            if not 0 < check_scalar(self.bandwidth, "bandwidth", Real) < np.inf:
                raise ValueError(f"bandwidth must be positive and finite; got {self.bandwidth}.")
            if self.n_neighbors is not None:
                raise ValueError("bandwidth cannot go with n_neighbors. Give one of the two.")
        if self.metric not in ("euclidean", "precomputed"):
            raise ValueError(f'metric must be "euclidean" or "precomputed"; got {self.metric!r}.')
