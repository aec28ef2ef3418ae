"""The basis for a box with walls."""

from typing import Literal

from ergoq import StateSpace
from ergoq_plugins.bases.products import ProductBasis


class Cosine(ProductBasis):
    """The Helmholtz modes of a box: √2 cos(πku) for k up to K between walls, and Fourier modes round a circle.

    Unlike `fourier`, it does not take opposite walls for the same place.
    """

    kind: Literal["cosine"] = "cosine"

    def _cosine(self, box: StateSpace) -> tuple[bool, ...]:
        return tuple(not axis.periodic for axis in box.axes.values())
