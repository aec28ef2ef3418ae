"""The pictures that suit a result, which the report, the overview and a notebook share."""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.geometry import clouds, films, sections
from ergoq.views.geometry.clouds import Cloud, Direction
from ergoq.views.geometry.frame import Frame, separating_axes, separating_pair, separation
from ergoq.views.geometry.quotient_points import sample
from ergoq.views.geometry.selection import Selection, Style
from ergoq.views.geometry.stored_system import system_of
from ergoq.views.geometry.surfaces import Drawing
from ergoq.views.geometry.tree import Tree

_SOLID_STATES, _FLAT_STATES, _TRACK_STATES, _RESOLUTION = 500_000, 70_000, 60_000, 64
# The states that make an orbit look like a curve: of a map or a section, and of a flow in the plane.
_CURVE_STATES, _PLANAR_FLOW_STATES = 500, 1200
_SAMPLED = 30_000
_FILM_FRAMES, _FILM_TRAJECTORIES, _PHASES, _PHASE_STATES = 48, 15_000, 12, 20_000
# So many seeds in a plane make a sharper picture than the orbits do. So few tracks are better seen whole.
_DENSE_SEEDS, _FEW_TRACKS = 20_000, 400


@dataclass(frozen=True, eq=False)
class View:
    """A picture under a short name.

    Attributes
    ----------
    film
        Makes the same picture at each step of a slider, if it has one.
    slider
        What the slider moves: `time` or `phase`.
    """

    name: str
    drawing: Drawing
    film: Callable[[], list[Drawing]] | None = None
    slider: str = ""

    @property
    def selection(self) -> Selection:
        return self.drawing.selection


class DefaultViews:
    """Each picture is worked out when it is first asked for, and is None if it does not suit the result."""

    def __init__(self, result: Result) -> None:
        self.result, self.space, self.tree = result, result.space, Tree.of(result)
        self.finite = clouds.finite_time(result)
        self.attracting = 2 * clouds.attracted(result).sum() > (result.labels >= 0).sum()

    @cached_property
    def first(self) -> list[View]:
        """The main picture, and the one to stand beside it if one cannot show everything."""
        if self.finite:
            few = not self.tree.structure_count or (
                self.space.step is not None and len(self.result) <= _FEW_TRACKS
            )
            ranked = [self.tracks if few else None, self.film, self.seeds]
            return [each for each in ranked if each][
                : 2 if few or len(self.result) > _FILM_TRAJECTORIES else 1
            ]
        escapes = len(self.tree.nodes) > self.tree.structure_count
        if self.space.dimension == 1 or self.orbits is None or (not self.tree.structure_count and escapes):
            return [self.seeds]
        if self.attracting:
            # The basins have the attractors marked on them, which is all that there is to see of points in a plane.
            points = self.orbits.selection.only_points_attract and self.orbits.selection.frame.dimension < 3
            return [self.seeds] if points else [self.orbits, self.seeds]
        if self.space.dimension > 3 or self.space.surface:
            main = (self.sections[0] if self.sections else None) or self.projection or self.orbits
            return [main, self.seeds] if escapes else [main]
        if self.orbits.selection.frame.dimension == 3:
            # Both take long, and mostly in compiled code. What they share is found first.
            system_of(self.result)
            self._many_orbits.cloud  # noqa: B018
            with ThreadPoolExecutor(1) as pool:
                solids = pool.submit(lambda: self.solids)
                beside = self.sections[0] if self.sections else self.seeds
                return [solids.result() or self.orbits, beside]
        if len(self.result) >= _DENSE_SEEDS and self.seeds.selection.frame.dimension == 2:
            return [self.seeds]
        return [self.orbits, self.seeds] if escapes else [self.orbits]

    @cached_property
    def all(self) -> list[View]:
        others = [
            self.solids,
            *self.sections,
            self.projection,
            self.orbits,
            self.film,
            self.tracks,
            self.seeds,
        ]
        return [*self.first, *(each for each in others if each and each not in self.first)]

    @property
    def flat(self) -> View:
        """The best picture for a map of some quantity."""
        ranked = [self.seeds] if self.finite or self.attracting else self.all
        return next((each for each in ranked if each.selection.frame.dimension < 3), ranked[0])

    @cached_property
    def sampled(self) -> Array:
        """(N,) the trajectories that are drawn one by one, which in a large run are not all."""
        sampled = np.zeros(len(self.result), bool)
        sampled[sample(self.result, _SAMPLED)] = True
        return sampled

    @cached_property
    def _followed(self) -> Array:
        """(N,) those whose orbits are drawn."""
        among = clouds.averaged(self.result)
        return among & self.sampled if (among & self.sampled).any() else among

    @cached_property
    def groups(self) -> Array:
        """(N,) what a projection should keep apart: the structures, or if there is one, the ends of its quotient."""
        if len(self.tree.nodes) > 1 or not self.result.coordinates.shape[1]:
            return self.tree.classes
        first = np.nan_to_num(self.result.coordinates[:, 0])
        return np.searchsorted(np.quantile(first, [0.25, 0.5, 0.75]), first)

    @property
    def _map_axes(self) -> tuple[str, ...] | None:
        return self.space.names[:2] if self.space.geographic else None

    @cached_property
    def seeds(self) -> View:
        selection = Selection(self.result, "seeds", axes=self._map_axes)
        if selection.frame.dimension == 3 and not self.finite:
            selection = selection.narrowed(axes=separating_pair(self.space, selection.cloud, self.groups))
        if not self.attracting:
            return View("Seeds", Drawing.of(selection, "points"))
        cloud, frame = selection.cloud.captioned("Basins: initial conditions by attractor"), selection.frame
        if frame.dimension == self.space.dimension == 2 and not self.finite:
            # The attractors are drawn on top, and may reach beyond the seeds.
            both = Cloud.merged([cloud.first(_SAMPLED), self._orbit_states], "")
            frame = Frame.fit(self.space, both, self.tree.classes, self._map_axes)
        return View("Basins", Drawing.of(selection.narrowed(given=cloud, given_frame=frame), "points"))

    @cached_property
    def film(self) -> View | None:
        if not self.finite or self.space.dimension == 1:
            return None
        with contextlib.suppress(InputError):
            selection = Selection(self.result, axes=self._map_axes)
            stills = films.through_time(selection, _FILM_FRAMES, _FILM_TRAJECTORIES)
            return View("Film", stills[films.opening_frame(stills)], lambda: stills, "time")
        return None

    @cached_property
    def tracks(self) -> View | None:
        if not self.finite or self.space.dimension == 1:
            return None
        return _view("Tracks", Selection(self.result, "tracks", limit=_TRACK_STATES, axes=self._map_axes))

    @cached_property
    def _many_orbits(self) -> Selection:
        return Selection(
            self.result, "orbits", resolution=_RESOLUTION, limit=_SOLID_STATES, axes=self._map_axes
        )

    @cached_property
    def orbits(self) -> View | None:
        if self.finite:
            return None
        selection = Selection(self.result, "orbits", given=self._orbit_states, axes=self._map_axes)
        return self._with_phases(_view("Attractors" if self.attracting else "Orbits", selection))

    @cached_property
    def _orbit_states(self) -> Cloud:
        result, space, among = self.result, self.space, self._followed
        steady_flow = space.autonomous and not space.discrete
        needs_system = clouds.forced(result) or (steady_flow and self.attracting)
        system = system_of(result) if needs_system else None
        if not (self.attracting or space.stochastic or space.dimension == 1):
            each = _PLANAR_FLOW_STATES if steady_flow and space.dimension == 2 else _CURVE_STATES
            return sections.sparse_orbits(result, system, among, _FLAT_STATES, each)
        if clouds.forced(result):
            return clouds.at_phase(result, system, among, _FLAT_STATES, clouds.seed_phase(result))
        only_attractors = clouds.attracted(result)[result.labels >= 0].all()
        if system is not None and only_attractors and space.dimension > 1:
            return sections.attractor_tracks(result, system, among)
        return clouds.orbits(result, among, _FLAT_STATES)

    @cached_property
    def projection(self) -> View | None:
        if self.space.dimension < 4 or self.orbits is None or self.orbits.selection.frame.dimension < 3:
            return None
        pair = separating_pair(self.space, self._orbit_states, self.groups)
        cloud = self._orbit_states.captioned(
            f"{self._orbit_states.caption}, projected on {' and '.join(pair)}"
        )
        selection = Selection(self.result, "orbits", given=cloud, axes=pair)
        return self._with_phases(_view("Projection", selection))

    @cached_property
    def solids(self) -> View | None:
        if self.space.dimension != 3 or self.orbits is None or self.attracting:
            return None
        view = _view("Solids", self._many_orbits, None)
        if view is None or not view.drawing.surfaces:
            return None
        return View("Tori" if view.drawing.style == "tori" else "Solids", view.drawing)

    @cached_property
    def sections(self) -> list[View]:
        """On the system's own surface, and on a plane across each of three axes. The best is first."""
        space = self.space
        if self.orbits is None or (self.orbits.selection.frame.dimension < 3 and not space.surface):
            return []
        if self.attracting and space.dimension > 3 and not space.surface:
            return []
        cloud = self._orbit_states
        names = sorted(separating_axes(space, cloud, self.groups)[:3], key=space.names.index)
        planes = sections.planes(self.result, cloud, names)
        if not space.autonomous or space.discrete or system_of(self.result) is None:
            slices = [
                self._slice(*plane, best=plane == planes[0]) for plane in planes if space.dimension == 3
            ]
            return [each for each in slices if each]
        return self._true_sections(planes)

    def _true_sections(self, planes: list[tuple[str, float]]) -> list[View]:
        space = self.space
        direction: Direction = "both" if space.dimension == 3 else "up"
        surfaces: list[tuple[str, Direction]] = [(space.surface, "up")] if space.surface else []
        surfaces += [(f"{name} - {value!r}", direction) for name, value in planes]
        found: dict[str, View] = {}
        for formula, way in surfaces:
            # One is drawn in full, and the others with fewer orbits. In many dimensions each costs more.
            limit = _FLAT_STATES // (3 if found else 1) // math.ceil(space.dimension / 6)
            if view := self._section(formula, way, limit):
                found.setdefault(view.name, view)
        if space.dimension == 3 or space.surface:
            return list(found.values())

        def parting(view: View) -> float:
            return separation(space, view.selection.shown, self.groups, view.selection.frame.box.names)

        return sorted(found.values(), key=parting, reverse=True)

    def _section(self, formula: str, direction: Direction, limit: int) -> View | None:
        result, system = self.result, system_of(self.result)
        assert system is not None
        try:
            section = sections.section_of(result, system, formula, direction)
            cloud = sections.sparse_section(result, section, self._followed, limit, _CURVE_STATES)
        except InputError:
            return None
        if len(cloud) < 100:
            return None
        selection = Selection(result, surface=formula, direction=direction, given=cloud)
        if selection.frame.dimension == 3:
            selection = selection.narrowed(axes=separating_pair(self.space, cloud, self.groups))
        return _view(cloud.caption.removeprefix("Poincaré section on "), selection)

    def _slice(self, name: str, value: float, *, best: bool) -> View | None:
        """The orbit of a map never lands on a plane. Tori are cut exactly, and of the rest the states near it serve."""
        try:
            selection = self._many_orbits.slice(name, value)
        except InputError:
            return None
        title = f"{name} = {value:.4g}"
        if not best:
            return _view(title, selection.narrowed(given=selection.cloud.first(_FLAT_STATES // 3)))
        return self._with_phases(
            (None if self.attracting else _view(title, selection, "tori")) or _view(title, selection)
        )

    def _with_phases(self, view: View | None) -> View | None:
        if view is None or not clouds.forced(self.result) or system_of(self.result) is None:
            return view
        drawing, selection = view.drawing, view.selection
        if selection.unsliced is None:
            drawing = Drawing.of(selection.narrowed(given=selection.cloud.first(_PHASE_STATES)), "points")
        return View(view.name, view.drawing, lambda: films.through_phases(drawing, _PHASES), "phase")


def _view(name: str, selection: Selection, style: Style | None = "points") -> View | None:
    try:
        return View(name, Drawing.of(selection, style))
    except InputError:
        return None
