"""A Metric that is not Euclidean, and so offers no features."""

from typing import Literal

import numpy as np
from pydantic import Field

from ergoq import Array, Floats, Metric, Modes


class Transport(Metric):
    """d = Σ |Δₖ| (1 + wavenumber)^(−s − D/2). With wavelets, it stands in for the cost of moving mass."""

    kind: Literal["transport"] = "transport"
    exponent: float = Field(default=1.0, gt=0, le=1)
    """The s for which moving unit mass a length r costs about r^s."""

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        weights = (1 + modes.wavenumbers) ** -(self.exponent + modes.dimension / 2)
        return np.array([abs(second - row) @ weights for row in first])
