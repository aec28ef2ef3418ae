"""The quotient as a cloud of points with distances."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Journal


def euclidean_distances(first: Floats, second: Floats) -> Floats:
    """(A, B) distances between the rows of `first` (A, F) and `second` (B, F)."""
    centre = second.mean(axis=0)
    first, second = first - centre, second - centre
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(np.maximum(squares, 0))


@dataclass
class Quotient:
    """N trajectories as points of a metric space."""

    count: int
    between: Callable[[Array, Array], Floats]
    """Distances (A, B) between the points with two arrays of indices."""
    features: Floats | None = None
    """(N, F) vectors whose Euclidean distances are the quotient's, if the metric has them."""
    errors: Floats | None = None
    """(N,) how far each point may be from its limit."""
    random_seed: int = 0
    journal: Journal = field(default_factory=Journal)
    regularity: Array | None = None
    """(N,) 0 undecided, 1 regular, 2 chaotic."""
    limit: bool = True
    """Whether the points estimate infinite-time averages, and not those over a window that matters itself."""

    @classmethod
    def from_features(cls, features: Floats) -> "Quotient":
        """Points (N, F) of a Euclidean space."""
        return cls(len(features), lambda a, b: euclidean_distances(features[a], features[b]), features)

    def distances(self) -> Floats:
        """(N, N) all distances."""
        everything = np.arange(self.count)
        return self.between(everything, everything)
