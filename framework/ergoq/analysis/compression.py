"""Short vectors with nearly the features' distances, in one pass over the store after a sample of it.

What the sample's principal directions leave out is projected at random. That keeps its length on average (Johnson and
Lindenstrauss), so a structure too rare to be in the sample stays where it is.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from ergoq.analysis.averaged import Averaged, Features, parts_of
from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import FeaturePass, Quotient
from ergoq.neighbors import blocks
from ergoq.parallel import in_parallel
from ergoq.thinning import THINNED_BEYOND

_SHARE_PRINCIPAL = 5 / 8
_TRAINING_ROWS = 1536


@dataclass(frozen=True)
class _Projection:
    """From features to `unit` × (features − `centre`) × `matrix`, as numbers of the type `dtype`."""

    centre: Array
    matrix: Array
    unit: float
    dtype: type

    def __call__(self, features: Array) -> Floats:
        features -= self.centre
        return np.multiply(features @ self.matrix, self.unit, dtype=self.dtype)

    def of_stored(self, stored: Array) -> Floats:
        return self(parts_of(stored))

    def then(self, function: Callable[[Floats], Floats], stored: Array, wanted: Array) -> Floats:
        return function(self.of_stored(stored)[wanted])


def compressed_quotient(averaged: Averaged, features: Features, width: int) -> Quotient:
    """With features of this `width`."""
    projection, count, full_width = _fit(averaged, features, width), averaged.count, len(features.weights)
    compressed: Floats = np.empty((count, width), projection.dtype)
    quotient, map_blocks = Quotient.from_features(compressed), averaged.map_blocks
    if not (features.are_stored and averaged.blocks and map_blocks):
        for block in blocks(count, full_width, 2**23):
            compressed[block] = projection(features.read(np.arange(block.start, block.stop)))
        return quotient
    groups = _joined(averaged.blocks, 2**21 // full_width)
    for rows, values in zip(groups, map_blocks(projection.of_stored, groups), strict=True):
        compressed[rows] = values

    def map_groups(function: Callable[[Floats], Floats], wanted: Array) -> Iterable[Floats]:
        """A cluster's workers project their rows again, which is quicker than to send them."""
        needed = [rows for rows in groups if wanted[rows].any()]
        if averaged.on_cluster:
            return map_blocks(
                functools.partial(projection.then, function), needed, (wanted[rows] for rows in needed)
            )
        return in_parallel(lambda rows: function(compressed[rows[wanted[rows]]]), needed)

    if count <= THINNED_BEYOND:
        return quotient
    return dataclasses.replace(quotient, _feature_pass=FeaturePass(compressed, map_groups))


def _fit(averaged: Averaged, features: Features, width: int) -> _Projection:
    full_width, unit = len(features.weights), float(abs(features.weights).max()) or 1.0
    sample = features.read(averaged.spread_out(min(_TRAINING_ROWS, 2**25 // full_width + 2)))
    centre, weights = sample[0].copy(), (features.weights / unit).astype(sample.dtype)
    sample -= centre
    sample -= sample.mean(axis=0)
    sample *= weights
    sample /= abs(sample).max() or 1
    principal = _principal_directions(sample, round(width * _SHARE_PRINCIPAL))
    spare = width - principal.shape[1]
    random = np.random.default_rng(0).standard_normal((full_width, spare), dtype=sample.dtype) / spare**0.5
    matrix = np.hstack([principal, random - principal @ (principal.T @ random)]) * weights[:, None]
    return _Projection(centre, matrix, unit, np.float32 if averaged.count > THINNED_BEYOND else float)


def _principal_directions(sample: Array, most: int) -> Array:
    """(F, at most so many) of the centred `sample` (n, F), from the smaller of its two matrices of inner products."""
    is_wide = sample.shape[1] > len(sample)
    values, vectors = eigh(sample @ sample.T if is_wide else sample.T @ sample, driver="evd")
    kept = np.flatnonzero(values > 100 * np.finfo(values.dtype).eps * values[-1])[::-1][:most]
    return np.linalg.qr(sample.T @ vectors[:, kept])[0] if is_wide else vectors[:, kept]


def _joined(stored_blocks: Sequence[Array], size: int) -> list[Array]:
    """Consecutive blocks put together into about so many rows."""
    step = max(1, size // max(map(len, stored_blocks)))
    return [
        np.concatenate(stored_blocks[first : first + step]) for first in range(0, len(stored_blocks), step)
    ]
