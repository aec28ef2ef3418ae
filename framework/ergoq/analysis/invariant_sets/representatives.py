"""Picks orbits that cover the quotient evenly, so that every other orbit has a near twin among them.

All that is costly is then done for these alone, however many orbits there are. Each is the orbit furthest from those
picked before it, so a rare set is among the first and a crowded one takes no more than its share.
"""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import furthest_first, nearest_among, spread_out

_CANDIDATES = 2500
# Orbits of one chain are about as far from each other as from the tori beside it, within an order of magnitude.
_FAR = 10


@dataclass(frozen=True)
class Cover:
    """R representatives of some orbits.

    Attributes
    ----------
    rows : (R,)
        The representatives, as rows of the quotient.
    members : (n,)
        All the orbits, as rows of the quotient.
    owners : (n,)
        The representative of each, from 0 to R − 1.
    gaps : (n,)
        Its distance; infinite if the representative is of another class.
    floor
        Points nearer than this coincide, within their errors.
    """

    rows: Array
    members: Array
    owners: Array
    gaps: Floats
    floor: float

    def held_by(self, representatives: Array) -> Array:
        """The rows of the orbits that these stand for."""
        chosen = np.zeros(len(self.rows), bool)
        chosen[representatives] = True
        return self.members[chosen[self.owners]]


def cover(quotient: Quotient, members: Array, classes: Array, budget: int) -> Cover:
    """About `budget` representatives of `members`. An orbit is represented by one of its own class if it can be."""
    errors = np.zeros(1) if quotient.errors is None else np.nan_to_num(quotient.errors[members])
    floor = 2 * float(np.median(errors)) + quotient.resolution
    places = np.arange(len(members))
    picked, radius = _pick(quotient, members, classes, places, budget, floor)
    owners, gaps = _assign(quotient, members, classes, picked, places, own_class=True)
    # Sets too rare to be among the candidates.
    missed = np.setdiff1d(np.flatnonzero(gaps > 3 * radius), picked)
    if len(missed):
        more, _ = _pick(quotient, members, classes, missed, budget // 2, radius)
        picked = np.r_[picked, more]
        owners[missed], gaps[missed] = _assign(quotient, members, classes, picked, missed, own_class=True)
        # There may be more such sets than picks. The nearest of an orbit's class is then of another set, far away.
        others, distances = _assign(quotient, members, classes, picked, missed, own_class=False)
        is_far = gaps[missed] > _FAR * np.maximum(distances, radius)
        owners[missed[is_far]], gaps[missed[is_far]] = others[is_far], np.inf
    owners[picked] = np.arange(len(picked))
    gaps[picked] = 0
    return Cover(members[picked], members, owners, gaps, floor)


def _pick(
    quotient: Quotient, members: Array, classes: Array, among: Array, budget: int, floor: float
) -> tuple[Array, float]:
    """Places in `members`, and the furthest that any candidate then is from them."""
    among = spread_out(among, _CANDIDATES)
    rows = members[among]
    distances = quotient.between(rows, rows)
    # Each class gets a representative before any gets a second.
    distances += (classes[among, None] != classes[among]) * (4 * distances.max() + 2 * floor + 1e-300)
    picked, radius = furthest_first(distances, budget, floor)
    return among[picked], radius


def _assign(
    quotient: Quotient, members: Array, classes: Array, picked: Array, places: Array, *, own_class: bool
) -> tuple[Array, Floats]:
    """For each of `places` the nearest of `picked` in its `own_class`, or else in any class that divides its own.

    The distance is infinite where its own class is asked for, and has none.
    """
    owners, gaps = np.zeros(len(places), int), np.full(len(places), np.inf)
    order = np.argsort(classes[places], kind="stable")
    names, starts = np.unique(classes[places][order], return_index=True)
    for name, own in zip(names, np.split(order, starts[1:]), strict=True):
        dividing = name % classes[picked] == 0
        options = np.flatnonzero(classes[picked] == name if own_class else dividing | ~dividing.any())
        if len(options):
            nearest, gaps[own] = nearest_among(quotient, members[places[own]], members[picked[options]])
            owners[own] = options[nearest]
    return owners, gaps
