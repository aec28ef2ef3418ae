"""The paper's basis."""

from typing import Literal

from ergoq import StateSpace
from ergoq_plugins.bases.products import ProductBasis


class Fourier(ProductBasis):
    """(2π)^(−D/2) exp(2πi k·u) for k in [−K, K]^D, where u is the state rescaled to the unit box."""

    kind: Literal["fourier"] = "fourier"

    def _cosine(self, box: StateSpace) -> tuple[bool, ...]:
        return (False,) * box.dimension
