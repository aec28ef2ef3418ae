"""The paper's embedding."""

from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from ergoq import Embedded, Embedding, Quotient


class Diffusion(Embedding):
    """Diffusion maps: the eigenfunctions χ of heat flow along the quotient, as coordinates λχ."""

    rivals = (("bandwidth", "neighbors"),)

    kind: Literal["diffusion"] = "diffusion"
    neighbors: PositiveInt | None = None
    """Use the paper's rule: the least bandwidth that gives every point this many neighbours."""
    bandwidth: PositiveFloat | None = None
    """The h of the kernel exp(−d²/4h). Default: the paper's rule for 10 neighbours, ignoring outliers."""

    def embed(self, quotient: Quotient) -> Embedded:
        from ergoq import diffusion_map

        exact = self.is_dense(quotient.count, quotient.features is not None)
        return diffusion_map(
            quotient, self.coordinates, neighbors=self.neighbors, bandwidth=self.bandwidth, exact=exact
        )
