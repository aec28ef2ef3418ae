"""The rotation number."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ergoq import Array, Context, Floats, InputError, StateSpace, System, suggest
from ergoq_plugins.diagnostics.following import moving_system
from ergoq_plugins.diagnostics.long_time import LongTime


class RotationNumber(LongTime):
    """The mean number of turns per unit of time, or per iterate: round a periodic axis, or about a centre.

    It is constant on an invariant torus, and a fraction in a chain of islands. Turns about a centre count as
    positive from the first axis of the plane toward the second.
    """

    rivals = (("axis", "plane"), ("axis", "centre"))

    kind: Literal["rotation_number"] = "rotation_number"
    axis: str | None = None
    """The periodic axis round which turns are counted. Default: the first, if there is one but longitude."""
    plane: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """In place of `axis`: two axes, in which turns about a centre are counted. Default: the only two."""
    centre: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The centre in that plane. Default: each trajectory's own mean position."""

    def check(self, context: Context) -> None:
        super().check(context)
        system = moving_system(context.system)
        space = system.cached_space
        if len(self._angle(system)) == 2 and self.centre is None and not (space.autonomous or space.period):
            context.warn(
                f"{self.key} counts turns about each trajectory's mean position, so it misses those in an eddy "
                'that drifts. There "lavd" measures the spin. If the centre stays in one place, give it as `centre`.'
            )

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(context)
        if self.axis is not None or self.plane is not None:
            return resolved
        names = self._angle(moving_system(context.system))
        if len(names) == 1:
            return resolved.replace(
                axis=context.choose(f"{self.key}.axis", names[0], "the first periodic axis")
            )
        return resolved.replace(plane=context.choose(f"{self.key}.plane", names, "the plane of the motion"))

    def measure_rows(self, system: System, states: Floats, indices: Array) -> Floats:
        from ergoq_plugins.diagnostics.winding import Paths, turns_about_centre, turns_round_axis

        space = system.cached_space
        paths = Paths(system, states, indices, *self.spans(space))
        axes = [space.names.index(name) for name in self._angle(system)]
        if len(axes) == 1:
            return turns_round_axis(paths, axes[0])
        return turns_about_centre(paths, axes, None if self.centre is None else np.array(self.centre))

    def _angle(self, system: System) -> list[str]:
        """The periodic axis, or the two axes of the plane."""
        space = system.cached_space
        for name in self.plane or ([] if self.axis is None else [self.axis]):
            if name not in space.names:
                option = "plane" if self.plane else "axis"
                raise InputError(
                    f"{self.key}.{option}: there is no axis {name!r}. {suggest(name, space.names)}"
                )
        if self.plane is not None and self.plane[0] == self.plane[1]:
            raise InputError(f"{self.key}.plane: expected two different axes")
        if self.axis is not None and not space.axes[self.axis].periodic:
            raise InputError(
                f"{self.key}.axis: {self.axis!r} is not periodic. For turns about a centre, give a `plane`."
            )
        names = self.plane or ([self.axis] if self.axis else self._usual_angle(space))
        if not names:
            remedy = 'Give the two axes to count turns in, as plane = ["x", "y"].'
            raise self.refuse(system, remedy if space.dimension > 1 else "Nothing turns on a line.")
        return names

    def _usual_angle(self, space: StateSpace) -> list[str]:
        periodic = [name for name, axis in space.axes.items() if axis.periodic]
        if periodic and not space.geographic and self.centre is None:
            return periodic[:1]
        return list(space.names[:2]) if space.geographic or space.dimension == 2 else []
