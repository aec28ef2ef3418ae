"""Arithmetic on stacks of small matrices, whose bits do not depend on the size of the stack."""

import numpy as np

from ergoq import Floats


def product(first: Floats, second: Floats) -> Floats:
    """(B, I, J) times (B, J, K). NumPy's own product picks its routine by the layout in memory."""
    total = first[:, :, :1] * second[:, :1]
    for inner in range(1, first.shape[2]):
        total += first[:, :, inner : inner + 1] * second[:, inner : inner + 1]
    return total


def largest_entry(matrices: Floats) -> Floats:
    """(B,) a measure of size that cannot overflow. It is NaN where any entry is."""
    return abs(matrices).max(axis=(1, 2))


def singular_values(matrices: Floats) -> Floats:
    """(B, D) from the largest down, for square matrices; NaN for those that are not finite."""
    if matrices.shape[1] == 2:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        conformal, anticonformal = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
        return np.stack([conformal + anticonformal, abs(conformal - anticonformal)], axis=1)
    values = np.full(matrices.shape[:2], np.nan)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values[finite] = np.linalg.svd(matrices[finite], compute_uv=False)
    return values


def inverses(matrices: Floats) -> Floats:
    """(B, D, D), with NaN for those that are singular or not finite."""
    found = np.full(matrices.shape, np.nan)
    values = singular_values(matrices)
    regular = values[:, -1] > 1e-14 * values[:, 0]
    found[regular] = np.linalg.inv(matrices[regular])
    return found
