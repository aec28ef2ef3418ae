"""The chance that each orbit is in the structures that it was given.

It is a product of chances, one for each way in which a label goes wrong.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from ergoq.analysis.invariant_sets.chaos import ChaoticSet
from ergoq.arrays import Array, Floats
from ergoq.interfaces.averager import REGULAR
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import nearest_among, spread_out
from ergoq.orbits import stretching
from ergoq.orbits.examination import Orbits
from ergoq.structures import Structures

_NEIGHBORS, _MOST_SEEDS, _MOST_DIMENSIONS = 6, 20_000, 8


def estimate(quotient: Quotient, orbits: Orbits, tree: Structures, chaotic_sets: list[ChaoticSet]) -> Floats:
    top = tree.top_labels()
    # Laplace's rule of succession: a structure of few orbits may itself be a mistake, and no number makes it certain.
    sizes = np.append(tree.sizes(), 0)
    chance = (sizes[tree.labels] + 1) / (sizes[tree.labels] + 2)
    if tree.parents.size > 1:
        chance *= _truly_regular(orbits)
        chance *= 1 - 0.1 * _foreign_neighbours(orbits, tree.labels, top)
    for found in chaotic_sets:
        chance[found.rows] *= _not_stuck(quotient, found, top)
    return np.where(top < 0, 0.0, chance)


def _truly_regular(orbits: Orbits) -> Floats:
    """An orbit that stretched errors beyond shear is near a separatrix, sticky, or on a fractal basin boundary.

    Halfway from there to chaos, its fate hangs on the integrator's last digits and the label is no better than even.
    """
    stability = orbits.stability
    excess = (stability.sensitivity - stretching.SHEAR) / (stretching.CHAOS - stretching.SHEAR)
    return np.where(stability.regularity == REGULAR, 1 - 0.55 * expit(8 * excess - 0.5), 1.0)


def _foreign_neighbours(orbits: Orbits, labels: Array, top: Array) -> Floats:
    """(N,) the share of the nearest seeds that are in other top-level structures. Errors gather at the borders."""
    places = np.nan_to_num(orbits.follower.places(orbits.initial_states[:, None])[:, 0])
    if places.shape[1] > _MOST_DIMENSIONS or len(places) <= _NEIGHBORS:
        return np.zeros(len(labels))
    others = spread_out(np.arange(len(places)), _MOST_SEEDS)
    neighbours = others[KDTree(places[others]).query(places, _NEIGHBORS + 1)[1][:, 1:]]
    return np.mean(top[neighbours] != top[:, None], axis=1)


def _not_stuck(quotient: Quotient, found: ChaoticSet, top: Array) -> Floats:
    """A chaotic orbit whose averages are nearer to another structure's than to its own may belong to that one."""
    own = np.bincount(top[found.rows] + 1).argmax() - 1
    others = spread_out(np.flatnonzero((top != own) & (top >= 0)), 1000)
    if not len(others):
        return np.ones(len(found.rows))
    some = spread_out(found.rows, 200)
    central = some[
        np.argsort(np.median(quotient.between(some, some), axis=1), kind="stable")[: len(some) // 2 + 1]
    ]
    home = nearest_among(quotient, found.rows, central)[1]
    away = nearest_among(quotient, found.rows, others)[1]
    return 1 - 0.5 * (home / np.maximum(home + away, 1e-300)) ** 2
