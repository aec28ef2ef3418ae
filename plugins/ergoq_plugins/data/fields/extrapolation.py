"""Values for the nodes that have none, which continue those beside them."""

import numpy as np

from ergoq import Array, Floats


class Extrapolation:
    """Fills missing nodes layer by layer, each with the mean of the straight lines that reach it along the axes.

    That is exact for a linear field, so a spline through the filled nodes is not bent by a coast.
    One plan serves every slice with the same missing nodes.

    Attributes
    ----------
    missing
        The nodes that it was planned for.
    unreached
        Those of them that lie beyond the last layer.
    """

    def __init__(self, missing: Array, layers: int) -> None:
        self.missing = missing
        known = np.pad(~missing, 2)
        inside = np.pad(np.ones_like(missing), 2)
        self._shape = known.shape
        strides = np.array(known.strides) // known.itemsize
        steps = np.r_[strides, -strides][:, None]
        known, inside = known.ravel(), inside.ravel()
        self._layers = []
        for _ in range(layers):
            nodes = np.flatnonzero(inside & ~known)
            near = known[nodes + steps]
            lines = near & known[nodes + 2 * steps]
            # A node that no line reaches waits for a later layer, unless no node at all is reached.
            usable = lines if lines.any() else near
            chosen = usable.any(axis=0)
            nodes, usable = nodes[chosen], usable[:, chosen]
            beyond = nodes + (2 if lines.any() else 1) * steps
            self._layers.append((nodes, nodes + steps, beyond, usable / usable.sum(axis=0)))
            known[nodes] = True
        self._inner = (slice(2, -2),) * missing.ndim
        self.unreached = ~known.reshape(self._shape)[self._inner]

    def apply(self, values: Floats) -> Floats:
        """`values` (*shape, components) with the layers filled, and zeros beyond them."""
        padded = np.zeros((*self._shape, values.shape[-1]))
        padded[self._inner] = np.where(self.missing[..., None], 0.0, values)
        flat = padded.reshape(-1, values.shape[-1])
        for nodes, near, beyond, weights in self._layers:
            flat[nodes] = (weights[..., None] * (2 * flat[near] - flat[beyond])).sum(axis=0)
        return padded[self._inner]
