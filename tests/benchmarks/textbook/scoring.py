"""Judges a result against a case's truth."""

from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

import ergoq

from .mixed import FURTHER_MIXED, MIXED
from .plain import FURTHER_PLAIN, PLAIN

CASES = MIXED | FURTHER_MIXED | PLAIN | FURTHER_PLAIN


class Score(NamedTuple):
    figure: float
    decidable: int
    sure: int
    """How many of the decidable orbits have a confidence above 0.9."""
    sure_and_right: int
    result: ergoq.Result


def score(name, count=1000, random_seed=0, workers=None):
    """For a mixed case, each true set is matched with its best structure at any depth, and the figure is their mean
    F1 by size; it is 0 for a tree with more than a structure to ten trajectories. Otherwise it is the adjusted Rand
    index of the finest labels, in which each trajectory with no label is a set of its own.
    """
    spec, truth = CASES[name](count, random_seed)
    result, decidable = ergoq.run(spec, workers=workers), truth >= 0
    members = np.array([result.members(number) for number in result.structures.index]).reshape(-1, count)
    if not 0 < len(members) <= count / 10:
        return Score(0.0, decidable.sum(), 0, 0, result)
    sets = truth == np.unique(truth[decidable])[:, None]
    f1 = (
        2 * (sets @ members.T.astype(float)) / (sets.sum(axis=1)[:, None] + (members & decidable).sum(axis=1))
    )
    right = (sets & members[f1.argmax(axis=1)] & (f1.max(axis=1) > 0.7)[:, None]).any(axis=0)
    if name in MIXED | FURTHER_MIXED:
        figure = np.average(f1.max(axis=1), weights=sets.sum(axis=1))
    else:
        labels = np.where(result.fine_labels < 0, -1 - np.arange(count), result.fine_labels)
        figure = adjusted_rand_score(truth[decidable], labels[decidable])
    sure = (result.confidence > 0.9) & decidable
    return Score(float(figure), int(decidable.sum()), int(sure.sum()), int(right[sure].sum()), result)
