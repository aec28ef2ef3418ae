"""Recognises a structure from one value to the next by the seeds that it holds."""

import numpy as np

from ergoq.arrays import Array
from ergoq.result import Result


def counterparts(before: Result, after: Result) -> Array:
    """(N,) for each trajectory of `after`, the same one in `before` or the nearest at the start; −1 for none."""
    from scipy.spatial import KDTree

    if "initial_conditions" not in after.spec:
        rows = {name: row for row, name in enumerate(before.ids.tolist())}
        return np.array([rows.get(name, -1) for name in after.ids.tolist()])
    if np.array_equal(before.initial_states, after.initial_states):
        return np.arange(len(after))
    old, new = (after.space.to_unit(each.initial_states) for each in (before, after))
    return KDTree(old).query(new)[1]


def follow(earlier: Array, labels: Array, unused: int) -> Array:
    """`labels` (N,) renumbered, so that a structure that carries on has its number in `earlier` (N,).

    Structures are paired so as to share the most seeds, and a pair must share half of the smaller one. The rest
    are new, and numbered from `unused`.
    """
    from scipy.optimize import linear_sum_assignment

    shared, both = np.zeros((unused, labels.max() + 1), int), (earlier >= 0) & (labels >= 0)
    np.add.at(shared, (earlier[both], labels[both]), 1)
    shared[2 * shared < np.minimum.outer(shared.sum(axis=1), shared.sum(axis=0))] = 0
    numbers = np.full(shared.shape[1], -1)
    for old, new in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        numbers[new] = old if shared[old, new] else -1
    numbers[numbers < 0] = unused + np.arange((numbers < 0).sum())
    return np.append(numbers, -1)[labels]


def events(earlier: Array, later: Array) -> list[str]:
    """In words, where new structures came from and where lost ones went. Both arrays are of the same seeds."""
    told = []
    for own, other, joined, alone in (
        (later, earlier, "splits off", "appears"),
        (earlier, later, "merges into", "vanishes"),
    ):
        for number in np.setdiff1d(own[own >= 0], other):
            partners, counts = np.unique(other[own == number], return_counts=True)
            partner = partners[counts.argmax()]
            told.append(f"structure {number} {f'{joined} {partner}' if partner >= 0 else alone}")
    return told
