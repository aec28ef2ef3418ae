"""Land that a file marks by a velocity of zero."""

import numpy as np
from scipy import ndimage

from ergoq import Array, Floats
from ergoq_plugins.data.fields.field import Field


def find_zero_land(field: Field, first: Floats, *, has_walls: bool) -> tuple[Array, list[str]]:
    """Which nodes are land because they stay zero from the `first` slice to the last, and notes on that.

    Zeros count only if some fill whole blocks, as those of a wall or a stagnation point do not. `has_walls`
    says that the grid is a model's, whose coasts run between nodes.
    """
    nothing = np.zeros((), bool)
    zeros = (first == 0).all(axis=-1)
    if field.options.land != "auto" or zeros.ndim < 2 or not zeros.any():
        return nothing, []
    last = len(field.times) - 1
    for index in {0, last // 2, last}:
        zeros &= (field.read(index) == 0).all(axis=-1)
    blocks = ndimage.binary_erosion(zeros, np.ones((2 if has_walls else 3,) * zeros.ndim))
    if not blocks.any() or zeros.all():
        return nothing, []
    if (field.is_on_earth or has_walls) and field.derived_from != "stream_function":
        return zeros, [
            f"{zeros.sum():,} nodes where the velocity stays exactly zero are taken as land. "
            'Set system.land = 0 to confirm that, or "missing" to keep them.'
        ]
    return nothing, [
        f"The velocity is exactly zero at {zeros.sum():,} nodes, where particles will stand still. "
        "If those are solid or masked, set system.land = 0."
    ]


def marked_land(field: Field, values: Floats) -> Array:
    """Which nodes hold the value that the user gave for land."""
    if isinstance(field.options.land, str):
        return np.zeros((), bool)
    # The file may hold the value in single precision.
    return np.asarray(np.isclose(values, field.options.land, rtol=1e-6, atol=0).all(axis=-1))
