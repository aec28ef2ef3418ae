"""A selection at a sequence of times or forcing phases, all in one frame."""

from collections.abc import Iterator

import numpy as np

from ergoq.arrays import Floats
from ergoq.errors import InputError
from ergoq.interfaces.system import System
from ergoq.views.geometry import clouds, positions, sections
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.nested_tori import curves_of_grids, grids_for_curves
from ergoq.views.geometry.quotient_points import sample
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.surfaces import Drawing

_FRAMED_STATES, _TORUS_NODES = 4000, 64


def through_time(selection: Selection, most_frames: int, most_trajectories: int) -> list[Drawing]:
    """The positions of the trajectories. If there are vortices, the frame keeps to them and to the seeds."""
    result = selection.result
    if selection.surface is not None or selection.plane is not None or selection.phase is not None:
        raise InputError("film: one through time shows the trajectories themselves, and no section or slice")
    rows = sample(result, most_trajectories)
    rows = rows[selection.chosen[rows]]
    if not len(rows):
        raise InputError("film: no trajectory is left to draw")
    times = positions.film_times(result, most_frames)
    stills = positions.at_times(result, rows, times)
    vortices = selection.tree.members(selection.tree.of_kind("vortex")) & selection.chosen
    framed = [each.only(vortices[each.rows]) if vortices.any() else each for each in stills]
    frame = _frame(selection, [stills[0], *(each.first(_FRAMED_STATES) for each in framed)])
    return [
        Drawing.of(selection.narrowed(show="seeds", given=cloud, given_frame=frame, time=time), "points")
        for cloud, time in zip(stills, times.tolist(), strict=True)
    ]


def opening_frame(stills: list[Drawing]) -> int:
    """The earliest in which most vortices exist, or if there are none, nearly as many tracks as in any."""
    motion = stills[0].selection.result.motion
    counts = np.array([len(each.dots) for each in stills])
    if motion is None:
        return int(np.argmax(counts >= 0.9 * counts.max()))
    existing = np.isfinite(motion.centres[..., 0]).sum(axis=0)
    times = np.array([each.selection.time for each in stills])
    return int(existing[abs(motion.times - times[:, None]).argmin(axis=1)].argmax())


def through_phases(drawing: Drawing, count: int) -> list[Drawing]:
    """A stroboscopic section or a slice of it through one period. The flow carries its points and its curves."""
    selection = drawing.selection
    result, space = selection.result, selection.result.space
    if not clouds.forced(result) or selection.source != "orbits" or selection.surface is not None:
        raise InputError(
            "film: one through the forcing phase needs the orbits of a forced system, and no surface"
        )
    system = selection.system("film", "a film through the forcing phase")
    start, source = selection.forcing_phase, selection.unsliced or selection.cloud
    if drawing.tori:
        source = source.only(np.isin(source.rows, drawing.dots.rows))
    grids = grids_for_curves(
        selection.narrowed(resolution=min(selection.resolution, _TORUS_NODES)), drawing.tori
    )
    moved_grids = _grids_through_period(system, grids, start, count)
    moved_states = sections.through_period(system, source.states, start, count)

    stills = []
    for step, (own_grids, states) in enumerate(zip(moved_grids, moved_states, strict=True)):
        phase = start + step / len(moved_states)
        caption = clouds.phase_caption(result, phase)
        cloud = Cloud(states.astype(float), source.rows, source.times, caption).defined()
        if selection.plane is not None:
            cloud = sections.slab(space, cloud, *selection.plane, max(len(drawing.dots), 1))
        still = selection.narrowed(given=cloud, given_frame=selection.frame, phase=phase, unsliced=None)
        lines = curves_of_grids(still, own_grids) if grids else None
        stills.append(Drawing(still, drawing.style, cloud.caption, still.shown, lines))
    parts = [each.dots.first(5 * _FRAMED_STATES) for each in stills] + [
        each.lines for each in stills if each.lines
    ]
    frame = _frame(selection, parts)
    return [each.reframed(frame) for each in stills]


def _grids_through_period(
    system: System, grids: list[tuple[int, Floats]], phase: float, count: int
) -> Iterator[list[tuple[int, Floats]]]:
    """The grids of some tori at each phase. They are carried all at once, which is far quicker."""
    dimension = system.space().dimension
    flat = [grid.reshape(-1, dimension) for _, grid in grids]
    ends = np.cumsum([len(each) for each in flat], dtype=int)
    for states in sections.through_period(
        system, np.concatenate([np.empty((0, dimension)), *flat]), phase, count
    ):
        parts = np.split(states.astype(float), ends)
        yield [(row, part.reshape(grid.shape)) for (row, grid), part in zip(grids, parts, strict=False)]


def _frame(selection: Selection, parts: list[Cloud]) -> Frame:
    cloud = Cloud.merged(parts, "")
    if not len(cloud):
        raise InputError("film: no state is left to draw")
    return Frame.fit(selection.result.space, cloud, selection.tree.classes, selection.axes)
