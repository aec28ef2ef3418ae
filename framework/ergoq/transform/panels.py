"""Designs the interpolation along the last axis, for processors with long vectors.

The axis is cut into equal panels. Within one, all the modes are very nearly combinations of a vector's worth of
functions, which a singular value decomposition finds (they resemble Slepian's prolate functions). The grid holds
the sums of those functions for each panel. A stencil would slide along the axis instead: its vectors would
straddle cache lines, and each would wait for the store of the one before.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ergoq.arrays import Array, Floats
from ergoq.transform.stencil import emphasis

# The functions are evaluated as polynomials on this many equal pieces of a panel.
_PIECES = 16
_MOST_FUNCTIONS = 16
# From −1 to 1 across a panel, and across a piece.
_NODES, _FRACTIONS = chebyshev.chebpts1(64), chebyshev.chebpts2(21)
# (pieces, fractions) those places in each piece, as places in the panel.
_PLACES = (2 * np.arange(_PIECES)[:, None] + 1 + _FRACTIONS) / _PIECES - 1


@dataclass(frozen=True)
class Panels:
    """The last axis of the grid.

    Attributes
    ----------
    count
        Across the unit interval.
    functions : (nodes, lanes)
        Orthonormal values at the nodes of a panel. Lanes that are not needed hold zeros.
    coefficients : (pieces, degree + 1, lanes)
        Of the functions on each piece, in a variable that goes from −1 to 1 across it.
    """

    count: int
    functions: Floats
    coefficients: Floats

    @property
    def lanes(self) -> int:
        return self.functions.shape[1]

    def matrix(self, frequencies: Floats) -> Array:
        """(count × lanes, F) takes the grid to the sums at `frequencies`, in cycles per unit interval."""
        cycles = frequencies / self.count
        shifts = np.exp(2j * np.pi * np.outer(np.arange(self.count) + 0.5, cycles))
        return (shifts[:, None] * (self.functions.T @ _waves(_NODES, cycles))).reshape(-1, len(cycles))


@functools.cache
def design_panels(highest: float, spacing: float, accuracy: float) -> Panels:
    """The fewest panels, and the lowest degree, for the frequencies 0, spacing, … highest."""
    frequencies = np.linspace(0, highest, min(round(highest / spacing), 32) + 1)
    # Sixteen functions cannot hold more cycles than this, whatever the accuracy.
    count = max(1, math.ceil(highest / 7))
    while count <= 2 * highest + 1:
        cycles = frequencies / count
        functions = _best_functions(_waves(_NODES, cycles) * emphasis(frequencies))
        coefficients = _fit(functions, cycles, accuracy)
        if coefficients is not None:
            padding = (0, -functions.shape[1] % 8)
            return Panels(
                count, np.pad(functions, [(0, 0), padding]), np.pad(coefficients, [(0, 0), (0, 0), padding])
            )
        count = math.ceil(1.05 * count)
    raise ArithmeticError(f"no panels reach an accuracy of {accuracy:g}")


def _waves(places: Floats, cycles: Floats) -> Array:
    """(..., F) the modes, with so many `cycles` in a panel, and with phases that count from its middle."""
    return np.exp(1j * np.pi * places[..., None] * cycles)


def _best_functions(waves: Array) -> Floats:
    parts = np.c_[waves.real, waves.imag[:, 1:]]
    functions = np.linalg.svd(parts, full_matrices=False)[0][:, :_MOST_FUNCTIONS]
    # Rotated so that each is large in one place only, and their rounding errors are independent.
    return functions @ np.linalg.eigh(functions.T * _NODES @ functions)[1]


def _fit(functions: Floats, cycles: Floats, accuracy: float) -> Floats | None:
    """`Panels.coefficients`, or None if the functions cannot give the modes accurately enough."""
    amounts, exact = functions.T @ _waves(_NODES, cycles), _waves(_PLACES, cycles)
    values = _interpolation() @ functions
    if abs(values @ amounts - exact).max() <= accuracy:
        for degree in range(18):
            powers = polynomial.polyvander(_FRACTIONS, degree)
            orthogonal, triangular = np.linalg.qr(powers)
            coefficients = np.linalg.solve(triangular, orthogonal.T @ values)
            if abs(powers @ coefficients @ amounts - exact).max() <= accuracy:
                return coefficients
    return None


@functools.cache
def _interpolation() -> Floats:
    """(pieces, fractions, nodes) takes values at `_NODES` to values at `_PLACES`."""
    degree = len(_NODES) - 1
    return chebyshev.chebvander(_PLACES, degree) @ np.linalg.inv(chebyshev.chebvander(_NODES, degree))
