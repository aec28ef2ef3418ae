"""The Fourier basis for many dimensions."""

import dataclasses
import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt

from ergoq import TIME_AXIS, Array, Context, Floats, InputError, Modes, ObservableBasis, StateSpace
from ergoq_plugins.bases.lattice import draw, pair_count
from ergoq_plugins.bases.walls import widened_box

_DEFAULT_CUTOFFS = {1: 32, 2: 16, 3: 8}
# Distances shrink sixfold with each dimension, and their squares must remain doubles.
_MAX_DIMENSION = 100
_MAX_SHELLS = 20_000


class Sampled(ObservableBasis):
    """A random sample of the `fourier` modes, for dimensions in which the whole box of them is out of reach.

    The lowest modes are all there. A higher one is drawn by its Sobolev weight and counts for those that were
    not, so the squared distance is that of the whole box on average. The default above five dimensions.
    """

    kind: Literal["sampled"] = "sampled"
    count: Annotated[int, Field(ge=2, le=100_000)] = 1000
    """The number of modes, which come in pairs ±k."""
    max_wavenumber: NonNegativeInt | list[NonNegativeInt] | None = None
    """The cut-off K of the box that is sampled, or one for each axis. Default: 4, and more below four dimensions."""
    random_seed: NonNegativeInt | None = None
    """The random seed for the choice of modes. Default: the spec's."""

    def check(self, context: Context) -> None:
        space = context.space
        if isinstance(self.max_wavenumber, list) and len(self.max_wavenumber) != space.dimension:
            raise InputError(
                f"basis.max_wavenumber: expected one number, or one for each of the system's "
                f"{space.dimension} axes; got {len(self.max_wavenumber)}"
            )
        if not any(self._cutoffs(space)):
            raise InputError("basis.max_wavenumber: 0 leaves no modes to sample. Raise it.")
        if space.dimension > _MAX_DIMENSION:
            raise InputError(
                f"basis: the system {context.system.kind!r} has {space.dimension} axes, and the basis 'sampled' "
                f"takes at most {_MAX_DIMENSION}. Observe a few functions of the state, with system.kind = "
                '"output" or basis.kind = "expressions".'
            )
        if sum(cutoff**2 for cutoff in (*self._cutoffs(space), self.time_wavenumber)) > _MAX_SHELLS:
            raise InputError(
                f"basis.max_wavenumber: the squares of the cut-offs may add up to {_MAX_SHELLS:,} in the basis "
                "'sampled', which would hardly ever draw such modes. Lower it."
            )

    def resolve(self, context: Context) -> Self:
        cutoffs, random_seed = self._cutoffs(context.space), self.random_seed
        if self.max_wavenumber is None:
            context.choose("basis.max_wavenumber", cutoffs[0], "higher modes have little Sobolev weight")
        wavevectors = self.wavevectors(context.space)
        if (np.count_nonzero(wavevectors, axis=0) == 0)[np.array(cutoffs) > 0].any():
            context.warn(f"basis.count: {self.count} modes leave some axes unobserved. Raise it.")
        return self.replace(
            max_wavenumber=self.max_wavenumber or cutoffs[0],
            random_seed=context.random_seed if random_seed is None else random_seed,
            **widened_box(self, context),
        )

    def _cutoffs(self, box: StateSpace) -> tuple[int, ...]:
        extended = TIME_AXIS in box.axes
        physical, given = box.dimension - extended, self.max_wavenumber
        given = _DEFAULT_CUTOFFS.get(physical, 4) if given is None else given
        cutoffs = given if isinstance(given, list) else [given] * physical
        return (*cutoffs, *[self.time_wavenumber] * extended)

    def _sample(self, box: StateSpace) -> tuple[tuple[int, ...], int, int]:
        return self._cutoffs(box), self.count // 2, self.random_seed or 0

    def size(self, box: StateSpace) -> int:
        return 2 * min(self.count // 2, pair_count(self._cutoffs(box)))

    def wavevectors(self, box: StateSpace) -> Array:
        half = draw(*self._sample(box))[0]
        return np.concatenate([half, -half])

    def conjugates(self, box: StateSpace) -> Array:
        return np.roll(np.arange(self.size(box)), self.size(box) // 2)

    def modes(self, box: StateSpace, frequencies: tuple[float, ...] = (0.0,)) -> Modes:
        multiplicities = np.tile(draw(*self._sample(box))[1], 2 * len(frequencies))
        return dataclasses.replace(super().modes(box, frequencies), multiplicities=multiplicities)

    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        angles = 2 * np.pi * box.to_unit(points) @ self.wavevectors(box).T
        return np.exp(1j * angles) * (2 * np.pi) ** (-box.dimension / 2)

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        from ergoq_plugins.bases.lattice_sums import fourier_sums

        unit, weights = (np.ascontiguousarray(each, dtype=float) for each in (box.to_unit(points), weights))
        half = fourier_sums(unit, weights, np.asarray(counts, np.int64), _steps(*self._sample(box)))
        return np.concatenate([half, half.conj()], axis=2) * (2 * np.pi) ** (-box.dimension / 2)


@functools.lru_cache(maxsize=8)
def _steps(cutoffs: tuple[int, ...], pairs: int, random_seed: int) -> Array:
    from ergoq_plugins.bases.lattice_sums import factorise

    return factorise(draw(cutoffs, pairs, random_seed)[0])
