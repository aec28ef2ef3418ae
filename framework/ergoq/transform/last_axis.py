"""The last axis of the grid, along which a point's values are one vector."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.compiler import vector_bytes
from ergoq.transform.panels import design_panels
from ergoq.transform.stencil import design_stencil


@dataclass(frozen=True)
class LastAxis:
    """A point adds one vector to the grid, at its cell's number times `stride`.

    Attributes
    ----------
    cells
        Across the unit interval.
    stride
    size
        The grid's length, a multiple of `lanes`.
    lanes
        Of the vectors in which the grid is transformed.
    coefficients : (pieces, degree + 1, width)
        Of the vector on each of a cell's equal pieces, in a variable that goes from −1 to 1 across the piece.
    matrix
        For F frequencies, the (size, F) matrix that takes the grid to their sums.
    """

    cells: int
    stride: int
    size: int
    lanes: int
    coefficients: Floats
    matrix: Callable[[Floats], Array]


def design_last_axis(
    highest: float, spacing: float, accuracy: float, gain: float, *, single: bool
) -> LastAxis:
    """Panels where the processor's vectors are as long as a cache line. Elsewhere a stencil, being narrower."""
    if vector_bytes() == 64:
        panels = design_panels(highest, spacing, accuracy)
        lanes = panels.lanes
        return LastAxis(panels.count, lanes, panels.count * lanes, lanes, panels.coefficients, panels.matrix)
    stencil, coefficients = design_stencil(highest, spacing, accuracy, gain, multiple=8 if single else 4)
    lanes = 8
    padding = -stencil.size % lanes

    def matrix(frequencies: Floats) -> Array:
        return np.pad(stencil.matrix(frequencies), [(0, padding), (0, 0)])

    return LastAxis(stencil.cells, 1, stencil.size + padding, lanes, coefficients[None], matrix)
