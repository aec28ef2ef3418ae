"""A few fitted tori for each family of regular orbits, as surfaces or as the curves in which a section cuts them."""

from collections.abc import Iterator, Sequence

import contourpy
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.expressions import Expression
from ergoq.interfaces.system import System
from ergoq.orbits.sections import Section
from ergoq.parallel import core_count, in_parallel, using_threads
from ergoq.views.geometry import clouds, sections
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.representatives import families, irregular
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.stored_system import turnover
from ergoq.views.geometry.tori import Torus

_SAMPLES = 8192
# The time between the samples of a flow, in turnovers. It is no simple fraction, so that they fill the torus.
_STEP = 0.2137
_SECTION_NODES = 256
# A fit may hold a hundred megabytes, and more threads would mostly wait for Python.
_MOST_THREADS = 4


def fit_tori(selection: Selection, count: int) -> list[Torus]:
    """About `count` tori, by structure and from the narrowest out.

    An orbit that lies on no smooth torus gives way to a neighbour.
    """
    result = selection.result
    if clouds.finite_time(result) or selection.source != "orbits":
        raise InputError("style: tori are fitted to orbits that go on for ever. Use points or solids here.")
    if selection.surface is not None and clouds.forced(result):
        raise InputError(
            "style: the tori of a forced flow are drawn at one phase. Take a slice, not a surface."
        )
    system = selection.system("style", "a fitted torus")
    attracting = selection.tree.members(selection.tree.attractors("torus"))
    among = selection.chosen & clouds.averaged(result) & (~irregular(result) | attracting)
    # All the orbits of an attractor lie on one torus.
    candidates = [
        rows
        for family in families(result, among, count)
        for rows in family[: 1 if attracting[family[0][0]] else None]
    ]
    found: dict[int, Torus] = {}
    tried: set[int] = set()
    for choice in range(4):
        missing = [
            index for index, rows in enumerate(candidates) if index not in found and choice < len(rows)
        ]
        wanted = {int(candidates[index][choice]): index for index in missing}
        rows = np.array([row for row in wanted if row not in tried], dtype=int)
        tried.update(wanted)
        found |= {wanted[torus.row]: torus for torus in _fitted(selection, system, rows)}
    return [found[index] for index in sorted(found)]


def _fitted(selection: Selection, system: System, rows: Array) -> list[Torus]:
    result, space = selection.result, selection.result.space
    if not len(rows):
        return []
    starts = clouds.last_states(result, rows).defined()
    if clouds.forced(result):
        starts, step = clouds.carried_to_phase(system, starts, selection.forcing_phase), space.period or 1.0
    elif space.discrete:
        step = 1.0
    else:
        step = _STEP * turnover(result, system)
    orbits = zip(starts.rows.tolist(), sections.follow(system, starts, step, _SAMPLES), strict=True)
    with using_threads(min(core_count(), _MOST_THREADS)):
        tori = in_parallel(lambda orbit: Torus.fit(orbit[0], space, orbit[1]), orbits)
    return [torus for torus in tori if torus is not None]


def curves(selection: Selection, tori: Sequence[Torus]) -> Cloud:
    """The tori that are closed curves, or else the curves in which the selection's section cuts the others."""
    return curves_of_grids(selection, grids_for_curves(selection, tori))


def grids_for_curves(selection: Selection, tori: Sequence[Torus]) -> list[tuple[int, Floats]]:
    """The row and the states (n, m, D) of each piece of the tori that give curves."""
    sectioned = selection.plane is not None or selection.surface is not None
    nodes = min(selection.resolution, _SECTION_NODES)
    return [
        (torus.row, piece) for torus in tori if torus.is_curve != sectioned for piece in torus.grid(nodes)
    ]


def curves_of_grids(selection: Selection, grids: Sequence[tuple[int, Floats]]) -> Cloud:
    frame, space = selection.frame, selection.result.space
    lines: list[tuple[int, Floats]] = []
    for row, grid in grids:
        closed = [np.concatenate([grid, grid[:1]])[:, 0]] if grid.shape[1] == 1 else _cut(selection, grid)
        lines += [(row, line) for line in closed]
    states = np.concatenate([np.empty((0, space.dimension)), *(line for _, line in lines)])
    lengths = np.array([len(line) for _, line in lines], dtype=int)
    rows = np.repeat(np.array([row for row, _ in lines], dtype=int), lengths)
    points = frame.chart(states)
    joined = ~frame.crosses_seam(points, np.roll(points, -1, axis=0))
    joined[lengths.cumsum() - 1] = False
    cloud = Cloud(states, rows, np.full(len(rows), np.nan), selection.cloud.caption, joined)
    return cloud.only(selection.holds_at(cloud) & _in_direction(selection, states))


def _cut(selection: Selection, grid: Floats) -> Iterator[Floats]:
    """The lines (P, D) on a torus (n, m, D) along which it meets the section."""
    space = selection.result.space
    grid = np.pad(grid, [(0, 1), (0, 1), (0, 0)], mode="wrap")
    plane = _plane(selection)
    heights = _heights(selection, grid)
    if plane and space.axes[plane[0]].periodic:
        # Half a turn from the plane the height jumps, which is no crossing.
        heights = np.ma.masked_where(abs(heights) > sections.offsets(space, grid, *plane)[1] / 4, heights)
    lengths = space.upper - space.lower
    for line in contourpy.contour_generator(z=heights.T, line_type="Separate", corner_mask=False).lines(0):
        # Each point lies on an edge of the grid.
        below = np.floor(np.asarray(line) + 1e-9).astype(int)
        shares = (line - below).max(axis=1, keepdims=True)
        start, end = grid[tuple(below.T)], grid[tuple((below + (line - below > 1e-9)).T)]
        states = space.wrap(
            start + shares * (end - start - lengths * np.round((end - start) / lengths) * space.periodic)
        )
        if plane:
            states[:, space.names.index(plane[0])] = plane[1]
        yield states


def _plane(selection: Selection) -> tuple[str, float] | None:
    if selection.plane is not None or selection.surface is None:
        return selection.plane
    return Section(selection.system("surface", "a section"), selection.surface).plane()


def _heights(selection: Selection, states: Floats) -> Floats:
    """Zero on the section, for states (..., D)."""
    space = selection.result.space
    if plane := _plane(selection):
        return sections.offsets(space, states, *plane)[0]
    return _formula(selection).evaluate(dict(zip(space.names, np.moveaxis(states, -1, 0), strict=True)))


def _formula(selection: Selection) -> Expression:
    return selection.result.space.formula(selection.surface or "0", "surface")


def _in_direction(selection: Selection, states: Floats) -> Array:
    """(P,) whether the flow crosses the surface at these states in the direction that was asked for."""
    if selection.surface is None or selection.direction == "both" or not len(states):
        return np.ones(len(states), bool)
    system, space = selection.system("surface", "a section"), selection.result.space
    instant = 1e-4 * turnover(selection.result, system)
    starts = Cloud(states, np.arange(len(states)), np.full(len(states), space.start), "")
    moves = sections.follow(system, starts, instant, 2)[:, 1] - states
    lengths = space.upper - space.lower
    later = states + moves - lengths * np.round(moves / lengths) * space.periodic
    before, after = (
        _formula(selection).evaluate(dict(zip(space.names, each.T, strict=True))) for each in (states, later)
    )
    return (after > before) == (selection.direction == "up")
