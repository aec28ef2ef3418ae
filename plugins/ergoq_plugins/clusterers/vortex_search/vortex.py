"""Decides whether a trapped set is a vortex, and measures its life."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ergoq import Array, Floats
from ergoq_plugins.clusterers.vortex_search.growth import FEWEST, LEAST_TURNS, Ranking
from ergoq_plugins.clusterers.vortex_search.record import Span
from ergoq_plugins.clusterers.vortex_search.shape import Shape
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known

_STANDARD_ERRORS = 4
_CORE_MEMBERS = 150
_RIM = 1.25
"""How much further than its best edge a vortex's outermost members may reach."""
_CIRCUITS_OF_DOUBT = 35
_CALIBRATION = 3
"""These two make the confidence match the share of labels that are right in the benchmarks."""
_DEAD_SPIN = 0.25
"""A vortex is dead while it turns at less than this share of its usual rate."""
_DEAD_WIDTH = 1.5
"""Or while its core is this many times as wide as usual."""


@dataclass(frozen=True)
class Vortex:
    """A vortex with n members, in a record of T snapshots. Its path is NaN while it does not exist.

    Attributes
    ----------
    members, confidences : (n,)
    centres : (T, E)
    skews : (T,)
        As in `Shape`.
    radii : (T,)
        Of the circle with the area of its outline.
    spins : (T,)
        The rate at which its inner half turns, less the record's common spin. NaN also where it is not known.
    leak
        The share of the tracks within its outline that are not members, at the worst time.
    """

    members: Array
    confidences: Floats
    centres: Floats
    skews: Array
    radii: Floats
    spins: Floats
    leak: float

    @property
    def alive(self) -> Array:
        """(T,)"""
        return ~np.isnan(self.radii)

    @property
    def spin(self) -> float:
        return float(mean_of_known(self.spins, axis=0))


def as_vortex(span: Span, ranking: Ranking, least_turns: float, least_circuits: float) -> Vortex | None:
    """The vortex that the leading tracks of a ranking make; None if the evidence is too little."""
    record = span.record
    count = ranking.best()[0]
    inner = ranking.rows[: max(FEWEST, count // 2)]
    inner = inner[:: len(inner) // _CORE_MEMBERS + 1]
    life, spins = _life(span, inner)
    if life is None:
        return None
    first, last = max(life.first, span.first), min(life.last, span.last)
    turns = _sure_turns(spins[first : last + 1], record.times[last] - record.times[first])
    # The chance that tracks stay together for no reason falls exponentially with both their number and their
    # turns, so a few tracks must turn many times, and many need turn only once.
    circuits = ranking.evidence() * turns
    if turns < least_turns or circuits < least_circuits:
        return None
    if _is_at_rest(life, spins):
        return None

    # With the centre settled, the edge goes out for as long as one in three of the tracks met is a member.
    within_rim = ranking.reaches <= _RIM * ranking.reaches[count - 1]
    count = int(ranking.surpluses(cost=0.5)[within_rim].argmax()) + 1
    edge, intruders = ranking.reaches[count - 1], ranking.intruders[count - 1]
    members = ranking.rows[:count]
    radii = ranking.shape.radii(members)
    usual = mean_of_known(radii, axis=1)
    wobbles = np.sqrt(mean_of_known((radii - usual[:, None]) ** 2, axis=1))
    within_edge = ndtr((edge - usual) / np.maximum(wobbles, 1e-9 * edge))
    is_real = -np.expm1(-circuits / _CIRCUITS_OF_DOUBT)
    # Beyond the span, only the inner tracks are known to stay.
    outlives = life.first < span.first or life.last > span.last
    centres, skews, scales = _path(life, inner if outlives else members)
    return Vortex(
        members=members,
        confidences=(within_edge * is_real) ** _CALIBRATION,
        centres=centres,
        skews=skews,
        radii=usual.max() * scales,
        spins=np.where(np.isnan(scales), np.nan, spins),
        leak=float(intruders / (intruders + ranking.circling[:count].sum())),
    )


def _life(span: Span, inner: Array) -> tuple[Span | None, Floats]:
    """The span in which the inner tracks are together and turn, and their spin (T,) throughout the record."""
    record, within = span.record, slice(span.first, span.last + 1)
    shape = Shape.round(record, inner, np.arange(len(record.times)))
    spins = mean_of_known(shape.spins(inner), axis=0)
    widths = mean_of_known(abs(shape.offsets(inner)), axis=0)
    if np.isnan(spins[within]).all():
        return None, spins
    onward = spins * np.sign(np.nansum(spins[within]))
    usual = np.nanquantile(onward[within], 0.75)
    if not usual > 0:
        return None, spins
    scores = (onward / usual).clip(-1, 1) - _DEAD_SPIN
    scores[widths > _DEAD_WIDTH * np.nanmedian(widths[within])] = -1
    # The life is the run of snapshots with the greatest total score, so noise does not cut it short.
    totals = np.concatenate([[0], np.cumsum(np.nan_to_num(scores))])
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    first = int(totals[: stop + 1].argmin())
    seen = np.flatnonzero(~np.isnan(widths))
    first, last = max(first, seen[0]), stop - 1
    # The last snapshots have no spin of their own.
    last = seen[-1] if np.isnan(scores[stop:]).all() else last
    overlaps = min(last, span.last) - max(first, span.first) >= 2
    return Span(record, int(first), int(last)) if overlaps else None, spins


def _sure_turns(spins: Floats, duration: float) -> float:
    """The least number of turns that the scatter of the spins allows."""
    spins = spins[~np.isnan(spins)]
    if len(spins) < 3:
        return 0.0
    # Differences show the noise, and not any slow change in the rate.
    error = np.sqrt(np.mean(np.diff(spins) ** 2) / 2 / len(spins))
    return float((abs(spins.mean()) - _STANDARD_ERRORS * error) * duration / (2 * np.pi))


def _is_at_rest(life: Span, spins: Floats) -> bool:
    """Whether the tracks only seem to turn because all others do, as with floats that have run aground."""
    own = (spins + life.record.common_spin)[life.first : life.last + 1]
    return bool(mean_of_known(abs(own), axis=0) * life.duration < 2 * np.pi * LEAST_TURNS / 10)


def _path(life: Span, members: Array) -> tuple[Floats, Array, Floats]:
    """The centres (T, E), skews (T,) and scales (T,), with NaN outside the life."""
    record = life.record
    shape = Shape.fit(Span(record, life.first, life.last, thinned=False), members)
    known = ~np.isnan(shape.centres[:, 0])
    centres = np.full(record.points.shape[1:], np.nan)
    skews, scales = np.zeros(len(centres), complex), np.full(len(centres), np.nan)
    for whole, part in ((centres, shape.centres), (skews, shape.skews), (scales, shape.scales)):
        whole[shape.snapshots[known]] = part[known]
    return centres, skews, scales
