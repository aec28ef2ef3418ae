"""The metric for harmonic quotients."""

from typing import Literal

import numpy as np

from ergoq import Array, Context, Floats, InputError, Modes, euclidean_distances
from ergoq_plugins.metrics.weighting import WeightedMetric, real_pairs


class PhaseFree(WeightedMetric):
    """The Sobolev distance at the starting phase that makes it least: d² = ‖a‖² + ‖b‖² − 2|⟨a, b⟩|.

    A whole torus or island chain is then one point of a harmonic quotient. Each frequency has a phase of its
    own, except 0, which has none.
    """

    kind: Literal["phase_free"] = "phase_free"

    def check(self, context: Context) -> None:
        super().check(context)
        if not any(context.averager.frequencies()):
            raise InputError(
                f"metric.kind: 'phase_free' takes the phase out of harmonic averages, but the averager "
                f"{context.averager.kind!r} has only the frequency 0, and so no phase. Use the metric 'sobolev', "
                "or the averager 'harmonic' with another frequency."
            )

    def distances(self, first: Array, second: Array, modes: Modes) -> Floats:
        first, second = self._weighted(first, modes), self._weighted(second, modes)
        squares = np.zeros((len(first), len(second)))
        for frequency in np.unique(modes.frequencies):
            a, b = (each[:, modes.frequencies == frequency] for each in (first, second))
            if frequency:
                squares += (abs(a) ** 2).sum(axis=1)[:, None] + (abs(b) ** 2).sum(axis=1)
                squares -= 2 * abs(a @ b.conj().T)
            else:
                squares += euclidean_distances(real_pairs(a), real_pairs(b)) ** 2
        return np.sqrt(np.maximum(squares, 0))
