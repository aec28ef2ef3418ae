"""A sample that stands for very many points, so that the work on their geometry does not grow with their number."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.neighbors import furthest_first, nearest_among, spread_out

if TYPE_CHECKING:
    from ergoq.interfaces.quotient import Quotient

THINNED_BEYOND = 20_000
_SAMPLE, _CANDIDATES = 8000, 3000
_COVERING, _CROWDED, _RARE = 700, 300, 500


@dataclass(frozen=True)
class Thinning:
    """Of N points.

    Attributes
    ----------
    rows : (n,)
        The sample, in increasing order: random points, and any that are unlike all of those.
    centres : (c,)
        Places in `rows` of fewer points that cover the quotient.
    cells : (N,)
        The nearest centre of each point, from 0 to c − 1.
    gaps : (N,)
        Its distance.
    """

    rows: Array
    centres: Array
    cells: Array
    gaps: Floats

    def extend(self, values: Array) -> Array:
        """(N, ...) from `values` (n, ...) of the sample: each other point gets its centre's."""
        extended = values[self.centres][self.cells]
        extended[self.rows] = values
        return extended


def thin(quotient: "Quotient") -> Thinning:
    everything, between = np.arange(quotient.count), quotient.between
    sample = spread_out(everything, _SAMPLE)
    candidates = spread_out(sample, _CANDIDATES)
    covering, radius = furthest_first(between(candidates, candidates), _COVERING)
    centres = np.union1d(candidates[covering], spread_out(sample, _CROWDED))
    cells, gaps = nearest_among(quotient, everything, centres)

    far = np.flatnonzero(gaps > 2 * radius)
    if len(far):
        # The furthest, and others at random, so that a rare set gets several points and not only its edge.
        rare = np.union1d(far[np.argsort(-gaps[far], kind="stable")[:_RARE]], spread_out(far, _RARE))
        sample = np.union1d(sample, rare)
        centres = np.r_[
            centres, np.setdiff1d(rare[furthest_first(between(rare, rare), _RARE, radius)[0]], centres)
        ]
        cells[far], gaps[far] = nearest_among(quotient, far, centres)
    cells[centres] = np.arange(len(centres))
    return Thinning(sample, np.searchsorted(sample, centres), cells, gaps)
