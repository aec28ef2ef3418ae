"""Finds the few cells that may hold a point.

The domain is cut into equal blocks, and each block into as many bins as it has cells, so that the search takes
the same time in the fine parts of a mesh as in the coarse.
"""

import numba
import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.fields.cells.geometry import Cells
from ergoq_plugins.data.fields.interpolation.interpolator import MARGIN

_CELLS_PER_BLOCK = 16
_BINS_PER_CELL = 2


class Bins:
    """Always in three dimensions; a surface has one bin along the third.

    Attributes
    ----------
    frame : (3, 3)
        By axis: where the blocks start, how many there are in a unit, and how many in all.
    blocks : (blocks, 3)
        The number of a block's first bin, its bins along x and y, and its bins along z.
    starts, members
        Bin b holds the boxes ``members[starts[b] : starts[b + 1]]``.
    boxes : (k, 2, 3)
        The cells' boxes, a little enlarged. A cell across the seam of longitude has two.
    owners : (k,)
        The cell of each box.
    """

    def __init__(self, cells: Cells) -> None:
        dimension = len(cells.axes)
        self.boxes, self.owners = _enlarged(cells)
        lower, upper = self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)
        longitude = next(iter(cells.axes.values()))
        if longitude.periodic:
            lower[0], upper[0] = longitude.lower, longitude.upper
        proportions, counts = cells.proportions(), np.ones(3, np.int64)
        scale = (len(self.boxes) / _CELLS_PER_BLOCK / proportions.prod()) ** (1 / dimension)
        counts[:dimension] = np.ceil(proportions * scale).clip(1, len(self.boxes))
        self.frame = np.array([lower, counts / (upper - lower), counts])
        places = ((self.boxes.mean(axis=1) - lower) * self.frame[1]).astype(np.int64).clip(0, counts - 1)
        held = np.bincount(np.ravel_multi_index(tuple(places.T), tuple(counts)), minlength=counts.prod())
        splits = np.ceil((_BINS_PER_CELL * held) ** (1 / dimension)).astype(np.int64).clip(min=1)
        sizes = splits**dimension
        deep = splits if dimension == 3 else np.ones_like(splits)
        self.blocks = np.stack([np.cumsum(sizes) - sizes, splits, deep], axis=1)
        spans = (self.boxes - lower) * self.frame[1]
        self.starts = np.zeros(sizes.sum() + 1, np.int64)
        _enter(spans, counts, self.blocks, self.starts, np.zeros(0, np.int32))
        self.starts = np.cumsum(self.starts)
        self.members = np.zeros(self.starts[-1], np.int32)
        _enter(spans, counts, self.blocks, self.starts, self.members)


def _enlarged(cells: Cells) -> tuple[Floats, Array]:
    sizes = cells.boxes[:, 1] - cells.boxes[:, 0]
    margins = 2 * MARGIN * sizes
    if len(cells.axes) == 2:
        margins[:, 2] = 1.0
    if cells.geographic:
        # A great circle bulges toward the pole, by an eighth of its span squared times sin φ cos φ.
        cosine = np.cos(np.radians(np.abs(cells.boxes[:, :, 1]).min(axis=1)))
        margins[:, 1] += np.degrees(np.radians(sizes[:, 0].clip(max=90)) ** 2 / 6 * cosine)
    boxes = cells.boxes + margins[:, None] * np.array([-1, 1])[:, None]
    owners = np.arange(len(boxes))
    longitude = next(iter(cells.axes.values()))
    if longitude.periodic:
        across = np.flatnonzero(boxes[:, 1, 0] > longitude.upper)
        boxes, owners = np.r_[boxes, boxes[across] - [360, 0, 0]], np.r_[owners, across]
    return boxes, owners


@numba.njit(cache=True)
def _enter(spans: Floats, counts: Array, blocks: Array, starts: Array, members: Array) -> None:
    """Count the boxes of each bin in `starts`; or, given room in `members` and the counts' sums, list them.

    `spans` are the boxes in units of blocks.
    """
    for box in range(len(spans) - 1, -1, -1):
        span = spans[box]
        for i in _covered(span[0, 0], span[1, 0], counts[0]):
            for j in _covered(span[0, 1], span[1, 1], counts[1]):
                for k in _covered(span[0, 2], span[1, 2], counts[2]):
                    first, wide, deep = blocks[(i * counts[1] + j) * counts[2] + k]
                    for a in _covered((span[0, 0] - i) * wide, (span[1, 0] - i) * wide, wide):
                        for b in _covered((span[0, 1] - j) * wide, (span[1, 1] - j) * wide, wide):
                            for c in _covered((span[0, 2] - k) * deep, (span[1, 2] - k) * deep, deep):
                                number = first + (a * wide + b) * deep + c
                                if len(members):
                                    starts[number] -= 1
                                    members[starts[number]] = box
                                else:
                                    starts[number] += 1


@numba.njit(inline="always")
def _covered(low: float, high: float, count: int) -> range:
    return range(max(int(np.floor(low)), 0), min(int(np.floor(high)) + 1, count))
