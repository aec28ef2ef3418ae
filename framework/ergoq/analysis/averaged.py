"""The stored averages as the analysis sees them: a few rows at a time, and through the metric."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.conjugates import expand
from ergoq.errors import PluginError
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.interfaces.metric import Metric, Modes
from ergoq.interfaces.quotient import euclidean_distances
from ergoq.interfaces.trajectories import Trajectories
from ergoq.neighbors import spread_out
from ergoq.orbits.examination import Orbits

_MOST_BLOCKS = 64


@dataclass(frozen=True)
class Averaged:
    """The N trajectories that have averages."""

    count: int
    read: Callable[[Array], Array]
    """A fresh array of the stored columns of some rows, given in increasing order."""
    modes: Modes
    errors: Floats
    regularity: Array
    limit: bool
    mirror: tuple[Array, Array] | None = None
    """The stored column of each mode, and whether the mode is its conjugate. None if all are stored."""
    resolution: float = 0.0
    """The most that the fast sums can be out, in the Sobolev norm."""
    trajectories: Trajectories | None = None
    orbits: Orbits | None = None
    blocks: Sequence[Array] | None = None
    """Increasing rows, in blocks that are cheap to read and depend on the experiment alone."""
    map_blocks: Callable[..., Iterator[Any]] | None = None
    """(function, blocks, extras=None) yields function(stored columns[, extra]) for each block, in order."""
    threads: int = 1
    on_cluster: bool = False
    """Whether that runs on other machines."""

    @property
    def long_run_regularity(self) -> Array:
        """(N,) how averages converge only hints at chaos, so any such hints are put to the test where they can be."""
        if self.trajectories and self.trajectories.box.stochastic:
            return np.zeros_like(self.regularity)
        if self.orbits and self.limit and self.regularity.any():
            return self.orbits.stability.regularity
        return self.regularity

    def spread_out(self, most: int) -> Array:
        """At most so many rows from all over, yet from few stored blocks, so that they are quick to read."""
        if self.blocks is None or len(self.blocks) <= _MOST_BLOCKS:
            return spread_out(np.arange(self.count), most)
        chosen = spread_out(np.arange(len(self.blocks)), _MOST_BLOCKS)
        return spread_out(np.concatenate([self.blocks[each] for each in chosen]), most)

    def whole(self, rows: Array) -> Array:
        """(len(rows), M) complex."""
        stored = self.read(rows)
        return (expand(stored, *self.mirror) if self.mirror else stored).astype(complex)


def measure(metric: Metric, first: Array, second: Array, modes: Modes) -> Floats:
    """The metric's distances, checked."""
    with calling(metric, "distances"):
        given = metric.distances(first, second, modes)
        distances = expect(metric, "distances", given, (len(first), len(second)), finite=True)
    if np.iscomplexobj(distances) or (distances < 0).any():
        raise PluginError(f"{title(metric)} gave negative or complex distances.")
    return distances.astype(float, copy=False)


@dataclass(frozen=True)
class Features:
    """Vectors whose Euclidean distances are the metric's: the rows that `read` gives, times `weights`."""

    read: Callable[[Array], Array]
    weights: Floats
    are_stored: bool = False
    """Whether the rows are just the `parts_of` of the stored columns."""

    @classmethod
    def of(cls, averaged: Averaged, metric: Metric) -> "Features | None":
        modes = averaged.modes

        def features(averages: Array) -> Array | None:
            with calling(metric, "features"):
                if (given := metric.features(averages, modes)) is None:
                    return None
                if np.iscomplexobj(given):
                    raise PluginError(f"{title(metric)} gave complex features; they must be real.")
                return expect(metric, "features", given, (len(averages), -1), finite=True)

        some = averaged.whole(np.unique(np.linspace(0, averaged.count - 1, 4).astype(int)))
        if (sample := features(some)) is None:
            return None
        claimed, actual = np.linalg.norm(sample[:, None] - sample, axis=2), measure(metric, some, some, modes)
        if abs(claimed - actual).max() > 1e-3 * np.linalg.norm(sample, axis=1).max():
            raise PluginError(
                f"{title(metric)} gave features whose Euclidean distances are not its `distances`. "
                "Make the two agree, or let `features` return None."
            )
        weights = _plain_weights(metric, some, modes)
        if weights is None:
            return cls(lambda rows: np.array(features(averaged.whole(rows)), float), np.ones(sample.shape[1]))
        if averaged.mirror:
            # A mode and its conjugate differ by the same amount, so one stored column counts for both.
            columns = averaged.mirror[0]
            weights = np.sqrt([np.bincount(columns, part**2) for part in weights.reshape(-1, 2).T]).T.ravel()
        return cls(lambda rows: parts_of(averaged.read(rows)), weights, are_stored=True)


def parts_of(averages: Array) -> Array:
    """Real and imaginary parts in turn, in the precision that they have."""
    averages = np.ascontiguousarray(averages, dtype=np.result_type(averages, np.complex64))
    return averages.view(averages.real.dtype)


def _plain_weights(metric: Metric, averages: Array, modes: Modes) -> Floats | None:
    """The factors, if the features are just scaled real and imaginary parts, as a weighted norm's are.

    The store can then be used as it is, which halves the work and saves several copies.
    """
    probes = np.vstack([np.full_like(averages[:1], 1 + 1j), averages, -1e3j * averages])
    try:
        with np.errstate(all="ignore"):
            features = np.asarray(metric.features(probes, modes))
    except Exception:  # A metric need not accept what no trajectory could give.
        return None
    parts = parts_of(probes)
    plain = features.shape == parts.shape and np.allclose(features, parts * features[0], rtol=1e-12, atol=0)
    return features[0] if plain else None


def error_unit(metric: Metric, averaged: Averaged) -> float:
    """A Sobolev error of 1 in the metric's units, if errors are spread over the modes as small differences are."""
    rows = spread_out(np.arange(averaged.count), min(24, 2**21 // len(averaged.modes.wavenumbers) + 2))
    some = averaged.whole(rows)
    points = parts_of(some * np.sqrt(averaged.modes.sobolev_weights()))
    sobolev = euclidean_distances(points, points)
    own = measure(metric, some, some, averaged.modes)
    sobolev[sobolev == 0] = np.inf
    nearest = np.arange(len(some)), sobolev.argmin(axis=1)
    ratios = (own / sobolev)[nearest]
    return float(np.median(ratios[ratios > 0])) if ratios.any() else 1.0
