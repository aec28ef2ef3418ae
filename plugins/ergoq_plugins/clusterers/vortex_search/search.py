"""Seeks vortices in the whole record and then in ever shorter spans, and links what it finds."""

from collections.abc import Iterator

import numpy as np

from ergoq import Array
from ergoq_plugins.clusterers.vortex_search.cores import find_cores
from ergoq_plugins.clusterers.vortex_search.growth import FEWEST, LEAST_TURNS, grow
from ergoq_plugins.clusterers.vortex_search.linking import linked, with_short_tracks
from ergoq_plugins.clusterers.vortex_search.record import WINDOWS, Record, Span
from ergoq_plugins.clusterers.vortex_search.vortex import Vortex, as_vortex

_TURNS_IN_A_PART = 3.0
"""The turns that are asked of a vortex in a part of the record. In any turbulent flow, many patches turn once
or twice before they are torn apart."""
_EVIDENCE_IN_A_PART = 1.5
"""As a multiple of that asked in the whole record. There are many parts, and each gives chance another try."""
_MOST_OF_A_SPAN = 0.8


def find_vortices(record: Record, least_circuits: float) -> list[Vortex]:
    """The vortices, with those that hold their members longest first. A track may be in several in turn."""
    vortices: list[Vortex] = []
    for span in _spans(record):
        if span.last - span.first == len(record.times) - 1:
            turns, circuits = LEAST_TURNS, least_circuits
        else:
            turns, circuits = _TURNS_IN_A_PART, _EVIDENCE_IN_A_PART * least_circuits
        for found in _search(span, _free_tracks(span, vortices), turns, circuits):
            vortices = linked(record, vortices, found)
    return [with_short_tracks(record, vortex) for vortex in vortices]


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
        if vortex.alive[span.first : span.last + 1].mean() > _MOST_OF_A_SPAN:
            free[vortex.members] = False
    return free


def _search(span: Span, free: Array, least_turns: float, least_circuits: float) -> list[Vortex]:
    """The vortices in one span, best first. They may overlap."""
    found, untried = [], free.copy()
    for core in find_cores(span, np.flatnonzero(free), least_turns):
        heart = core[:FEWEST]
        if untried[heart].mean() < 0.5 or free[core].mean() < 0.5:
            continue
        untried[heart] = False
        if (ranking := grow(span, core)) is None:
            continue
        untried[ranking.rows[: ranking.best()[0]]] = False
        if (vortex := as_vortex(span, ranking, least_turns, least_circuits)) is None:
            continue
        # Few of a vortex's tracks stay together before its birth or after its death, so it is grown anew without.
        first, last = np.flatnonzero(vortex.alive)[[0, -1]].clip(span.first, span.last).tolist()
        life = Span(span.record, first, last)
        if life.duration < _MOST_OF_A_SPAN * span.duration and (wider := grow(life, vortex.members)):
            vortex = as_vortex(life, wider, least_turns, least_circuits) or vortex
        free[vortex.members] = False
        found.append((ranking.merit(), vortex))
    return [vortex for _, vortex in sorted(found, key=lambda each: -each[0])]
