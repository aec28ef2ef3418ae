"""A few orbits that stand for the rest. Drawn with many states each, they show as curves and not as speckle."""

from collections.abc import Iterator

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.orbits.timescales import embedded
from ergoq.result import Result
from ergoq.views.geometry import clouds
from ergoq.views.geometry.tree import Tree

_MOST_CANDIDATES, _STATES_EACH = 500, 256
# A family surrounds a core if its widest orbit is this many times as wide as its narrowest.
_NESTED = 2.5


def irregular(result: Result) -> Array:
    """(N,) the trajectories that are known to lie on no invariant torus of their own."""
    tree = Tree.of(result)
    sets = tree.of_kind("chaotic") + ([] if tree.background is None else [tree.background])
    return clouds.of_regularity(result, "chaotic") | tree.members(sets) | clouds.attracted(result)


def representatives(result: Result, among: Array, count: int) -> Array:
    """About `count` of the rows for which `among` (N,) is true, spread through every structure."""
    chosen = [rows[0] for family in families(result, among, count) for rows in family]
    return np.array(chosen, dtype=int)


def families(result: Result, among: Array, count: int) -> Iterator[list[Array]]:
    """For each structure, its evenly spaced orbits from the narrowest out, each followed by its nearest stand-ins.

    Tori that are evenly spaced in a disc number as the square root of its area, and so of its seeds.
    """
    rows = clouds.shuffled(len(result))
    rows = rows[among[rows]]
    classes = Tree.of(result).classes[rows]
    groups = [arm for group in _grouped(rows, classes) for arm in _arms(result, group)]
    weights = np.sqrt([len(group) for group in groups])
    for group, weight in zip(groups, weights, strict=True):
        wanted = int(np.clip(round(count * weight / weights.sum()), 1, len(group)))
        group = group[: max(_MOST_CANDIDATES, 2 * wanted)]
        positions = _positions(result, group)
        nearest = np.argsort(abs(positions - (np.arange(wanted)[:, None] + 0.7) / wanted), axis=1)[:, :4]
        yield list(group[nearest[np.sort(np.unique(nearest[:, 0], return_index=True)[1])]])


def widths(result: Result, rows: Array) -> Floats:
    """(n,) how far each orbit strays from its mean, along the axes that it does not go all the way round."""
    space = result.space
    states = result.kept_states[rows, :: max(1, result.kept_states.shape[1] // _STATES_EACH)]
    places = embedded(states, space)
    kept = np.isfinite(places)
    counts = np.maximum(kept.sum(axis=1), 1)
    means = np.where(kept, places, 0).sum(axis=1) / counts
    variances = (np.where(kept, places - means[:, None], 0) ** 2).sum(axis=1) / counts
    # Each periodic axis is a circle, with two coordinates.
    straight, *on_circles = np.split(
        variances, np.cumsum([(~space.periodic).sum(), space.periodic.sum()]), axis=1
    )
    circling = on_circles[0] + on_circles[1]
    goes_round = np.median(circling, axis=0) > 0.8 / (2 * np.pi) ** 2
    return np.sqrt(straight.sum(axis=1) + circling[:, ~goes_round].sum(axis=1))


def _grouped(rows: Array, keys: Array) -> list[Array]:
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(rows) else []


def _arms(result: Result, rows: Array) -> list[Array]:
    """A structure whose line in the quotient forks holds a family of tori on each branch."""
    branches = _grouped(rows, result.branches[rows])
    large = [each for each in branches if result.branches[each[0]] >= 0 and 20 * len(each) > len(rows) > 50]
    return large if len(large) > 1 and 5 * sum(map(len, large)) > 4 * len(rows) else [rows]


def _positions(result: Result, rows: Array) -> Floats:
    """(n,) from 0 to 1: by width round a core, and otherwise by rank along the family's line in the quotient."""
    sizes = widths(result, rows)
    low, high = np.quantile(sizes, [0.01, 0.98])
    if high > _NESTED * low:
        return sizes / high
    coordinates = np.nan_to_num(result.coordinates[rows])
    if coordinates.shape[1]:
        along = np.linalg.svd(coordinates - coordinates.mean(axis=0), full_matrices=False)[0][:, 0]
        sizes = along if along @ (sizes - sizes.mean()) >= 0 else -along
    return (np.argsort(np.argsort(sizes)) + 0.5) / len(rows)
