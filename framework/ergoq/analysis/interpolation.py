"""Gives new points of a quotient the labels and coordinates of their neighbours in a finished result."""

import dataclasses

import numpy as np
from threadpoolctl import threadpool_limits

from ergoq.analysis import certainty
from ergoq.analysis.averaged import Averaged, error_unit, measure
from ergoq.analysis.stages import Analysis
from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Journal
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.quotient import NEIGHBORS
from ergoq.neighbors import blocks, least
from ergoq.result import Result

_VOTERS = 8


def interpolate(new: Averaged, saved: Result, metric: Metric, journal: Journal) -> Analysis:
    """It needs only what every result holds, and so works after any embedding and any clusterer."""
    usable = np.flatnonzero(np.isfinite(saved.coordinates[:, 0]))
    with threadpool_limits(1):
        nearest, distances, margins = _search(new, saved, usable, metric)
        errors = error_unit(metric, new) * new.errors
    voters, weights = nearest[:, :_VOTERS], _shares(distances[:, :_VOTERS])
    regularity = new.long_run_regularity
    # A chaotic orbit that sticks to an island has that island's averages, but is not part of it.
    alike = saved._stored["regularity"].to_numpy()[voters] == regularity[:, None]
    weights = np.where(alike.any(axis=1, keepdims=True), weights * alike, weights)
    labels, branches = _vote(saved.labels[voters], weights), _vote(saved.branches[voters], weights)
    fine_labels = _vote(saved.fine_labels[voters], weights * (saved.labels[voters] == labels[:, None]))

    # Nearly every saved point has its neighbours within this reach.
    reach = np.quantile(10 ** -saved.coherence[usable], 0.99)
    if (strange := distances[:, 0] > 2 * reach + 3 * np.nan_to_num(errors)).any():
        labels[strange] = fine_labels[strange] = branches[strange] = -1
        journal.warn(
            f"{strange.sum():,} of {new.count:,} trajectories are far from all those of the result, and get the "
            "label −1. To find their structures, run them together with the others."
        )
    # Coordinates are averaged within one structure, so that none falls in the gap between two.
    kin = np.where((saved.labels[voters] == labels[:, None]) | strange[:, None], weights, 0)
    coordinates = np.einsum("pk,pkm->pm", kin, saved.coordinates[voters]) / kin.sum(axis=1, keepdims=True)
    margin = np.where(margins[0] == labels, margins[2], margins[1])
    # No surer than the neighbours are of their own labels, nor than their vote.
    agreeing = weights * (saved.fine_labels[voters] == fine_labels[:, None])
    inherited = (agreeing * saved.confidence[voters]).sum(axis=1) / weights.sum(axis=1)
    return Analysis(
        saved.eigenvalues,
        coordinates,
        dataclasses.replace(saved._tree, labels=fine_labels),
        np.fmin(certainty.confidence(margin, errors, labels), inherited),
        certainty.coherence(distances[:, : certainty.coherence_rank(len(usable))].max(axis=1)),
        branches,
        _along(branches, saved.branches[voters], saved.branch_coordinates[voters], weights),
        saved.skeleton,
        regularity,
    )


def _search(new: Averaged, saved: Result, usable: Array, metric: Metric) -> tuple[Array, Floats, Floats]:
    """Each new point's nearest saved ones and their distances, from a block of each at a time.

    The third array has three rows: the nearest structure, its distance, and the distance of the next nearest.
    """
    width, found = len(new.modes.wavenumbers), []
    for part in blocks(new.count, max(width, 2048)):
        points = new.whole(np.arange(new.count)[part])
        nearest: Array = np.empty((len(points), 0), int)
        distances: Floats = np.empty((len(points), 0))
        to_structures = np.full((len(points), saved.labels.max() + 3), np.inf)
        for block in blocks(len(usable), max(width, 2048)):
            rows, labels = usable[block], saved.labels[usable[block]]
            between = measure(metric, points, saved.read_averages(rows), new.modes)
            for label in np.unique(labels[labels >= 0]):
                to_structures[:, label] = np.minimum(
                    to_structures[:, label], between[:, labels == label].min(axis=1)
                )
            nearest = np.hstack([nearest, np.broadcast_to(rows, between.shape)])
            nearest, distances = least(nearest, np.hstack([distances, between]), NEIGHBORS)
        margins = np.column_stack([to_structures.argmin(axis=1), np.sort(to_structures, axis=1)[:, :2]])
        found.append((nearest, distances, margins))
    nearest, distances, margins = map(np.concatenate, zip(*found, strict=True))
    return nearest, distances, margins.T


def _shares(distances: Floats) -> Floats:
    """Shepard's weights, which give a point that was in the result its own values back."""
    return np.divide(distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0) ** 2


def _vote(choices: Array, weights: Floats) -> Array:
    support = np.einsum("pk,pjk->pj", weights, choices[:, :, None] == choices[:, None])
    return choices[np.arange(len(choices)), support.argmax(axis=1)]


def _along(branches: Array, known_branches: Array, positions: Floats, weights: Floats) -> Floats:
    """The mean position of the neighbours on the same branch, but for those across the seam of a loop."""
    same = (known_branches == branches[:, None]) & (known_branches >= 0)
    first = positions[np.arange(len(branches)), same.argmax(axis=1)]
    weights = weights * (same & (abs(positions - first[:, None]) < 0.5))
    with np.errstate(invalid="ignore"):
        return (weights * np.nan_to_num(positions)).sum(axis=1) / weights.sum(axis=1)
