"""Designs the interpolation along one axis.

A point at position p = cell + fraction gives exp(iθp) ≈ c(θ) Σⱼ φⱼ(fraction) exp(iθ(cell + oⱼ)). The scaling c
is Kaiser and Bessel's, and the φⱼ are the least-squares best for it (Fessler and Sutton, 2003), fitted with
polynomials. The error is measured, not estimated.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ergoq.arrays import Array, Floats

_FRACTIONS = chebyshev.chebpts2(25)  # From −1 to 1 across a cell.
_OVERSAMPLINGS = np.arange(1.3, 2.45, 0.05)
_WIDEST = 24


@dataclass(frozen=True)
class Stencil:
    """An axis of the grid.

    Attributes
    ----------
    cells
        Across the unit interval.
    width
        The number of nodes that a point touches.
    shape
        Kaiser and Bessel's β.
    """

    cells: int
    width: int
    shape: float

    @property
    def size(self) -> int:
        """The grid's length, with room for the stencil to stick out."""
        return self.cells + self.width - 1

    def matrix(self, frequencies: Floats) -> Array:
        """(size, F) takes the grid to the sums at `frequencies`, in cycles per unit interval."""
        angles = 2 * np.pi * frequencies / self.cells
        positions = np.arange(self.size) + 1 - self.width / 2
        return self._scaling(angles) * np.exp(1j * np.outer(positions, angles))

    def fit(self, frequencies: Floats, accuracy: float) -> Floats | None:
        """(degree + 1, width) coefficients of the φⱼ in 2 × fraction − 1; None if not accurate enough."""
        nodes = self.matrix(frequencies)[: self.width].T
        exact = np.exp(1j * np.pi * np.outer(frequencies / self.cells, _FRACTIONS + 1))
        stress = emphasis(frequencies)[:, None]
        known, wanted = (np.r_[stress * each.real, stress * each.imag] for each in (nodes, exact))
        values = np.linalg.lstsq(known, wanted, rcond=1e-15)[0]
        if abs(nodes @ values - exact).max() <= accuracy:
            for degree in range(18):
                coefficients = polynomial.polyfit(_FRACTIONS, values.T, degree)
                if abs(nodes @ polynomial.polyval(_FRACTIONS, coefficients) - exact).max() <= accuracy:
                    return coefficients
        return None

    def _scaling(self, angles: Floats) -> Floats:
        root = np.sqrt(self.shape**2 - (self.width * angles / 2) ** 2)
        return np.sinh(self.shape) / self.shape * root / np.sinh(root)


def emphasis(frequencies: Floats) -> Floats:
    """Weights for a fit. Sobolev distances depend most on the lowest modes, so those are fitted most closely."""
    return 1 + 8 / (1 + frequencies**4)


@functools.cache
def design_stencil(
    highest: float, spacing: float, accuracy: float, gain: float, *, multiple: int = 1
) -> tuple[Stencil, Floats]:
    """The narrowest stencil, on the coarsest grid, for the frequencies 0, spacing, … highest.

    `gain` limits c(θ), by which rounding errors on the grid are multiplied. The width is a `multiple`.
    """
    frequencies = np.linspace(0, highest, min(round(highest / spacing), 64) + 1)
    for stencil in _candidates(highest, spacing, multiple):
        if abs(stencil.matrix(frequencies[-1:])[0, 0]) <= gain:
            coefficients = stencil.fit(frequencies, accuracy)
            if coefficients is not None:
                return stencil, coefficients
    raise ArithmeticError(f"no stencil reaches an accuracy of {accuracy:g}")


def _candidates(highest: float, spacing: float, multiple: int) -> Iterator[Stencil]:
    for width in range(multiple, _WIDEST + 1, multiple):
        for cells in sorted({math.ceil(each * (2 * highest + spacing)) for each in _OVERSAMPLINGS}):
            yield Stencil(cells, width, 0.99 * np.pi * width * (1 - highest / cells))
