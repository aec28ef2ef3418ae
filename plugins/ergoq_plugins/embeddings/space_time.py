"""The space-time diffusion map of Banisch and Koltai (Chaos 27, 035804, 2017)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ergoq import Context, Embedded, Embedding, Quotient
from ergoq_plugins.embeddings.pca import upright


class SpaceTime(Embedding):
    """The slowest modes of a random walk between trajectories that are near each other at the same time.

    They are nearly constant on sets that stay together, of any shape and in any dimension. It works on the
    positions at common times, so neither the averages nor the metric matter to it.
    """

    kind: Literal["space_time"] = "space_time"
    neighbors: Annotated[int, Field(ge=2, le=1000)] = 12
    """The kernel reaches as far as this many neighbours of a typical trajectory."""
    snapshots: Annotated[int, Field(ge=2, le=10_000)] = 48
    """At how many times the trajectories are compared."""

    def check(self, context: Context) -> None:
        """Any metric will do, as none is used."""

    def embed(self, quotient: Quotient) -> Embedded:
        from ergoq_plugins.embeddings.contacts import mean_kernel, slowest_modes

        if quotient.trajectories is None or quotient.count < 3:
            quotient.journal.warn(
                "The embedding 'space_time' needs three or more trajectories, and gives only 0."
            )
            return Embedded(np.zeros((quotient.count, 1)), np.zeros(1))
        kernel, radius = mean_kernel(quotient.trajectories.snapshots(self.snapshots), self.neighbors)
        reason = f"the distance that holds {self.neighbors} neighbours of a typical trajectory"
        quotient.journal.choose("embedding.radius", radius, reason)
        eigenvalues, modes = slowest_modes(
            kernel, min(self.coordinates, quotient.count - 2), quotient.random_seed
        )
        return Embedded(upright(modes * eigenvalues), eigenvalues)
