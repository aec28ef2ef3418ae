"""Groups chaotic orbits into ergodic sets.

Their averages converge too slowly to compare, and an orbit that sticks to an island seems far from its own sea. But
orbits of one set visit the same places: the nearest neighbour of a sample is as often another's sample as its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.regular import starting_places
from ergoq.analysis.invariant_sets.shapes import Shape
from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import furthest_first, nearest_among, nearest_by_products, spread_out
from ergoq.orbits import stretching
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower
from ergoq.parallel import thread_count

_TYPICAL, _UNUSUAL = 96, 96
_SAMPLES, _CIRCUITS = 192, 600
# The share of its samples with a neighbour in another group, from which a group is not a set of its own. Two sets
# that only border on each other have such samples along the border alone.
_MINGLED = 0.1
_TREE_UP_TO = 8
# For the Lyapunov exponents: orbits in all, and at least in each set; and how long they are followed.
_TESTED, _FEWEST_TESTED, _CIRCUITS_TESTED = 48, 8, 100
# The most that the logarithm of a volume may change in a circuit, on average, for it to count as kept.
_VOLUME_KEPT = 0.005


@dataclass(frozen=True)
class ChaoticSet:
    """Attributes
    ----------
    rows
        Its orbits.
    sampled
        Those of them that were followed further.
    shape
    is_attractor
    exponent
        The largest Lyapunov exponent.
    """

    rows: Array
    sampled: Array
    shape: Shape
    is_attractor: bool
    exponent: float


def find_chaotic_sets(quotient: Quotient, orbits: Orbits, rows: Array) -> list[ChaoticSet]:
    """Largest first. Orbits that leave or fail later on are in none, unless they are like some that stay."""
    sampled = _choose(quotient, rows)
    states = orbits.map(_sample, orbits.final_states[sampled], size=64)
    places = orbits.follower.places(states)
    whole = np.isfinite(places).all(axis=(1, 2))
    sampled, states, places = sampled[whole], states[whole], places[whole]
    if not len(sampled):
        return []
    groups = _mingled_groups(places)
    owners = nearest_among(quotient, rows, sampled)[0]
    owners[np.searchsorted(rows, sampled)] = np.arange(len(sampled))
    found = []
    sets = [rows[groups[owners] == group] for group in range(groups.max() + 1)]
    # At random among all members, since the unusual ones are those that stick and so stretch least.
    tested = [spread_out(each, max(_FEWEST_TESTED, _TESTED * len(each) // len(rows))) for each in sets]
    spectra = stretching.exponents(
        orbits.follower, orbits.final_states[np.concatenate(tested)], _CIRCUITS_TESTED
    )
    for group, spectrum in enumerate(np.split(spectra, np.cumsum([len(each) for each in tested])[:-1])):
        own = np.flatnonzero(groups == group)
        some = spread_out(np.arange(len(own) * _SAMPLES), 4096)
        shape = Shape(np.concatenate(states[own])[some], np.concatenate(places[own])[some])
        members = sets[group]
        spectrum = spectrum[~np.isnan(spectrum[:, 0])]
        is_attractor = _shrinks_volumes(orbits.follower, spectrum)
        if is_attractor is None:
            is_attractor = _started_away(orbits, members, places[own])
        exponent = float(np.mean(spectrum[:, 0])) if len(spectrum) else np.nan
        found.append(ChaoticSet(members, sampled[own], shape, is_attractor, exponent))
    return sorted(found, key=lambda each: -len(each.rows))


def is_part_of(small: ChaoticSet, large: ChaoticSet, orbits: Orbits) -> bool:
    """Whether the `large` set covers the `small` one, or two orbits that are now in the small one started in it.

    A partial barrier can hold orbits for longer than they are followed, but those have crossed it.
    """
    if small.shape.reach(large.shape) < 2 * large.shape.spacing:
        return True
    starts = starting_places(orbits, small.sampled)
    to_small, to_large = (shapes.nearest(starts, each.shape.places)[1] for each in (small, large))
    crossed = (to_small > 3 * small.shape.spacing) & (
        to_large < np.minimum(to_small, 2 * large.shape.spacing)
    )
    return bool(crossed.sum() >= 2) and not large.is_attractor


def _choose(quotient: Quotient, rows: Array) -> Array:
    """Some at random, and then each time the one least like any chosen, so that a rare set is not missed."""
    typical = spread_out(rows, _TYPICAL)
    gaps = nearest_among(quotient, rows, typical)[1]
    furthest = np.argsort(-gaps, kind="stable")[: 10 * _UNUSUAL]
    candidates, most = rows[furthest], min(_UNUSUAL, len(rows) - len(typical))
    unusual, _ = furthest_first(quotient.between(candidates, candidates), most, gaps=gaps[furthest])
    return np.union1d(typical, candidates[unusual])


def _sample(follower: Follower, states: Floats) -> Floats:
    """At random times, some circuits apart, so that a sample's nearest neighbour is not just the next one."""
    unit = follower.interval or follower.turnover / 64
    count = max(round(follower.time_of(_CIRCUITS) / unit), 2 * _SAMPLES)
    ticks = np.sort(np.random.default_rng(0).choice(np.arange(count // 8, count), _SAMPLES, replace=False))
    return follower.follow(states, unit * np.r_[0, ticks])[:, 1:]


def _mingled_groups(places: Floats) -> Array:
    """(n,) from the samples (n, S, E) of n orbits. Each group joins the one that it meets most, while it meets any."""
    count = len(places)
    owners = np.repeat(np.arange(count), places.shape[1])
    meetings = np.zeros((count, count))
    np.add.at(meetings, (owners, owners[_nearest_others(np.concatenate(places))]), 1)
    groups = DisjointSet(range(count))
    while True:
        labels = np.unique([groups[each] for each in range(count)], return_inverse=True)[1]
        members = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
        shares = members @ meetings @ members.T
        shares /= shares.sum(axis=1, keepdims=True)
        np.fill_diagonal(shares, 0)
        mingled = np.flatnonzero(shares.sum(axis=1) >= _MINGLED)
        if not len(mingled):
            return labels
        # The most mingled first, so that a set has gathered its own members before it is judged.
        for group in mingled[np.argsort(-shares[mingled].sum(axis=1), kind="stable")][
            : len(mingled) // 2 + 1
        ]:
            groups.merge(int(members[group].argmax()), int(members[shares[group].argmax()].argmax()))


def _nearest_others(points: Floats) -> Array:
    if points.shape[1] <= _TREE_UP_TO:
        pairs = KDTree(points, balanced_tree=False).query(points, 2, workers=thread_count())[1]
        return np.where(pairs[:, 0] == np.arange(len(points)), pairs[:, 1], pairs[:, 0])
    points = (points - points.mean(axis=0)).astype(np.float32)
    return nearest_by_products(points, points)


def _shrinks_volumes(follower: Follower, spectra: Floats) -> bool | None:
    """From the Lyapunov exponents of some orbits. None where they cannot tell, as for a map that folds and expands."""
    if not len(spectra) or spectra.shape[1] < follower.system.cached_space.dimension:
        return None
    rate = follower.turnover * float(np.median(np.where(np.isinf(spectra), 0, spectra).sum(axis=1)))
    return None if rate > _VOLUME_KEPT else rate < -_VOLUME_KEPT


def _started_away(orbits: Orbits, rows: Array, places: Floats) -> bool:
    """In a chaotic sea the seeds are samples like any other. Round an attractor, some are far from all its samples."""
    cloud, later = np.concatenate(places[:, :-1:2]), places[:, -1]
    later = np.r_[later, np.concatenate(places[:, 1::16])]
    usual = np.quantile(shapes.nearest(later[:400], cloud)[1], 0.99)
    away = shapes.nearest(starting_places(orbits, spread_out(rows, 200)), cloud)[1] > 2 * usual
    return bool(away.sum() >= 2 and away.mean() > 0.05)
