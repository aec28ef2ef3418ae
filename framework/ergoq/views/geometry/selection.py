"""Which states a picture shows, and in which frame."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, suggest
from ergoq.expressions import Expression
from ergoq.result import Result
from ergoq.views.geometry import clouds
from ergoq.views.geometry.clouds import Cloud, Direction
from ergoq.views.geometry.colours import Colouring, background, columns, structure_count
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.stored_system import system_of

Show = Literal["orbits", "seeds", "tracks"]
Style = Literal["points", "solids", "levels"]

# Fewer states than this make no convincing solids.
_SOLID_STATES = 20_000
# A slice takes the states within a slab: about this many, and between these shares of the axis on each side.
_SLAB_STATES, _SLAB_WIDTHS = 40_000, (0.004, 0.025)


@dataclass(frozen=True, eq=False)
class Selection:
    """The options are those of `Portrait`."""

    result: Result
    show: Show | None = None
    phase: float | None = None
    surface: str | None = None
    direction: Direction = "both"
    structures: Sequence[int] | None = None
    where: str | None = None
    axes: Sequence[str] | None = None
    resolution: int = 200
    limit: int = 2_000_000
    given: Cloud | None = None
    """The states, if they have been found already."""

    def __post_init__(self) -> None:
        for key, allowed in {"show": (*get_args(Show), None), "direction": get_args(Direction)}.items():
            if (value := getattr(self, key)) not in allowed:
                raise InputError(f"{key}: got {value!r}. {suggest(value, filter(None, allowed))}")
        for key, least in {"resolution": 8, "limit": 1}.items():
            if getattr(self, key) < least:
                raise InputError(f"{key}: expected at least {least}, got {getattr(self, key)}")
        if self.phase is not None and not clouds.forced(self.result):
            raise InputError("phase: the system has no periodic forcing. For a section, give a surface.")
        if self.phase is not None and not math.isfinite(self.phase):
            raise InputError(f"phase: expected a share of the period, got {self.phase}")
        if self.phase is not None and self.surface is not None:
            raise InputError("phase: cannot go with surface. For both at once, take a slice at that phase.")
        if (self.phase, self.surface) != (None, None) and self.show not in (None, "orbits"):
            raise InputError(f"show: a phase or a surface goes with 'orbits', not with {self.show!r}")
        count = structure_count(self.result)
        for label in () if self.structures is None else self.structures:
            if label not in range(-1, count):
                raise InputError(f"structures: there is no structure {label}; the last is {count - 1}")

    def narrowed(self, **options: Any) -> "Selection":
        """Of the same states, with other options."""
        options.setdefault("given", self.cloud)
        return dataclasses.replace(self, **options)

    def slice(self, axis: str, value: float) -> "Selection":
        space, cloud = self.result.space, self.cloud
        if axis not in space.axes or space.dimension == 1:
            raise InputError(f"slice: needs one of several axes, got {axis!r}. {suggest(axis, space.names)}")
        column, bounds = space.names.index(axis), space.axes[axis]
        beyond, extent = cloud.states[:, column] - value, float(np.ptp(cloud.states[:, column]))
        if bounds.periodic and math.isfinite(value):
            extent = bounds.upper - bounds.lower
            beyond -= extent * np.round(beyond / extent)
        width = np.quantile(abs(beyond), min(1, _SLAB_STATES / len(cloud))) if math.isfinite(value) else 0
        slab = cloud.only(abs(beyond) <= np.clip(width, *np.multiply(_SLAB_WIDTHS, extent)))
        if not len(slab):
            raise InputError(f"slice: no state lies near {axis} = {value:g}")
        states = np.where(np.arange(space.dimension) == column, value, slab.states)
        slab = dataclasses.replace(slab, states=states, caption=f"Slice at {axis} = {value:.4g}")
        others = [name for name in self.axes or () if name != axis] or None
        return self.narrowed(axes=others, resolution=2 * self.resolution, given=slab)

    @property
    def source(self) -> Show:
        sectioned = (self.phase, self.surface) != (None, None)
        return self.show or ("seeds" if clouds.finite_time(self.result) and not sectioned else "orbits")

    @cached_property
    def cloud(self) -> Cloud:
        """The states of every structure, because those that are not shown still bound the others."""
        result = self.result
        if self.given is not None:
            return self.given
        if self.source == "seeds":
            return clouds.seeds(result)
        if self.source == "tracks":
            return clouds.tracks(result, self.chosen, self.limit)
        return clouds.in_step(result, self._along_orbits())

    def _along_orbits(self) -> Cloud:
        result, space = self.result, self.result.space
        analysed = np.isin(result.status, ("converged", "max_time", "complete"))
        among = analysed if analysed.any() else ~analysed
        if self.surface is not None:
            if (system := system_of(result)) is None:
                raise InputError(
                    "surface: a section needs the run's flow. Either its tracks were recorded, or its "
                    "plugin, function or data file is missing or has changed. A slice needs none."
                )
            return clouds.on_surface(result, system, among, self.limit, self.surface, self.direction)
        if clouds.forced(result):
            phase = space.start / (space.period or 1) if self.phase is None else self.phase
            return clouds.at_phase(result, system_of(result), among, self.limit, phase)
        return clouds.orbits(result, among, self.limit)

    @cached_property
    def condition(self) -> Expression | None:
        names = {*columns(self.result), *self.result.space.names}
        return None if self.where is None else Expression.parse(self.where, names, "where")

    @cached_property
    def cut_axes(self) -> set[str]:
        """The axes on which `where` depends."""
        return set() if self.condition is None else self.condition.names & set(self.result.space.names)

    def holds(self, rows: Array, places: dict[str, Floats]) -> Array:
        """Whether `where` is true of these trajectories at these places."""
        if self.condition is None:
            return np.ones(rows.shape, bool)
        own = {
            name: each[rows] for name, each in columns(self.result).items() if name in self.condition.names
        }
        return np.broadcast_to(self.condition.evaluate(own | places) > 0, rows.shape)

    @cached_property
    def chosen(self) -> Array:
        """(N,) the trajectories to show."""
        labels = self.result.labels
        chosen = np.ones(len(labels), bool) if self.structures is None else np.isin(labels, self.structures)
        return chosen if self.cut_axes else chosen & self.holds(np.arange(len(labels)), {})

    @cached_property
    def shown(self) -> Cloud:
        cloud = self.cloud.only(self.chosen[self.cloud.rows])
        if self.cut_axes:
            places = dict(zip(self.result.space.names, cloud.states.T, strict=True))
            cloud = cloud.only(self.holds(cloud.rows, places))
        if not len(cloud):
            keys = [key for key in ("surface", "structures", "where") if getattr(self, key) is not None]
            raise InputError(f"{', '.join(keys or ['show'])}: no state is left to draw")
        return cloud

    @cached_property
    def present(self) -> list[int]:
        """The structures that have states to show."""
        return np.flatnonzero(np.bincount(self.result.labels[self.shown.rows] + 1)[1:]).tolist()

    @cached_property
    def frame(self) -> Frame:
        return Frame.fit(self.result.space, self.shown, self.result.labels, self.axes)

    @cached_property
    def hidden(self) -> int | None:
        """The structure that a picture leaves out unless asked, because it would hide the others."""
        asked = self.structures is not None or self.frame.dimension < 3
        return None if asked or len(self.present) < 2 else background(self.result)

    def uncovered(self) -> "Selection":
        """Without the `hidden` structure."""
        if self.hidden is None:
            return self
        others = [label for label in self.present if label != self.hidden]
        caption = f"{self.cloud.caption}, without structure {self.hidden}"
        return self.narrowed(structures=others, given=dataclasses.replace(self.cloud, caption=caption))

    def colouring(self, colour: str | None, style: Style = "points") -> Colouring:
        colouring = Colouring.of(self.result, colour or ("coordinate_1" if style == "levels" else None))
        return colouring.among(self.chosen)

    def style(self, style: Style | None) -> Style:
        """The one asked for, or else solids where orbits fill three dimensions."""
        if style is not None and style not in get_args(Style):
            raise InputError(f"style: got {style!r}. {suggest(style, get_args(Style))}")
        filled = self.frame.dimension == 3 == self.result.space.dimension and self.source == "orbits"
        labelled = np.count_nonzero(self.result.labels[self.shown.rows] >= 0)
        return style or (
            "solids" if filled and self.surface is None and labelled >= _SOLID_STATES else "points"
        )

    @cached_property
    def lattice(self) -> tuple[Floats, Floats, Array] | None:
        """For seeds that form a grid in the plane: its columns, its rows, and the trajectory at each node."""
        if self.source != "seeds" or self.frame.dimension != 2:
            return None
        places = self.frame.place(self.shown.states).T
        (across, column), (up, row) = (np.unique(each, return_inverse=True) for each in places)
        if min(len(across), len(up)) < 10 or len(across) * len(up) > 4 * len(self.shown):
            return None
        owners = np.full((len(up), len(across)), -1)
        owners[row, column] = self.shown.rows
        return across, up, owners
