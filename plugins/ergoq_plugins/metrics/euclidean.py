"""The metric that weighs all modes alike."""

from typing import Literal

import numpy as np

from ergoq import Array, Floats, Metric, Modes, euclidean_distances
from ergoq_plugins.metrics.weighting import real_pairs


class Euclidean(Metric):
    """d² = Σ |Δₖ|², the Sobolev distance of order 0. It grows with the cut-off, as fine detail counts in full."""

    kind: Literal["euclidean"] = "euclidean"

    def features(self, averages: Array, modes: Modes) -> Floats:
        return real_pairs(averages * np.sqrt(modes.sobolev_weights(0)))

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        return euclidean_distances(self.features(first, modes), self.features(second, modes))
