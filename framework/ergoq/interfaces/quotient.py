"""The quotient as a cloud of points with distances."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Journal
from ergoq.interfaces.trajectories import Trajectories
from ergoq.neighbors import blocks, search_exactly, search_trees
from ergoq.parallel import in_parallel
from ergoq.thinning import THINNED_BEYOND, Thinning, thin

if TYPE_CHECKING:
    from ergoq.orbits.examination import Orbits

DENSE_UP_TO = 4000
"""The number of points beyond which work of order N² is avoided."""
NEIGHBORS = 30
"""How many neighbours one search finds, so that the stages can share it."""
_FEWEST_ROWS, _ROWS_IN_A_TASK = 128, 1024


def euclidean_distances(first: Floats, second: Floats) -> Floats:
    """(A, B) distances between the rows of `first` (A, F) and `second` (B, F)."""
    # Centring keeps small distances from being lost in the difference of large squares.
    centre, same = second.mean(axis=0, dtype=float), first is second
    second = second - centre
    first = second if same else first - centre
    sizes = [np.einsum("af,af->a", each, each) for each in (first, second)]
    distances = np.empty((len(first), len(second)))

    def fill(rows: slice) -> None:
        # Of a symmetric matrix, only the part up to the diagonal is worked out.
        columns = slice(rows.stop if same else len(second))
        squares, sums = first[rows] @ second[columns].T, sizes[0][rows, None] + sizes[1][columns]
        squares *= -2
        squares += sums
        # What is left of a distance below this is rounding, and equal rows should be at distance 0.
        sums *= 2**-46
        squares[squares < sums] = 0
        np.sqrt(squares, out=distances[rows, columns])
        if same:
            distances[: rows.start, rows] = distances[rows, : rows.start].T
            distances[rows, rows] = np.minimum(distances[rows, rows], distances[rows, rows].T)

    # So many rows at a time stay near the cache, and need no large arrays besides the result.
    parts = blocks(len(first), len(second), max(2**17, _FEWEST_ROWS * len(second)))
    in_parallel(fill, reversed(list(parts)))
    return distances


@dataclass(frozen=True)
class FeaturePass:
    """How a run goes over very many `features`: in fixed groups of rows, on any workers."""

    features: Floats
    map: Callable[[Callable[[Floats], Floats], Array], Iterable[Floats]]
    """(function, wanted) yields function(features) for the rows of each group that the mask `wanted` (N,) has."""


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
    resolution: float = 0.0
    """Points nearer than this may differ through the basis's fast sums alone."""
    trajectories: Trajectories | None = None
    """The trajectories themselves, if the points came from a run."""
    orbits: "Orbits | None" = None
    """Follows the orbits further, for `invariant_structures`. None unless the system is deterministic, and steady
    or periodic."""
    _feature_pass: "FeaturePass | None" = field(default=None, repr=False)
    _nearest: tuple[Array, Floats] | None = field(default=None, init=False, repr=False)

    @classmethod
    def from_features(cls, features: Floats) -> "Quotient":
        """Points (N, F) of a Euclidean space."""

        def between(first: Array, second: Array) -> Floats:
            if len(first) < len(second):
                return between(second, first).T
            rows = features[second]
            if first is second:
                return euclidean_distances(rows, rows)
            # A few rows at a time stay in the cache, and never copy all the features.
            distances = np.empty((len(first), len(second)))
            for start in range(0, len(first) if len(second) else 0, 1024):
                part = slice(start, start + 1024)
                distances[part] = euclidean_distances(features[first[part]], rows)
            return distances

        return cls(len(features), between, features)

    @classmethod
    def from_distances(cls, distances: Floats) -> "Quotient":
        """Points with the symmetric matrix (N, N) of distances."""
        return cls(len(distances), lambda first, second: distances[np.ix_(first, second)])

    @functools.cached_property
    def _thinned(self) -> "tuple[Quotient, Thinning] | None":
        """For very many points with features, a sample of them that the stages share."""
        if self.count <= THINNED_BEYOND or self.features is None:
            return None
        thinning = thin(self)
        rows = thinning.rows
        sample = dataclasses.replace(
            Quotient.from_features(self.features[rows].astype(float)),
            errors=None if self.errors is None else self.errors[rows],
            regularity=None if self.regularity is None else self.regularity[rows],
            random_seed=self.random_seed,
            journal=self.journal,
            limit=self.limit,
            resolution=self.resolution,
        )
        return sample, thinning

    def _map_features(self, function: Callable[[Floats], Floats], rows: Array) -> Floats:
        """`function`, which must be picklable, of the features of a few of `rows` at a time, joined."""
        features, whole_pass = self.features, self._feature_pass
        assert features is not None
        is_worth_a_pass = 4 * len(rows) > self.count and (np.diff(rows) > 0).all()
        if whole_pass is not None and whole_pass.features is features and is_worth_a_pass:
            return np.concatenate(list(whole_pass.map(function, np.bincount(rows, minlength=self.count) > 0)))
        parts = blocks(max(len(rows), 1), 1, _ROWS_IN_A_TASK)
        return np.concatenate(in_parallel(lambda part: function(features[rows[part]]), parts))

    def distances(self) -> Floats:
        """(N, N) all distances."""
        everything = np.arange(self.count)
        return self.between(everything, everything)

    def neighbors(self, count: int) -> tuple[Array, Floats]:
        """The indices and distances (N, count) of each point's nearest others, nearest first.

        There are N − 1 columns at most. Among many points a few near ones may be missed for the next nearest.
        """
        count = min(count, self.count - 1)
        if self._nearest is None or self._nearest[0].shape[1] < count:
            wanted = min(max(count, NEIGHBORS), self.count - 1)
            if self.count <= DENSE_UP_TO or self.features is None:
                self._nearest = search_exactly(self.between, self.count, np.arange(self.count), wanted)
            else:
                self._nearest = search_trees(self.features, wanted, np.random.default_rng(self.random_seed))
        return self._nearest[0][:, :count], self._nearest[1][:, :count]
