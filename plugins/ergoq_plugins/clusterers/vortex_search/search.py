"""Seeks vortices in the whole record and then in ever shorter spans, and links what it finds."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ergoq import Array
from ergoq_plugins.clusterers.vortex_search.cores import find_cores
from ergoq_plugins.clusterers.vortex_search.growth import FEWEST, LEAST_TURNS, grow
from ergoq_plugins.clusterers.vortex_search.record import WINDOWS, Record, Span
from ergoq_plugins.clusterers.vortex_search.vortex import Vortex, as_vortex

TURNS_IN_A_SPAN = 3.0
"""The turns that are asked of a vortex in a part of the record. In any turbulent flow, many patches turn once
or twice before they are torn apart."""


def find_vortices(record: Record, least_circuits: float) -> list[Vortex]:
    """The vortices, with those that hold their members longest first. A track may be in several in turn."""
    vortices: list[Vortex] = []
    for span in _spans(record):
        is_whole = span.last - span.first == len(record.times) - 1
        least_turns = LEAST_TURNS if is_whole else TURNS_IN_A_SPAN
        for found in _search(span, _free_tracks(span, vortices), least_turns, least_circuits):
            vortices = _linked(record, vortices, found)
    return vortices


def _spans(record: Record) -> Iterator[Span]:
    """The whole, then halves, quarters and so on, each overlapping the next by half."""
    steps, parts = len(record.times) - 1, 1
    while parts == 1 or steps >= parts * WINDOWS:
        edges = np.linspace(0, steps, 2 * parts + 1).round().astype(int).tolist()
        yield from (Span(record, first, last) for first, last in zip(edges, edges[2:], strict=False))
        parts *= 2


def _free_tracks(span: Span, vortices: list[Vortex]) -> Array:
    """(N,) whether each track overlaps the span, and is in no vortex that lasts through it."""
    free = span.lasting.copy()
    for vortex in vortices:
        if vortex.alive[span.first : span.last + 1].mean() > 0.9:
            free[vortex.members] = False
    return free


def _search(span: Span, free: Array, least_turns: float, least_circuits: float) -> list[Vortex]:
    """The vortices in one span, largest first. They may overlap."""
    found = []
    for core in find_cores(span, np.flatnonzero(free), least_turns):
        if 2 * free[core[:FEWEST]].sum() < FEWEST:
            continue
        free[core[:FEWEST]] = False
        if (ranking := grow(span, core)) is None:
            continue
        count, surplus = ranking.best()
        free[ranking.rows[:count]] = False
        if vortex := as_vortex(span, ranking, least_turns, least_circuits):
            free[vortex.members] = False
            found.append((surplus, vortex))
    return [vortex for _, vortex in sorted(found, key=lambda each: -each[0])]


def _linked(record: Record, vortices: list[Vortex], new: Vortex) -> list[Vortex]:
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
        return [*vortices, new] if is_left and len(new.members) >= FEWEST else vortices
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
