"""The paper's embedding."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from ergoq import Embedded, Embedding, Quotient


class Diffusion(Embedding):
    """Diffusion maps: the eigenfunctions χ of heat flow along the quotient, as coordinates λχ."""

    rivals = (("bandwidth", "neighbors"),)

    kind: Literal["diffusion"] = "diffusion"
    neighbors: PositiveInt | None = None
    """Use the paper's rule: the least bandwidth that gives every point this many neighbours."""
    bandwidth: PositiveFloat | None = None
    """The h of the kernel exp(−d²/4h). Default: the paper's rule for 10 neighbours, ignoring outliers."""

    def embed(self, quotient: Quotient) -> Embedded:
        from scipy.linalg import eigh

        squares, count = quotient.distances() ** 2, quotient.count
        if count == 1:
            return Embedded(np.zeros((1, 1)), np.zeros(1))
        reach = np.sort(squares, axis=1)[:, min(self.neighbors or 10, count - 1)].max()
        kernel = np.exp(-squares / (4 * (self.bandwidth or reach / 2 or 1)))
        kernel /= np.outer(*[kernel.sum(axis=1)] * 2)
        root = np.sqrt(kernel.sum(axis=1))
        kernel = kernel / np.outer(root, root) - 2 * np.outer(root, root) / (root @ root)
        values, vectors = eigh(kernel, subset_by_index=(max(1, count - self.coordinates), count - 1))
        modes = vectors[:, ::-1] / root[:, None]
        modes /= modes[abs(modes).argmax(axis=0), np.arange(len(values))]
        return Embedded(modes * values[::-1], values[::-1])
