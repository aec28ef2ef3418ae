"""What the metrics with Sobolev weights share."""

import numpy as np

from ergoq import Array, Context, Floats, InputError, Metric, Modes

# Weights are squared once more on the way to an embedding, and doubles end near 1e±308.
_MOST_DECADES = 140
_MOST_MODES_CHECKED = 200_000


class WeightedMetric(Metric):
    order: float | None = None
    """The order s; the higher, the less fine detail counts. Default: (D + 1)/2, which makes the distance
    equivalent to comparing residence times in balls."""

    def check(self, context: Context) -> None:
        if self.order is None:
            return
        box = context.basis.box(context.space)
        if context.basis.size(box) > _MOST_MODES_CHECKED:
            return
        wavenumbers = context.basis.wavenumbers(box)
        decades = -self.order * np.log10(1 + wavenumbers[wavenumbers > 0] ** 2)
        if len(decades) and abs(decades.max()) > _MOST_DECADES:
            raise InputError(
                f"metric.order: {self.order:g} gives the basis {context.basis.kind!r} weights of "
                f"1e{decades.max():.0f}, which floating point cannot work with. Bring it nearer to 0."
            )

    def _weighted(self, averages: Array, modes: Modes) -> Array:
        return averages * np.sqrt(modes.sobolev_weights(self.order))


def real_pairs(values: Array) -> Floats:
    """Complex rows (N, M) as real ones (N, 2M) with the same lengths."""
    return np.ascontiguousarray(values, dtype=complex).view(float)
