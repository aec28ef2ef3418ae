"""The paper's basis."""

from typing import Literal, Self

from ergoq import Context, StateSpace
from ergoq_plugins.bases.products import ProductBasis
from ergoq_plugins.bases.walls import widened_box


class Fourier(ProductBasis):
    """(2π)^(−D/2) exp(2πi k·u) for k in [−K, K]^D, where u is the state rescaled to the unit box."""

    kind: Literal["fourier"] = "fourier"

    def resolve(self, context: Context) -> Self:
        return super().resolve(context).replace(**widened_box(self, context))

    def _cosine(self, box: StateSpace) -> tuple[bool, ...]:
        return (False,) * box.dimension
