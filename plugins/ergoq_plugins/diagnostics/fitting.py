"""The options of the diagnostics that also work on recorded tracks, by a fit to their neighbours."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from ergoq import Array, Context, InputError, System
from ergoq_plugins.diagnostics.following import Following, moving_system
from ergoq_plugins.diagnostics.geometry import spatial_dimension

if TYPE_CHECKING:
    from ergoq_plugins.diagnostics.tangents import Deformation

# Enough to surround a track, whether the tracks start on a grid or at random.
_NEIGHBORS_PER_AXIS = 4
_LEAST_NEIGHBORHOODS = 5
_MOST_MISFIT = 0.3


class Fitting(Following):
    """A diagnostic that needs derivatives by position, which in recorded tracks only the nearest others give."""

    neighbors: Annotated[int, Field(ge=1, le=1000)] | None = None
    """For recorded tracks: to how many of the nearest the derivative is fitted. Default: four for each axis."""

    def check(self, context: Context) -> None:
        super().check(context)
        system = moving_system(context.system)
        seeds, dimension = system.seeds(), spatial_dimension(system.cached_space)
        if seeds is None:
            if self.neighbors is not None:
                raise InputError(f"{self.key}.neighbors: is only for recorded tracks. Remove it.")
            return
        if len(seeds.ids) <= dimension:
            raise self.refuse(
                system, f"It compares neighbouring tracks, so it needs at least {dimension + 1}."
            )
        if self.neighbor_count(system) < dimension:
            raise InputError(f"{self.key}.neighbors: expected at least {dimension}, one for each axis")
        if len(seeds.ids) < _LEAST_NEIGHBORHOODS * self.neighbor_count(system):
            context.warn(
                f"{self.key} compares each track with its nearest, and among only {len(seeds.ids)} those are not "
                "near. Its values describe the group of tracks, and not the flow round each."
            )

    def neighbor_count(self, system: System) -> int:
        return self.neighbors or _NEIGHBORS_PER_AXIS * spatial_dimension(system.cached_space)

    def fitted_deformation(self, system: System, indices: Array, *, inverse: bool = False) -> Deformation:
        """Of some recorded tracks, over the resolved duration."""
        from ergoq_plugins.diagnostics.recorded import deformations
        from ergoq_plugins.diagnostics.tangents import Deformation

        assert isinstance(self.duration, float)
        duration, neighbors = self.duration, self.neighbor_count(system)
        every = self.kept(
            system, "tracks", lambda: deformations(system, duration, neighbors, inverse=inverse)
        )
        matrices = every.matrices[indices]
        return Deformation(matrices, np.zeros(len(indices)), np.linalg.det(matrices))

    def warn_of_poor_fits(self, context: Context, *, inverse: bool = False) -> None:
        """Try `fitted_deformation` on some of the tracks, if the system has recorded ones."""
        system = moving_system(context.system)
        if system.seeds() is None:
            return
        from ergoq_plugins.diagnostics.recorded import deformations, some_rows

        assert isinstance(self.duration, float)
        fits = deformations(
            system, self.duration, self.neighbor_count(system), some_rows(system), inverse=inverse
        )
        poor = np.mean(fits.misfits[np.isfinite(fits.misfits)] > _MOST_MISFIT) if fits.found.any() else 0
        if poor > 0.25:
            context.warn(
                f"{self.key}: the neighbours of {poor:.0%} of the tracks part too far for a linear fit, so the "
                "stretching there is underestimated. Give it a shorter duration, or use denser tracks."
            )
