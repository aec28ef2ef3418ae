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
from ergoq.interfaces.system import System
from ergoq.result import Result
from ergoq.views.geometry import clouds, sections
from ergoq.views.geometry.clouds import Cloud, Direction
from ergoq.views.geometry.colours import Colour, Colouring, columns
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.maps import Ground
from ergoq.views.geometry.stored_system import system_of
from ergoq.views.geometry.tree import Tree

Show = Literal["orbits", "seeds", "tracks"]
Style = Literal["points", "solids", "levels", "tori"]

# Fewer states than this make no convincing solids.
_SOLID_STATES = 20_000
_SLAB_STATES = 40_000
# So many scattered seeds are drawn as an image, with about this many in each pixel.
_IMAGE_SEEDS, _SEEDS_IN_A_PIXEL = 150_000, 4


@dataclass(frozen=True, eq=False)
class Selection:
    """The options are those of `Portrait`.

    Attributes
    ----------
    given
        The states, if they have been found already.
    given_frame
        The frame, if several pictures share one.
    plane, unsliced
        The axis and the value of a slice, and the states that it was cut from.
    time
        The one time of all the states, in a film.
    """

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
    colour: Colour = None
    given: Cloud | None = None
    given_frame: Frame | None = None
    plane: tuple[str, float] | None = None
    unsliced: Cloud | None = None
    time: float | None = None

    def __post_init__(self) -> None:
        for key, allowed in {"show": (*get_args(Show), None), "direction": get_args(Direction)}.items():
            if (value := getattr(self, key)) not in allowed:
                raise InputError(f"{key}: got {value!r}. {suggest(value, filter(None, allowed))}")
        for key, least in {"resolution": 8, "limit": 1}.items():
            if getattr(self, key) < least:
                raise InputError(f"{key}: expected at least {least}, got {getattr(self, key)}")
        self._check_section()
        count = self.tree.structure_count
        for label in () if self.structures is None else self.structures:
            if label not in range(-1, count):
                raise InputError(f"structures: there is no structure {label}; the last is {count - 1}")

    def _check_section(self) -> None:
        if self.phase is not None and not clouds.forced(self.result):
            raise InputError("phase: the system has no periodic forcing. For a section, give a surface.")
        if self.phase is not None and not math.isfinite(self.phase):
            raise InputError(f"phase: expected a share of the period, got {self.phase}")
        if self.phase is not None and self.surface is not None:
            raise InputError("phase: cannot go with surface. For both at once, take a slice at that phase.")
        if (self.phase, self.surface) != (None, None) and self.show not in (None, "orbits"):
            raise InputError(f"show: a phase or a surface goes with 'orbits', not with {self.show!r}")

    def narrowed(self, **options: Any) -> "Selection":
        """Of the same states, with other options."""
        if "given" not in options:
            options["given"] = self.cloud
        return dataclasses.replace(self, **options)

    def slice(self, axis: str, value: float) -> "Selection":
        space = self.result.space
        if axis not in space.axes or space.dimension == 1:
            raise InputError(f"slice: needs one of several axes, got {axis!r}. {suggest(axis, space.names)}")
        if not math.isfinite(value) or not len(
            slab := sections.slab(space, self.cloud, axis, value, _SLAB_STATES)
        ):
            raise InputError(f"slice: no state lies near {axis} = {value:g}")
        others = [name for name in self.axes or () if name != axis] or None
        return self.narrowed(
            axes=others, resolution=2 * self.resolution, given=slab, plane=(axis, value), unsliced=self.cloud
        )

    @property
    def tree(self) -> Tree:
        return Tree.of(self.result)

    @property
    def source(self) -> Show:
        sectioned = (self.phase, self.surface) != (None, None)
        return self.show or ("seeds" if clouds.finite_time(self.result) and not sectioned else "orbits")

    @property
    def forcing_phase(self) -> float:
        return clouds.seed_phase(self.result) if self.phase is None else self.phase

    def system(self, key: str, purpose: str) -> System:
        """The run's system, without which `purpose` cannot be drawn."""
        if (system := system_of(self.result)) is None:
            raise InputError(
                f"{key}: {purpose} needs the run's flow. Either its tracks were recorded or have noise, or its "
                "plugin, function or data file is missing or has changed. A slice of points needs none."
            )
        return system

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
        result, among = self.result, clouds.averaged(self.result)
        if self.surface is not None:
            system = self.system("surface", "a section")
            section = sections.section_of(result, system, self.surface, self.direction)
            return clouds.on_surface(result, section, among, self.limit)
        if clouds.forced(result):
            return clouds.at_phase(result, system_of(result), among, self.limit, self.forcing_phase)
        return clouds.orbits(result, among, self.limit)

    @cached_property
    def condition(self) -> Expression | None:
        if self.where is None:
            return None
        return Expression.parse(self.where, {*columns(self.result), *self.result.space.names}, "where")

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

    def holds_at(self, cloud: Cloud) -> Array:
        """(P,) whether `where` is true of each state."""
        return self.holds(cloud.rows, dict(zip(self.result.space.names, cloud.states.T, strict=True)))

    @cached_property
    def chosen(self) -> Array:
        """(N,) the trajectories to show."""
        count = len(self.result)
        chosen = np.ones(count, bool) if self.structures is None else self.tree.members(self.structures)
        return chosen if self.cut_axes or self.where is None else chosen & self.holds(np.arange(count), {})

    @cached_property
    def shown(self) -> Cloud:
        cloud = self.cloud.only(self.chosen[self.cloud.rows])
        if self.cut_axes:
            cloud = cloud.only(self.holds_at(cloud))
        if not len(cloud) and self.given_frame is None:
            keys = [key for key in ("surface", "structures", "where") if getattr(self, key) is not None]
            raise InputError(f"{', '.join(keys or ['show'])}: no state is left to draw")
        return cloud

    @cached_property
    def classes_shown(self) -> Array:
        """A mask that the tree's `classes` index: those that have states to show."""
        return (
            np.roll(
                np.bincount(self.tree.classes[self.shown.rows] + 1, minlength=len(self.tree.nodes) + 1), -1
            )
            > 0
        )

    @cached_property
    def present(self) -> list[int]:
        """The structures that were asked for, or else those of the top level, that have states to show."""
        tree = self.tree
        asked = [node.number for node in tree.children(-1)] if self.structures is None else self.structures
        structures = sorted({number for number in asked if 0 <= number < tree.structure_count})
        return [number for number in structures if (tree.covers([number]) & self.classes_shown).any()]

    @cached_property
    def frame(self) -> Frame:
        if self.given_frame is not None:
            return self.given_frame
        result, cloud = self.result, self.shown
        axes = self.axes
        if axes is None and self.surface is not None and self.surface == result.space.surface:
            axes = result.space.surface_axes
        if (
            self.source == "orbits"
            and self.surface is None
            and self.plane is None
            and self.only_points_attract
        ):
            cloud = Cloud.merged([cloud, clouds.seeds(result).first(5000)], cloud.caption)
        return Frame.fit(result.space, cloud, self.tree.classes, axes)

    @property
    def is_spatial(self) -> bool:
        """Whether it is a 3D picture of whole orbits, and no section of them."""
        return self.frame.dimension == 3 and self.surface is None and self.plane is None

    @property
    def only_points_attract(self) -> bool:
        """A few fixed points have no extent to frame, so the picture takes that of the seeds."""
        return bool(self.present) and set(self.present) <= set(self.tree.attractors("fixed point"))

    @cached_property
    def ground(self) -> Ground | None:
        return Ground.of(self.result, self.frame)

    @cached_property
    def hidden(self) -> int | None:
        """The structure that a picture leaves out unless asked, because it would hide the others."""
        asked = self.structures is not None or self.frame.dimension < 3
        # Round a torus, what lies outside is cut away instead.
        return None if asked or len(self.present) < 2 or self.frame.bent else self.tree.background

    def uncovered(self) -> "Selection":
        """Without the `hidden` structure."""
        if self.hidden is None:
            return self
        others = [label for label in self.present if label != self.hidden]
        caption = f"{self.cloud.caption}, without structure {self.hidden}"
        return self.narrowed(structures=others, given=self.cloud.captioned(caption))

    def colouring(self, colour: Colour = None, style: Style = "points") -> Colouring:
        colour = self.colour if colour is None else colour
        if colour is None and style == "levels":
            colour = "coordinate_1"
        return Colouring.of(self.result, colour).among(self.chosen)

    def style(self, style: Style | None) -> Style:
        """The one asked for. By default, orbits that fill three dimensions are solids, and one family is tori."""
        if style is not None:
            if style not in get_args(Style):
                raise InputError(f"style: got {style!r}. {suggest(style, get_args(Style))}")
            return style
        result = self.result
        filled = self.frame.dimension == 3 == result.space.dimension and self.source == "orbits"
        if not filled or self.surface is not None or result.space.stochastic:
            return "points"
        kinds = [self.tree.nodes[number].kind for number in self.present]
        if not kinds or "attractor" in kinds or kinds == ["chaotic"]:
            return "points"
        one_family = kinds in (["tori"], ["other"]) and len(self.tree.children(-1)) == 1
        # A harmonic average changes its phase along an orbit, so a torus has no one colour.
        if one_family and not result.frequencies.any() and system_of(result):
            return "tori"
        return (
            "solids" if np.count_nonzero(result.labels[self.shown.rows] >= 0) >= _SOLID_STATES else "points"
        )

    @cached_property
    def lattice(self) -> tuple[Floats, Floats, Array] | None:
        """For seeds that form a grid in the plane, or are very many: its columns, its rows, and who is at each node."""
        if self.source != "seeds" or self.frame.dimension != 2 or self.time is not None:
            return None
        places, count = self.frame.place(self.shown.states), len(self.shown)
        # The states are shuffled, so a few of them meet every row and column of a grid.
        across, up = (np.unique(values[: 40 * math.isqrt(count)]) for values in places.T)
        if len(across) * len(up) > 4 * count and count >= _IMAGE_SEEDS:
            side = math.isqrt(count // _SEEDS_IN_A_PIXEL)
            across, up = np.linspace(places.min(axis=0), places.max(axis=0), 2 * side + 1)[1::2].T
        if min(len(across), len(up)) < 10 or len(across) * len(up) > 4 * count:
            return None
        column, row = (
            np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values)
            for nodes, values in zip((across, up), places.T, strict=True)
        )
        owners = np.full((len(up), len(across)), -1)
        owners[row, column] = self.shown.rows
        return across, up, owners
