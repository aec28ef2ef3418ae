"""The linear embedding."""

from typing import Literal

import numpy as np

from ergoq import Embedded, Embedding, Floats, Quotient


class PrincipalComponents(Embedding):
    """The directions in which the quotient is widest; the eigenvalues are the variances along them.

    For a metric without features it is classical scaling of the distances.
    """

    kind: Literal["pca"] = "pca"

    def embed(self, quotient: Quotient) -> Embedded:
        count, features = max(1, min(self.coordinates, quotient.count - 1)), quotient.features
        if features is not None and features.shape[1] <= quotient.count:
            centred = features - features[0]
            centred -= centred.mean(axis=0)
            scatter, directions = _leading(centred.T @ centred, count)
            coordinates = centred @ directions * (scatter > 0)
        else:
            products = quotient.distances() ** 2 / -2
            products -= products.mean(axis=0)
            products -= products.mean(axis=1)[:, None]
            scatter, vectors = _leading(products, count)
            coordinates = vectors * np.sqrt(scatter)
        return Embedded(upright(coordinates), scatter / quotient.count)


def upright(coordinates: Floats) -> Floats:
    """The coordinates with signs that make the largest value of each positive; the earliest, if they tie."""
    sizes = abs(coordinates)
    peaks = (sizes >= sizes.max(axis=0) * (1 - 1e-6)).argmax(axis=0)
    return coordinates * np.sign(coordinates[peaks, np.arange(len(peaks))])


def _leading(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    from scipy.linalg import eigh

    values, vectors = eigh(matrix, subset_by_index=(max(0, len(matrix) - count), len(matrix) - 1))
    return np.where(values > 1e-14 * abs(values).max(), values, 0)[::-1], vectors[:, ::-1]
