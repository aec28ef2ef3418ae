"""What the Fourier and cosine bases share: every product of one mode per axis, up to a cut-off."""

import math
from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeInt

import ergoq
from ergoq import Array, Context, Floats, InputError, ObservableBasis, StateSpace

# By dimension. Each gives at most a few thousand modes, which resolve about 1/(2K) of the box.
_DEFAULT_CUTOFFS = {1: 32, 2: 16, 3: 8, 4: 4, 5: 2, 6: 1, 7: 1, 8: 1}
_MAX_GRID_DIMENSION = 5


class ProductBasis(ObservableBasis):
    max_wavenumber: NonNegativeInt | list[NonNegativeInt] | None = None
    """The cut-off K, or one for each axis. Default: by dimension, for a few thousand modes at most."""
    accuracy: Annotated[float, Field(ge=0, le=1e-2)] = 5e-5
    """The fast transform's largest error, relative to the functions' size. Below 1e-11 a plain, slow sum is used."""

    @abstractmethod
    def _cosine(self, box: StateSpace) -> tuple[bool, ...]:
        """Which axes have cosines, and not complex exponentials."""

    def check(self, context: Context) -> None:
        names = context.space.names
        if isinstance(self.max_wavenumber, list) and len(self.max_wavenumber) != len(names):
            raise InputError(
                f"basis.max_wavenumber: expected one number, or {len(names)} for the system's axes "
                f"{', '.join(names)}; got {len(self.max_wavenumber)}"
            )

    def resolve(self, context: Context) -> Self:
        if self.max_wavenumber is not None:
            return self
        cutoff = self._cutoffs(context.space)[0]
        reason = f"the most that keeps to a few thousand modes in {context.space.dimension} dimension(s)"
        return self.replace(max_wavenumber=context.choose("basis.max_wavenumber", cutoff, reason))

    def _cutoffs(self, box: StateSpace) -> tuple[int, ...]:
        extended = self.time_wavenumber > 0 and box.names[-1] == ergoq.TIME_AXIS
        physical = box.dimension - extended
        given = _DEFAULT_CUTOFFS.get(physical, 1) if self.max_wavenumber is None else self.max_wavenumber
        return (
            *(given if isinstance(given, list) else [given] * physical),
            *[self.time_wavenumber] * extended,
        )

    def _ranges(self, box: StateSpace) -> list[range]:
        pairs = zip(self._cutoffs(box), self._cosine(box), strict=True)
        return [range(0 if cosine else -cutoff, cutoff + 1) for cutoff, cosine in pairs]

    def size(self, box: StateSpace) -> int:
        return math.prod(each.stop - each.start for each in self._ranges(box))

    def wavevectors(self, box: StateSpace) -> Array:
        ranges = self._ranges(box)
        steps = np.unravel_index(np.arange(self.size(box)), [len(each) for each in ranges])
        return np.stack(steps, axis=1) + np.array([each.start for each in ranges])

    def wavenumbers(self, box: StateSpace) -> Floats:
        return np.linalg.norm(self.wavevectors(box) * np.where(self._cosine(box), np.pi, 2 * np.pi), axis=1)

    def conjugates(self, box: StateSpace) -> Array:
        indices = np.arange(self.size(box)).reshape([len(each) for each in self._ranges(box)])
        return np.flip(
            indices, tuple(axis for axis, cosine in enumerate(self._cosine(box)) if not cosine)
        ).ravel()

    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        values = np.ones((len(points), 1))
        for unit, each, cosine in zip(
            box.to_unit(points).T, self._ranges(box), self._cosine(box), strict=True
        ):
            angles = np.pi * np.outer(unit, each)
            modes = np.cos(angles) * np.where(each, math.sqrt(2), 1) if cosine else np.exp(2j * angles)
            values = (values[:, :, None] * modes[:, None, :]).reshape(len(points), -1)
        return values * (2 * np.pi) ** (-box.dimension / 2)

    def precision(self) -> float:
        return self.accuracy

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        if self.accuracy < 1e-11 or box.dimension > _MAX_GRID_DIMENSION:
            return super().weighted_sums(points, weights, counts, box)
        modes = self._cutoffs(box), self._cosine(box)
        return ergoq.trigonometric_sums(points, weights, counts, box, *modes, self.accuracy)

    def truncation_bound(self, box: StateSpace) -> float | None:
        """The paper's bound, doubled: a difference of two averages can be twice as large as either."""
        cutoff, dimension = min(self._cutoffs(box)), box.dimension
        if cutoff == 0:
            return None
        # Each cosine axis halves the lowest frequency left out, and raises the functions' size by √2.
        cosines = sum(self._cosine(box))
        allowance = 2 ** ((dimension + 1 + cosines) / 2) if cosines else 1
        return (
            allowance * 2 * (2 / math.pi) ** 0.75 * dimension**0.25 / math.pi**dimension / math.sqrt(cutoff)
        )
