"""The mesohyperbolicity of Mezić, Loire, Fonoberov and Hogan (2010)."""

from typing import Literal

import numpy as np

from ergoq import Array, Context, Floats, System
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.stretching import NeighborCount, Stretching, check_neighbors, neighbor_count

# Beyond this a number would overflow. Only its sign then matters, and that is kept.
_LARGEST_LOG = 600


class Mesohyperbolicity(Stretching):
    """Whether a trajectory's surroundings are strained or turned: det ∇v*, in two dimensions.

    v* is the velocity averaged along a trajectory over the duration T. Where areas are kept, the trajectory is
    mesoelliptic (turned) from 0 to 4/T², and mesohyperbolic (strained) outside that range.
    """

    kind: Literal["mesohyperbolicity"] = "mesohyperbolicity"
    neighbors: NeighborCount | None = None
    """For recorded tracks: to how many of the nearest the derivative is fitted. Default: four for each axis."""

    def check(self, context: Context) -> None:
        system = moving_system(context.system)
        if (dimension := system.cached_space.dimension) != 2:
            raise self.refuse(
                system,
                f'The determinant tells strain from rotation only with 2 axes, not {dimension}. Use "ftle".',
            )
        super().check(context)
        check_neighbors(self, system, self.neighbors)
        self.warn_of_coordinates(context)

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics import recorded, tangents

        times = self.times(system.cached_space)
        duration = times[-1] - times[0]
        if system.seeds() is None:
            found = tangents.deformation(
                self.linearisation(system, 2), states, indices, times, determinants=True
            )
        else:
            neighbors = neighbor_count(system, self.neighbors)
            every = self.kept(system, "tracks", lambda: recorded.deformations(system, duration, neighbors))
            found = tangents.Deformation(
                every[indices], np.zeros(len(indices)), np.linalg.det(every[indices])
            )
        assert found.determinants is not None
        # v* is the displacement over T, so ∇v* = (F − I)/T, and det(F − I) = det F − trace F + 1.
        traces = np.trace(found.matrices, axis1=1, axis2=2) * np.exp(
            np.minimum(found.log_scales, _LARGEST_LOG)
        )
        return (found.determinants - traces + 1) / duration**2
