"""Checks for an `Embedding` and a `Clusterer`, which both start from a quotient."""

import dataclasses

import numpy as np

from ergoq.analysis.numbering import checked
from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import expect
from ergoq.interfaces.quotient import Quotient
from ergoq.pipeline.runner import run
from ergoq.structures import Structures
from ergoq.testing.trial import Checks, ContractError, Trial, identical, require


def shapes(trial: Trial) -> None:
    _outcome(trial, _typical_quotient(trial))


def ordered(trial: Trial) -> None:
    require(
        (np.diff(trial.component.embed(_typical_quotient(trial)).eigenvalues) <= 1e-12).all(),
        "the eigenvalues rise. Put the coordinate that matters most first.",
    )


def tree(trial: Trial) -> None:
    structures = _structures(trial, _typical_quotient(trial))
    try:
        structures.lineage()
    except ValueError:
        raise ContractError(
            "a structure is its own ancestor. Give −1 as the parent at the top level."
        ) from None


def tree_matches_labels(trial: Trial) -> None:
    quotient = _typical_quotient(trial)
    labels, top = _labels(trial, quotient), _structures(trial, quotient).top_labels()
    pairs = np.unique([labels, top], axis=1)
    require(
        pairs.shape[1] == len(set(labels)) == len(set(top)) and identical(labels < 0, top < 0),
        "`cluster` and the top level of `structures` group the trajectories differently, and a run uses "
        "`structures`. Let `cluster` return self.structures(quotient, embedded).top_labels().",
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_outcome(trial, _typical_quotient(trial)), _outcome(trial, _typical_quotient(trial))),
        "two equal calls differ. Give any solver or sampling quotient.random_seed.",
    )


def without_features(trial: Trial) -> None:
    _must_work(
        trial,
        dataclasses.replace(_typical_quotient(trial), features=None),
        "quotient.features is None, as it is for some metrics. Fall back on quotient.distances()",
    )


def degenerate(trial: Trial) -> None:
    cases = {"one point": np.ones((1, 3)), "two points": np.eye(2, 3), "identical points": np.ones((12, 3))}
    for name, points in cases.items():
        _must_work(
            trial,
            _quotient(trial, points),
            f"the quotient is {name}. Lower any count to what quotient.count allows, and divide by no zero",
        )


def whole_run(trial: Trial) -> None:
    """Only in a run do the points, their errors and their trajectories belong together."""
    run(trial.spec, workers=1)


def _must_work(trial: Trial, quotient: Quotient, case: str) -> None:
    try:
        _outcome(trial, quotient)
    except Exception as error:
        raise ContractError(f"it fails when {case}. ({type(error).__name__}: {error})") from error


def _typical_quotient(trial: Trial) -> Quotient:
    """Two clumps and an arc, as two ergodic sets and a family of tori would give."""
    random, angles = np.random.default_rng(0), np.linspace(0, 2, 30)
    arc = np.column_stack([np.cos(angles), np.sin(angles), angles / 4])
    points: Floats = np.concatenate([arc, np.repeat([[2, 0, 0], [0, 2, 1]], 20, axis=0)])
    return _quotient(trial, points + random.normal(0, 0.01, points.shape))


def _quotient(trial: Trial, points: Floats) -> Quotient:
    return dataclasses.replace(Quotient.from_features(points), trajectories=trial.trajectories(len(points)))


def _outcome(trial: Trial, quotient: Quotient) -> list[Array]:
    """The coordinates, or the labels and the tree, once their shapes are known to be right."""
    if trial.given.section == "clustering":
        labels, structures = _labels(trial, quotient), _structures(trial, quotient)
        return [labels, structures.labels, structures.parents, *structures.evidence.values()]
    embedding = trial.component
    embedded = embedding.embed(quotient)
    coordinates = expect(embedding, "coordinates", embedded.coordinates, (quotient.count, -1), finite=True)
    expect(embedding, "eigenvalues", embedded.eigenvalues, coordinates.shape[1:], finite=True)
    require(
        1 <= coordinates.shape[1] <= embedding.coordinates,
        f"it gave {coordinates.shape[1]} coordinates. Give at least one, and at most self.coordinates.",
    )
    return [coordinates]


def _labels(trial: Trial, quotient: Quotient) -> Array:
    given = trial.component.cluster(quotient, trial.experiment.spec.embedding.embed(quotient))
    labels = expect(trial.component, "labels", given, (quotient.count,))
    require(labels.dtype.kind in "iu" and labels.min() >= -1, "a label is not an integer from −1. Cast them.")
    return labels


def _structures(trial: Trial, quotient: Quotient) -> Structures:
    given = trial.component.structures(quotient, trial.experiment.spec.embedding.embed(quotient))
    return checked(trial.component, given, quotient.count)


EMBEDDING_CHECKS: Checks = (shapes, ordered, deterministic, without_features, degenerate, whole_run)
CLUSTERER_CHECKS: Checks = (
    shapes,
    tree,
    tree_matches_labels,
    deterministic,
    without_features,
    degenerate,
    whole_run,
)
