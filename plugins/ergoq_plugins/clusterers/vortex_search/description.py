"""Puts vortices in the terms of a result: labels, a table of evidence, paths and outlines."""

from typing import Any

import numpy as np

from ergoq import Array, Floats, Motion, Structures, Trajectories
from ergoq_plugins.clusterers.overlap import period_in_words
from ergoq_plugins.clusterers.vortex_search.growth import FEWEST
from ergoq_plugins.clusterers.vortex_search.record import Record
from ergoq_plugins.clusterers.vortex_search.sampling import Chart, other_states
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known
from ergoq_plugins.clusterers.vortex_search.vortex import Vortex

_SIDES = 32
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def as_structures(
    vortices: list[Vortex], record: Record, chart: Chart, trajectories: Trajectories
) -> Structures:
    """A track that is in several vortices in turn is labelled with the first of them in the list."""
    labels, confidence = np.full(len(record.points), -1), np.zeros(len(record.points))
    kept: list[Vortex] = []
    for vortex in vortices:
        free = labels[vortex.members] < 0
        if free.sum() >= FEWEST:
            labels[vortex.members[free]] = len(kept)
            confidence[vortex.members[free]] = vortex.confidences[free]
            kept.append(vortex)
    if not kept:
        return Structures(labels, np.zeros(0, int), [], confidence=confidence)
    facts = [_facts(vortex, record, chart) for vortex in kept]
    motion = Motion(
        times=record.times,
        centres=np.array([_centres(vortex, record, chart, trajectories) for vortex in kept]),
        outlines=np.array([_outlines(vortex, record, chart) for vortex in kept]),
    )
    evidence = {name: np.array([each[name] for each in facts]) for name in facts[0]}
    return Structures(labels, np.full(len(kept), -1), ["vortex"] * len(kept), evidence, confidence, motion)


def _facts(vortex: Vortex, record: Record, chart: Chart) -> dict[str, Any]:
    space = chart.space
    birth, death = record.times[vortex.alive][[0, -1]].tolist()
    path = vortex.centres[vortex.alive]
    travel = record.surface.travel(path)
    radius = float(np.median(vortex.radii[vortex.alive]))
    rotation = float(mean_of_known(vortex.spins + record.common_spin, axis=0)) / (2 * np.pi)

    def length(value: float) -> str:
        return f"{float(f'{value:.3g}'):g} {chart.length_unit}".rstrip()

    sense = "anticlockwise" if rotation > 0 else "clockwise"
    heading = ""
    if space.geographic:
        sense += " (cyclonic)" if rotation * path[:, 2].mean() > 0 else " (anticyclonic)"
        heading = " " + _COMPASS[round(np.angle(travel) / (np.pi / 4)) % 8]
    drift = f"drifts {length(abs(travel))}{heading}" if abs(travel) > radius / 2 else "ends where it began"
    description = (
        f"{sense} vortex of radius {length(radius)} that turns {abs(rotation) * (death - birth):.1f} times and "
        f"{drift}, {period_in_words(space, birth, death)}"
    )
    return {
        "description": description,
        "radius": radius,
        "drift": abs(travel) / (death - birth),
        "rotation": rotation,
        "leak": vortex.leak,
        "birth": birth,
        "death": death,
    }


def _centres(vortex: Vortex, record: Record, chart: Chart, trajectories: Trajectories) -> Floats:
    """(T, D) states."""
    if chart.space.dimension == 2:
        centres: Floats = np.empty((len(record.times), 2))
    else:
        centres = other_states(trajectories, vortex.members, record.times)
    centres[:, chart.axes] = chart.states(vortex.centres)
    return np.where(vortex.alive[:, None], centres, np.nan)


def _outlines(vortex: Vortex, record: Record, chart: Chart) -> Floats:
    """(T, P, 2) closed ellipses, each in one piece about its centre even where an axis wraps round."""
    if chart.axes != [0, 1]:
        return np.zeros((len(record.times), 0, 2))
    circle: Array = np.exp(2j * np.pi * (np.arange(_SIDES + 1) % _SIDES) / _SIDES)
    sizes = abs(vortex.skews)[:, None]
    stretch = ((1 + sizes) / (1 - sizes)) ** 0.25
    direction = np.exp(0.5j * np.angle(vortex.skews))[:, None]
    circle = circle * direction.conj()
    offsets = vortex.radii[:, None] * direction * (circle.real * stretch + 1j * circle.imag / stretch)
    outlines = chart.states(record.surface.displaced(vortex.centres[:, None], offsets))
    if chart.space.geographic:
        middle = chart.states(vortex.centres)[:, None, 0]
        outlines[..., 0] = (outlines[..., 0] - middle + 180) % 360 - 180 + middle
    return outlines
