"""Grows a few tracks that stay together into the whole set that is trapped with them.

Tracks are ranked by their *reach*: how far they are from the set's centre in their worst window. The first n
hold together if few other tracks ever come within the reach of the nth.
"""

from dataclasses import dataclass

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.clusterers.vortex_search.record import Span
from ergoq_plugins.clusterers.vortex_search.shape import Shape
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known

FEWEST = 5
"""The tracks in the smallest vortex: one more than the numbers that give an ellipse's centre and shape."""
LEAST_TURNS = 0.5
"""What has not gone this far round the centre has not shown that it circles. Shear alone turns a line less."""

_WOBBLE = 0.12
"""The most that the members' radii may vary in time, as a share of the set's. Two vortices taken for one
vary by more, and so does a closed box that is well stirred."""
_COUNTINGS = 7
"""At how many times in a span the intruders are sought."""
_UNSURE_UP_TO = 40
"""The ellipse of so few tracks can mislead, so more are tried even if they seem no better."""


@dataclass(frozen=True)
class Ranking:
    """The n tracks that stay nearest to the centre of a shape, by increasing reach.

    Attributes
    ----------
    rows, reaches : (n,)
    circling : (n,)
        Whether each goes round the centre.
    intruders : (n,)
        For each track, the most that are at one time within its reach, but reach further or do not circle.
    wobbles : (n,)
        How much the radii of the tracks up to each vary in time, beyond noise, over its reach.
    """

    shape: Shape
    rows: Array
    reaches: Floats
    circling: Array
    intruders: Floats
    wobbles: Floats

    @classmethod
    def about(cls, span: Span, members: Array) -> "Ranking":
        """The ranking of up to twice as many tracks, about the centre of `members`."""
        shape, most = Shape.fit(span, members), 2 * len(members) + FEWEST
        rows, countings = nearby(shape, 3 * most)
        rows = rows[span.lasting[rows]]
        radii = shape.radii(rows)
        reaches = np.where(_goes_round_an_axis(shape, rows), np.inf, reaches_of(span, radii))
        most = min(most, int(np.isfinite(reaches).sum()))
        order = np.argsort(reaches, kind="stable")
        rows, reaches = rows[order][:most], reaches[order]
        radii, noise = radii[order], shape.noise()
        intruders = _count_intruders(reaches, radii[:, countings] + noise)[:most]
        variances = mean_of_known((radii[:most] - mean_of_known(radii[:most], axis=1)[:, None]) ** 2, axis=1)
        wobbles = np.sqrt(np.maximum(np.cumsum(variances) / np.arange(1, len(rows) + 1) - noise**2, 0))
        circling = _circling(mean_of_known(shape.spins(rows), axis=1) * span.duration / (2 * np.pi))
        return cls(
            shape, rows, reaches[:most], circling, intruders + np.cumsum(~circling), wobbles / reaches[:most]
        )

    def surpluses(self, cost: float = 1.0) -> Floats:
        """(n,) members less `cost` × intruders, if each track were the last. −inf where it cannot be."""
        return np.where(
            self.circling & (self.wobbles <= _WOBBLE),
            np.cumsum(self.circling) - cost * self.intruders,
            -np.inf,
        )

    def best(self, cost: float = 1.0) -> tuple[int, float]:
        """How many leading tracks give the greatest surplus; and that surplus."""
        surpluses = self.surpluses(cost)
        if len(surpluses) < FEWEST:
            return 0, -np.inf
        count = FEWEST + int(surpluses[FEWEST - 1 :].argmax())
        return count, float(surpluses[count - 1])

    def evidence(self) -> float:
        """The greatest surplus, discounted to 0 as its members' wobble nears the limit."""
        count, surplus = self.best()
        return surplus * (1 - (self.wobbles[count - 1] / _WOBBLE) ** 2) if surplus > 0 else 0.0

    def merit(self) -> float:
        """The evidence times its share of the members, so that a clean set beats a large leaky one."""
        return self.evidence() ** 2 / max(self.best()[0], 1)


def grow(span: Span, core: Array) -> Ranking | None:
    """The ranking of most merit that fitting ever larger sets leads to; None if none has a surplus."""
    members, found, greatest = core, None, 0.0
    while True:
        ranking = Ranking.about(span, members)
        count, surplus = ranking.best()
        greatest = max(greatest, surplus)
        if surplus > 0 and (found is None or ranking.merit() > found.merit()):
            found = ranking
        size = len(members)
        if len(ranking.rows) <= size:
            break
        if size <= _UNSURE_UP_TO or members is core:
            is_promising = ranking.intruders[size - 1] <= 3 * size
        else:
            is_promising = ranking.surpluses()[size:].max() > greatest / 2
        if not is_promising:
            break
        members = ranking.rows[: max(count, size * 3 // 2)]
    if found is None:
        return None
    # The last step of growth may have overshot, or stopped short of, the set that it found.
    refitted = Ranking.about(span, found.rows[: found.best()[0]])
    return max(found, refitted, key=Ranking.merit)


def nearby(shape: Shape, count: int) -> tuple[Array, Array]:
    """The tracks that are among the `count` nearest to the centre at any of a few times; and those times."""
    known = np.flatnonzero(~np.isnan(shape.centres[:, 0]))
    if 2 * len(known) < len(shape.snapshots):
        return known[:0], known[:0]
    countings = known[np.unique(np.linspace(0, len(known) - 1, _COUNTINGS).round().astype(int))]
    near = [shape.record.nearest(shape.snapshots[each], shape.centres[each], count) for each in countings]
    return np.unique(np.concatenate(near)), countings


def reaches_of(span: Span, radii: Floats) -> Floats:
    """(n,) the root-mean-square of radii (n, S) in the worst window, so that noise counts for little."""
    return np.sqrt(np.nan_to_num(np.fmax.reduce(span.in_windows(radii**2), axis=1), nan=np.inf))


def _goes_round_an_axis(shape: Shape, rows: Array) -> Array:
    """(n,) which tracks pass the far side of a periodic axis, as in a jet. They only seem to stay near."""
    periods = shape.record.surface.periods
    if not periods.any():
        return np.zeros(len(rows), bool)
    offsets, (width, height) = shape.offsets(rows), np.where(periods, periods, np.inf)
    return ((abs(offsets.real) > 0.45 * width) | (abs(offsets.imag) > 0.45 * height)).any(axis=1)


def _circling(turns: Floats) -> Array:
    """(n,) which tracks go round the centre, from their turns beyond the common spin, innermost first.

    In a vortex that holds most tracks, the common spin is that of one of its rings. So the turns are also
    counted from those of the outermost tracks, if these go the other way.
    """
    known = turns[~np.isnan(turns)]
    if not len(known):
        return np.zeros(len(turns), bool)
    quarter = len(known) // 4 + 1
    sense = np.sign(np.median(known[:quarter]))
    behind = min(0, sense * np.median(known[-quarter:]))
    return (abs(turns) >= LEAST_TURNS) | (sense * turns - behind >= LEAST_TURNS)


def _count_intruders(reaches: Floats, radii: Floats) -> Floats:
    """(n,) from increasing reaches, and the same tracks' radii (n, K) at a few times."""
    ranks, most = np.arange(len(reaches)), np.zeros(len(reaches))
    for column in radii.T:
        present = ~np.isnan(column)
        if present.any():
            # A track intrudes from the first rank whose reach takes it in, until its own.
            starts = np.minimum(np.searchsorted(reaches, column[present]), ranks[present])
            counts = np.cumsum(np.bincount(starts, minlength=len(ranks)) - present)
            most = np.maximum(most, counts / present.mean())
    return most
