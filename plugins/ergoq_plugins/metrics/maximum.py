"""The maximum norm."""

from typing import Literal

import numpy as np

from ergoq import Array, Floats, Metric, Modes


class Maximum(Metric):
    """d = max |Δₖ|, the largest difference in any one average."""

    kind: Literal["maximum"] = "maximum"

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        from ergoq_plugins.metrics.largest import largest_differences

        return largest_differences(*(np.ascontiguousarray(each, dtype=complex) for each in (first, second)))
