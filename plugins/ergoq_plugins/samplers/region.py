"""The box that the uniform, Sobol and grid samplers fill."""

import numpy as np

from ergoq import Floats, InputError, Sampler, Seeds, StateSpace


class RegionSampler(Sampler):
    lower: list[float] | None = None
    """The lower corner, one number per axis. Default: the system's bounds."""
    upper: list[float] | None = None
    """The upper corner. Equal bounds on an axis give a plane."""

    def seeding_box(self, space: StateSpace) -> tuple[Floats, Floats]:
        for key, corner in (("lower", self.lower), ("upper", self.upper)):
            if corner is not None and len(corner) != space.dimension:
                raise InputError(
                    f"initial_conditions.{key}: expected {space.dimension} numbers, for the system's axes "
                    f"{', '.join(space.names)}; got {len(corner)}"
                )
        for name in space.names:
            if space.axes[name].unbounded and (self.lower is None or self.upper is None):
                raise InputError(
                    f"initial_conditions: the axis {name!r} is unbounded, so the seeds need a box of their own. "
                    f"Give lower and upper, each with a number for {', '.join(space.names)}."
                )
        lower, upper = np.array(self.lower or space.lower), np.array(self.upper or space.upper)
        for axis in np.flatnonzero(lower > upper):
            raise InputError(
                f"initial_conditions.lower: {lower[axis]:g} is above "
                f"initial_conditions.upper ({upper[axis]:g}) "
                f"for {space.names[axis]}. Swap them."
            )
        return lower, upper

    def _place(self, unit: Floats, space: StateSpace) -> Seeds:
        """Seeds from points of the unit box."""
        lower, upper = self.seeding_box(space)
        return Seeds(np.arange(len(unit)), lower + unit * (upper - lower))
