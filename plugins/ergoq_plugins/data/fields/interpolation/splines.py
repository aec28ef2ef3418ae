"""Piecewise polynomials along one axis, as the tables that the kernel reads.

In each cell the value is a weighted sum of `order` consecutive coefficients, and each weight is a polynomial
in the position s within the cell, from 0 to 1. A table has a row on the whole axis, then one for each cell.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from ergoq import Floats

LOWER, UPPER, DENSITY, PERIOD = range(4)
"""The first row of a table. The density is in cells per unit."""
LEFT, RIGHT, SCALE, WEIGHTS, ROW = 0, 1, 2, 4, 20
"""The others. The scale is 1/width, and entry WEIGHTS + 4 p + k is the term in s^p of the weight k."""


def tabulate(edges: Floats, polynomials: Floats, period: float = 0.0) -> Floats:
    """The table for cells with these `edges`, and weights (cells, power, weight)."""
    table = np.zeros((len(edges), ROW))
    table[0, :4] = edges[0], edges[-1], (len(edges) - 1) / (edges[-1] - edges[0]), period
    table[1:, LEFT], table[1:, RIGHT], table[1:, SCALE] = edges[:-1], edges[1:], 1 / np.diff(edges)
    padded = np.zeros((len(edges) - 1, 4, 4))
    padded[:, : polynomials.shape[1], : polynomials.shape[2]] = polynomials
    table[1:, WEIGHTS:] = padded.reshape(-1, 16)
    return table


def lagrange(nodes: Floats) -> Floats:
    """The weights (cells, power, weight) that interpolate values at `nodes` (cells, order), given in s."""
    return np.linalg.inv(nodes[..., None] ** np.arange(nodes.shape[1]))


class Spline:
    """Linear interpolation, or the cubic spline with periodic or not-a-knot ends, on any ascending nodes."""

    def __init__(self, edges: Floats, order: int, *, periodic: bool) -> None:
        self.periodic, self.cells = periodic, len(edges) - 1
        weights = (
            _b_splines(edges, periodic=periodic)
            if order == 4
            else lagrange(np.tile([0.0, 1.0], (self.cells, 1)))
        )
        self.table = tabulate(edges, weights, (edges[-1] - edges[0]) * periodic)
        self.size = self.cells + order - 1
        """The number of coefficients."""
        self._solver = splu(self._conditions(weights, np.diff(edges))) if order == 4 else None

    def coefficients(self, values: Floats, axis: int) -> Floats:
        """Values at the nodes along `axis`, turned into coefficients."""
        values = np.moveaxis(values, axis, -1)
        padded = np.zeros((*values.shape[:-1], self.size))
        padded[..., : values.shape[-1]] = values
        if self._solver is not None:
            padded = self._solver.solve(padded.reshape(-1, self.size).T).T.reshape(padded.shape)
        elif self.periodic:
            padded[..., -1] = values[..., 0]
        return np.moveaxis(padded, -1, axis)

    def _conditions(self, weights: Floats, widths: Floats) -> sparse.csc_array:
        """A row for the value at each node, and then rows that equal zero at the ends."""
        cells = self.cells
        matrix = sparse.lil_array((self.size, self.size))
        rows = np.arange(cells)[:, None]
        matrix[rows, rows + np.arange(3)] = weights[:, 0, :3]
        if self.periodic:
            for index in range(3):
                matrix[cells + index, [index, cells + index]] = 1, -1
            return matrix.tocsc()
        matrix[cells, cells - 1 :] = weights[-1].sum(axis=0)
        for row, (cell, inner) in enumerate([(0, 1), (cells - 1, cells - 2)], cells + 1):
            condition = np.zeros(self.size)
            # Three nodes allow only a parabola, and two a line.
            condition[cell : cell + 4] = weights[cell, 2 if cells == 1 and row > 2 else 3]
            if cells > 2:
                condition[inner : inner + 4] -= weights[inner, 3] * (widths[cell] / widths[inner]) ** 3
            matrix[row] = condition
        return matrix.tocsc()


def _b_splines(edges: Floats, *, periodic: bool) -> Floats:
    """The four cubic B-splines in each cell, as polynomials (cells, power, weight)."""
    widths = np.diff(edges)
    knots = np.r_[0, np.cumsum(np.pad(widths, 3, "wrap" if periodic else "edge"))]
    places = (np.arange(4) + 0.5) / 4
    points = knots[3:-4, None] + widths[:, None] * places
    values = BSpline.design_matrix(points.ravel(), knots, 3).data.reshape(-1, 4, 4)
    return lagrange(places[None]) @ values
