"""An ObservableBasis, with a weighted sum that is faster than the default."""

import functools
import itertools
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ergoq import Array, Context, Floats, InputError, ObservableBasis, StateSpace

_MOST_CELLS = 4096


class Haar(ObservableBasis):
    """Orthonormal Haar wavelets: their averages say how time is split between the halves of each cell."""

    kind: Literal["haar"] = "haar"
    levels: Annotated[int, Field(ge=1, le=12)] = 3
    """How many times the box is halved along each axis."""

    def check(self, context: Context) -> None:
        dimension = context.space.dimension + (self.time_wavenumber > 0)
        if 2 ** (self.levels * dimension) > _MOST_CELLS:
            raise InputError(
                f"basis.levels: {self.levels} levels in the {dimension} dimensions of the system "
                f"{context.system.kind!r} make over {_MOST_CELLS} cells. Lower it."
            )

    def wavevectors(self, box: StateSpace) -> Array:
        return _wavelets(self.levels, box.dimension)[0]

    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        return _wavelets(self.levels, box.dimension)[1][self._cells(points, box)]

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        """The functions are constant on the finest cells, so a histogram holds all that they can see."""
        values = _wavelets(self.levels, box.dimension)[1]
        sums = np.zeros((len(points), weights.shape[1], len(values)), dtype=complex)
        for row, count in enumerate(counts):
            cells = self._cells(points[row, :count], box)
            for channel, each in enumerate(weights[row % len(weights)]):
                sums[row, channel] = np.bincount(cells, each[:count], len(values)) @ values
        return sums

    def _cells(self, points: Floats, box: StateSpace) -> Array:
        side = 2**self.levels
        steps = (box.to_unit(points) * side).astype(int).clip(0, side - 1)
        return np.ravel_multi_index(tuple(steps.T), [side] * box.dimension)


@functools.lru_cache(maxsize=2)
def _wavelets(levels: int, dimension: int) -> tuple[Array, Floats]:
    """The wavevectors (M, D), and the values (cells, M) of the constant and then of each level's wavelets."""
    wavevectors, values = [np.zeros((1, dimension), dtype=int)], [np.ones((2 ** (levels * dimension), 1))]
    for level in range(levels):
        half = np.ones(2 ** (levels - level - 1))
        # Along each axis a wavelet is either flat within its cell, or changes sign halfway.
        profiles = [np.kron(np.eye(2**level), np.r_[half, sign * half][:, None]) for sign in (1, -1)]
        for signed in itertools.islice(itertools.product((0, 1), repeat=dimension), 1, None):
            product = functools.reduce(np.kron, [profiles[each] for each in signed])
            values.append(product * 2 ** (level * dimension / 2))
            wavevectors.append(np.tile(2**level * np.array(signed), (product.shape[1], 1)))
    return np.concatenate(wavevectors), np.concatenate(values, axis=1)
