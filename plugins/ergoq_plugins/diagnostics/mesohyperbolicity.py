"""The mesohyperbolicity of Mezić, Loire, Fonoberov and Hogan (2010)."""

from typing import Literal, Self

import numpy as np

from ergoq import Array, Context, Floats, System
from ergoq_plugins.diagnostics.fitting import Fitting
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.stretching import Stretching

# Beyond this a number would overflow. Only its sign then matters, and that is kept.
_LARGEST_LOG = 600


class Mesohyperbolicity(Stretching, Fitting):
    """Whether a trajectory's surroundings are strained or turned: det ∇v*, in two dimensions.

    v* is the velocity averaged along a trajectory over the duration T. Where areas are kept, the trajectory is
    mesoelliptic (turned) from 0 to 4/T², and mesohyperbolic (strained) outside that range.
    """

    kind: Literal["mesohyperbolicity"] = "mesohyperbolicity"

    def check(self, context: Context) -> None:
        system = moving_system(context.system)
        if (dimension := system.cached_space.dimension) != 2:
            raise self.refuse(
                system,
                f'The determinant tells strain from rotation only with 2 axes, not {dimension}. Use "ftle".',
            )
        super().check(context)
        self.warn_of_coordinates(context)

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(context)
        resolved.warn_of_poor_fits(context)
        return resolved

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.tangents import deformation

        times = self.times(system.cached_space)
        duration = times[-1] - times[0]
        if system.seeds() is None:
            found = deformation(self.linearisation(system, 2), states, indices, times, determinants=True)
        else:
            found = self.fitted_deformation(system, indices)
        assert found.determinants is not None
        # v* is the displacement over T, so ∇v* = (F − I)/T, and det(F − I) = det F − trace F + 1.
        traces = np.trace(found.matrices, axis1=1, axis2=2) * np.exp(
            np.minimum(found.log_scales, _LARGEST_LOG)
        )
        return (found.determinants - traces + 1) / duration**2
