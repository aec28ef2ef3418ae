"""The paper's metric."""

from typing import Literal

import numpy as np

from ergoq import Array, Floats, Metric, Modes, euclidean_distances


class Sobolev(Metric):
    """The negative Sobolev norm of the difference: d² = Σ |Δₖ|² (1 + (2π‖k‖₂)²)^(−s)."""

    kind: Literal["sobolev"] = "sobolev"
    order: float | None = None
    """The order s. Default: (D + 1)/2, which makes it equivalent to comparing residence times in balls."""

    def features(self, averages: Array, modes: Modes) -> Floats:
        scaled = averages * np.sqrt(modes.sobolev_weights(self.order))
        return np.ascontiguousarray(scaled, dtype=complex).view(float)

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        return euclidean_distances(self.features(first, modes), self.features(second, modes))
