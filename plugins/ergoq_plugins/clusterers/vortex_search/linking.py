"""Joins what was found of one vortex in several spans, and adds the tracks that see only a part of it."""

import dataclasses

import numpy as np

from ergoq import Array
from ergoq_plugins.clusterers.vortex_search.growth import reaches_of
from ergoq_plugins.clusterers.vortex_search.record import WINDOWS, Record, Span
from ergoq_plugins.clusterers.vortex_search.shape import Shape
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known
from ergoq_plugins.clusterers.vortex_search.vortex import Vortex


def linked(record: Record, vortices: list[Vortex], new: Vortex) -> list[Vortex]:
    """The vortices with a new one: as more of the life of those that it coincides with, or on its own."""
    same = []
    for number, old in enumerate(vortices):
        gaps = np.linalg.norm(record.surface.moves(old.centres, new.centres), axis=1)
        together = gaps < np.maximum(old.radii, new.radii)
        if not together.any():
            continue
        if 2 * together.sum() >= (old.alive & new.alive).sum() and old.spin * new.spin > 0:
            same.append(number)
        else:
            # It has merged with the older one, or split from it.
            new = _during(new, ~together)
    if not same:
        is_left = new.alive.sum() > WINDOWS / 2 or new.alive.all()
        return [*vortices, new] if is_left else vortices
    joined = vortices[same[0]]
    for other in [*(vortices[number] for number in same[1:]), new]:
        joined = _joined(joined, other)
    return [
        joined if number == same[0] else old for number, old in enumerate(vortices) if number not in same[1:]
    ]


def _during(vortex: Vortex, when: Array) -> Vortex:
    return dataclasses.replace(
        vortex,
        centres=np.where(when[:, None], vortex.centres, np.nan),
        radii=np.where(when, vortex.radii, np.nan),
        spins=np.where(when, vortex.spins, np.nan),
    )


def _joined(first: Vortex, second: Vortex) -> Vortex:
    """The first, with its life carried on by the second.

    The second's members join only if it is mostly new. Else they are those that the first holds for a while.
    """
    added = second.alive & ~first.alive
    is_new = 3 * added.sum() >= second.alive.sum()
    joining = ~np.isin(second.members, first.members) & is_new
    return Vortex(
        members=np.concatenate([first.members, second.members[joining]]),
        confidences=np.concatenate([first.confidences, second.confidences[joining]]),
        centres=np.where(added[:, None], second.centres, first.centres),
        skews=np.where(added, second.skews, first.skews),
        radii=np.where(added, second.radii, first.radii),
        spins=np.where(added, second.spins, first.spins),
        leak=max(first.leak, second.leak) if is_new else first.leak,
    )


def with_short_tracks(record: Record, vortex: Vortex) -> Vortex:
    """With the tracks that overlap only a part of its life, but in that stay within it for a whole turn."""
    first, last = np.flatnonzero(vortex.alive)[[0, -1]].tolist()
    life = Span(record, first, last, thinned=False)
    if life.lasting.all():
        return vortex
    alive = life.snapshots[vortex.alive[life.snapshots]]
    near = [record.nearest(each, vortex.centres[each], 2 * len(vortex.members)) for each in alive[::4]]
    rows = np.setdiff1d(np.concatenate(near), vortex.members)
    rows = rows[~life.lasting[rows]]
    path = (each[life.snapshots] for each in (vortex.centres, vortex.skews, vortex.radii))
    # With the vortex's radius as the scale, its outline is at the radius 1.
    shape = Shape(record, vortex.members, life.snapshots, *path)
    rows = rows[reaches_of(life, shape.radii(rows)) <= 1]
    shape = dataclasses.replace(shape, members=np.concatenate([vortex.members, rows]))
    born, gone = (record.times[each[rows].clip(first, last)] for each in record.lives)
    turns = abs(mean_of_known(shape.spins(rows), axis=1)) * (gone - born) / (2 * np.pi)
    rows = rows[turns >= 1]
    return dataclasses.replace(
        vortex,
        members=np.concatenate([vortex.members, rows]),
        confidences=np.concatenate([vortex.confidences, np.full(len(rows), vortex.confidences.min())]),
    )
