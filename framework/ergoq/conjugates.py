"""Of two modes that are complex conjugates, only one is stored."""

import numpy as np

from ergoq.arrays import Array


def expand(stored: Array, columns: Array, conjugated: Array) -> Array:
    """The averages of every mode, from those stored."""
    whole = np.take(stored, columns, axis=1)
    whole.imag *= np.where(conjugated, -1, 1).astype(whole.real.dtype)
    return whole
