"""The paper's metric."""

from typing import Literal

from ergoq import Array, Floats, Modes, euclidean_distances
from ergoq_plugins.metrics.weighting import WeightedMetric, real_pairs


class Sobolev(WeightedMetric):
    """The negative Sobolev norm of the difference: d² = Σ |Δₖ|² (1 + (2π‖k‖₂)²)^(−s)."""

    kind: Literal["sobolev"] = "sobolev"

    def features(self, averages: Array, modes: Modes) -> Floats:
        return real_pairs(self._weighted(averages, modes))

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        return euclidean_distances(self.features(first, modes), self.features(second, modes))
