"""What is drawn on top of a picture: the structures' numbers, attractors, and the paths and outlines of vortices."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import camera, clouds
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.moving import Moving
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.stored_system import system_of
from ergoq.views.geometry.surfaces import Drawing
from ergoq.views.geometry.tree import Tree

_MOST_NUMBERS, _MOST_WITH_CHILDREN = 60, 14
_CELLS, _MOST_STATES = 48, 60_000
# A Gaussian average over a cell or two, along one side of the grid.
_SMOOTHING = np.exp(-(np.subtract.outer(np.arange(_CELLS), np.arange(_CELLS)) ** 2) / 4.5) / np.sqrt(
    4.5 * np.pi
)
# An attractor that meets no more than so many cells of a fine grid is a fixed point or a cycle of a map.
_SPOT_GRID, _MOST_SPOTS = 100, 16


@dataclass(frozen=True)
class Number:
    """Where a structure's number stands. It is written `beside` a structure that it would cover."""

    number: int
    place: Floats
    beside: bool


@dataclass(frozen=True)
class Marks:
    """Places (P, d) in the picture, by the number of their structure. A row of NaN breaks a line.

    Attributes
    ----------
    spots
        Attractors that are a few points.
    attractors
        The states of the other attractors, to be drawn over their basins.
    paths
        Of the centres of structures that move.
    outlines
        At the picture's time.
    absent
        Of vortices that do not exist at that time, at their birth or death.
    """

    numbers: list[Number]
    spots: dict[int, Floats]
    attractors: dict[int, Floats]
    paths: dict[int, Floats]
    outlines: dict[int, Floats]
    absent: dict[int, Floats]

    @classmethod
    def of(cls, drawing: Drawing) -> "Marks":
        selection = drawing.selection
        frame, tree = selection.frame, selection.tree
        if frame.dimension == 1:
            return cls([], {}, {}, {}, {}, {})
        spots, attractors = _attractors(selection)
        moving = Moving(selection)
        places, classes = _visible(drawing)
        screen = camera.on_screen(frame, places) if frame.dimension == 3 else camera.drawn(frame, places)
        numbers = {each.number: each for each in place_numbers(tree, places, screen, classes)}
        if moving.index is not None:
            numbers = {number: each for number, each in numbers.items() if number not in moving.numbers}
            numbers |= {
                number: Number(number, place, beside=False) for number, place in moving.centres().items()
            }
        numbers |= {number: Number(number, own[0], beside=True) for number, own in spots.items()}
        return cls(list(numbers.values()), spots, attractors, moving.paths(), *moving.outlines())


def place_numbers(tree: Tree, places: Floats, screen: Floats, classes: Array) -> list[Number]:
    """Each number goes where its structure is most alone, and clear of the others.

    `screen` (P, 2) is where the `places` are seen, with sides in proportion. A third column is their nearness.
    """
    if not len(places):
        return []
    corner, size = screen[:, :2].min(axis=0), max(float(np.ptp(screen[:, :2], axis=0).max()), 0.5)
    across, up = ((screen[:, :2] - corner) / size * (_CELLS - 1)).round().astype(int).T
    cells = across * _CELLS + up
    in_front = np.ones(len(cells), bool)
    if screen.shape[1] == 3:
        nearest = np.full(_CELLS**2, -np.inf)
        np.maximum.at(nearest, cells, screen[:, 2])
        in_front = screen[:, 2] > nearest[cells] - 0.05
    totals = np.maximum(np.bincount(cells[in_front], minlength=_CELLS**2), 1)
    free, numbers = np.ones((_CELLS, _CELLS)), []
    free[[0, 1, -2, -1]] = free[:, [0, 1, -2, -1]] = 0.3
    nodes = [node for node in tree.highlights(_MOST_WITH_CHILDREN) if node.number < tree.structure_count]
    nodes = sorted(nodes, key=lambda node: (node.depth, -node.size))[:_MOST_NUMBERS]
    # The small structures have least choice, so they choose first.
    for node in sorted(nodes, key=lambda node: (node.depth, node.size)):
        own = tree.covers([node.number])[classes]
        # A number on one of its chains would be taken for that of the chain.
        chains = [each.number for each in tree.below(node.number) if not tree.is_band(each)]
        own = between if chains and (between := own & ~tree.covers(chains)[classes]).any() else own
        own = np.flatnonzero(own & in_front if (own & in_front).any() else own)
        shares = (np.bincount(cells[own], minlength=_CELLS**2) / totals).reshape(free.shape)
        room = _SMOOTHING @ np.minimum(shares, 1) @ _SMOOTHING
        scores = (room * free * np.minimum(shares, 1)).ravel()
        if not len(own) or (node.depth and free.flat[scores.argmax()] < 0.3):
            continue
        best = own[scores[cells[own]].argmax()]
        numbers.append(Number(node.number, places[best], beside=bool(room.flat[cells[best]] < 0.3)))
        free[max(across[best] - 2, 0) : across[best] + 3, max(up[best] - 2, 0) : up[best] + 3] *= 0.01
    return numbers


def numbers_in_quotient(tree: Tree, places: Floats, rows: Array) -> list[Number]:
    """Beside the points (P, d) of the trajectories `rows`."""
    screen = places[:, :2] / np.maximum(np.ptp(places[:, :2], axis=0), 1e-300) if len(rows) else places
    found = place_numbers(tree, places, screen, tree.classes[rows])
    return [Number(each.number, each.place, beside=True) for each in found]


def _visible(drawing: Drawing) -> tuple[Floats, Array]:
    """The places that are drawn within the frame, and their classes."""
    frame = drawing.selection.frame
    parts = [drawing.dots.first(_MOST_STATES), *([] if drawing.lines is None else [drawing.lines])]
    places = [frame.place(each.states) for each in parts] + [
        each.points[:, : frame.dimension] for each in drawing.surfaces
    ]
    tree = drawing.selection.tree
    classes = np.concatenate(
        [tree.classes[each.rows] for each in parts] + [each.classes(tree) for each in drawing.surfaces]
    )
    within = (abs(frame.to_unit(np.concatenate(places)) - 0.5) <= 0.501).all(axis=1)
    return np.concatenate(places)[within], classes[within]


def _attractors(selection: Selection) -> tuple[dict[int, Floats], dict[int, Floats]]:
    result, frame, tree = selection.result, selection.frame, selection.tree
    among = clouds.attracted(result) & selection.chosen
    over_basins = selection.source == "seeds" and selection.time is None and selection.plane is None
    if not among.any() or not (over_basins or selection.source == "orbits"):
        return {}, {}
    if not over_basins:
        cloud = selection.shown.only(among[selection.shown.rows])
    elif clouds.forced(result):
        cloud = clouds.at_phase(result, system_of(result), among, _MOST_STATES, clouds.seed_phase(result))
    else:
        cloud = clouds.orbits(result, among, _MOST_STATES)
    spots, spread = {}, {}
    for number in np.unique(tree.classes[cloud.rows]).tolist()[:_MOST_NUMBERS]:
        places = frame.place(cloud.states[tree.classes[cloud.rows] == number][:4000])
        if (own := _spots(frame, places)) is not None:
            spots[number] = own
        elif over_basins and frame.dimension == result.space.dimension:
            spread[number] = places
    return spots, spread


def _spots(frame: Frame, places: Floats) -> Floats | None:
    """The few points on which nearly all `places` lie, if there are such."""
    unit = frame.to_unit(places)
    spots: list[Floats] = []
    while len(unit) > 0.1 * len(places) and len(spots) <= _MOST_SPOTS:
        cells = np.floor(unit * _SPOT_GRID) @ (4.0 * _SPOT_GRID) ** np.arange(frame.dimension)
        values, counts = np.unique(cells, return_counts=True)
        centre = np.median(unit[cells == values[counts.argmax()]], axis=0)
        distances = abs(unit - centre).max(axis=1) * _SPOT_GRID
        # A small closed curve has no crowd at a centre.
        if (distances < 0.5).sum() < 0.6 * (distances < 3).sum():
            return None
        spots.append(frame.bounds[0] + centre * np.ptp(frame.bounds, axis=0))
        unit = unit[distances >= 3]
    return np.array(spots) if len(spots) <= _MOST_SPOTS else None
