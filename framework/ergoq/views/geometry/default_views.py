"""The pictures that suit a result, which the report and the overview share."""

from functools import cached_property

import numpy as np

from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.geometry.clouds import finite_time
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.shapes import Shapes
from ergoq.views.geometry.surfaces import Surface, surfaces

_STATES, _FLAT_STATES, _TRACK_STATES, _RESOLUTION = 500_000, 150_000, 60_000, 64
# So many seeds in a plane make a sharper picture than the orbits do.
_DENSE_SEEDS = 5000


class DefaultViews:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.seeds = Selection(result, "seeds")

    @cached_property
    def orbits(self) -> Selection | None:
        if finite_time(self.result):
            return None
        limit = _STATES if self.result.space.dimension == 3 else _FLAT_STATES
        return _if_drawable(Selection(self.result, resolution=_RESOLUTION, limit=limit))

    @cached_property
    def tracks(self) -> Selection | None:
        drawn = finite_time(self.result) and self.result.space.dimension > 1
        return _if_drawable(Selection(self.result, "tracks", limit=_TRACK_STATES)) if drawn else None

    @cached_property
    def solid(self) -> Selection | None:
        """The orbits, if they fill space. Where they are bent round an axis, a quarter is cut away."""
        if self.orbits is None or self.orbits.style(None) != "solids":
            return None
        solid = self.orbits.uncovered()
        angles = [name for name, axis in solid.frame.box.axes.items() if axis.periodic and solid.frame.bent]
        if not angles:
            return solid
        axis = solid.frame.box.axes[angles[-1]]
        return solid.narrowed(where=f"{angles[-1]} < {0.28 * axis.lower + 0.72 * axis.upper!r}")

    @cached_property
    def surfaces(self) -> list[Surface]:
        return (
            [] if self.solid is None else surfaces(Shapes(self.solid), "solids", self.solid.colouring(None))
        )

    @cached_property
    def slice(self) -> Selection | None:
        """Through the plane of the seeds if they have one, or else across the last axis."""
        space = self.result.space
        if self.orbits is None or not self.orbits.frame.dimension == space.dimension == 3:
            return None
        fixed = np.flatnonzero(np.ptp(self.seeds.shown.states, axis=0) == 0)
        if len(fixed):
            column, value = fixed[-1], self.seeds.shown.states[0, fixed[-1]]
        elif self.orbits.frame.box.periodic[2]:
            column, value = 2, space.lower[2]
        else:
            column, value = 2, np.quantile(self.orbits.shown.states[:, 2], 0.5, method="lower")
        try:
            return _if_drawable(self.orbits.slice(space.names[column], float(value)))
        except InputError:
            return None

    @property
    def seeds_first(self) -> bool:
        """Whether the seeds are the main picture."""
        if self.orbits is None:
            return True
        dense = len(self.result) >= _DENSE_SEEDS and self.seeds.frame.dimension == 2
        return self.result.space.dimension == 1 or (dense and self.orbits.frame.dimension == 2)

    @property
    def flat(self) -> Selection:
        """The best picture for a map of some quantity."""
        ranked = [self.seeds] * self.seeds_first + [self.slice, self.orbits, self.seeds]
        candidates = [each for each in ranked if each is not None]
        return next((each for each in candidates if each.frame.dimension < 3), candidates[0])


def _if_drawable(selection: Selection) -> Selection | None:
    try:
        return selection if len(selection.shown) else None
    except InputError:
        return None
