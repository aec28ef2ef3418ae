"""Checks for an `Embedding` and a `Clusterer`, which both start from a quotient."""

import dataclasses

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import expect
from ergoq.quotient import Quotient
from ergoq.testing.trial import Breach, Trial, identical, require


def shapes(trial: Trial) -> None:
    _outcome(trial, _quotient())


def ordered(trial: Trial) -> None:
    require(
        (np.diff(trial.component.embed(_quotient()).eigenvalues) <= 1e-12).all(),
        "the eigenvalues rise. Put the coordinate that matters most first.",
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_outcome(trial, _quotient()), _outcome(trial, _quotient())),
        "two equal calls differ. Seed any solver or sampling with quotient.random_seed.",
    )


def without_features(trial: Trial) -> None:
    _survive(
        trial,
        dataclasses.replace(_quotient(), features=None),
        "quotient.features is None, as it is for some metrics. Fall back on quotient.distances()",
    )


def degenerate(trial: Trial) -> None:
    cases = {"one point": np.ones((1, 3)), "two points": np.eye(2, 3), "identical points": np.ones((12, 3))}
    for name, points in cases.items():
        _survive(
            trial,
            Quotient.from_features(points),
            f"the quotient is {name}. Lower any count to what quotient.count allows, and divide by no zero",
        )


def _survive(trial: Trial, quotient: Quotient, case: str) -> None:
    try:
        _outcome(trial, quotient)
    except Exception as error:
        raise Breach(f"it fails when {case}. ({type(error).__name__}: {error})") from error


def _quotient() -> Quotient:
    """Two blobs and an arc: ergodic sets, and a family of tori."""
    random, angles = np.random.default_rng(0), np.linspace(0, 2, 30)
    arc = np.column_stack([np.cos(angles), np.sin(angles), angles / 4])
    points: Floats = np.concatenate([arc, np.repeat([[2, 0, 0], [0, 2, 1]], 20, axis=0)])
    return Quotient.from_features(points + random.normal(0, 0.01, points.shape))


def _outcome(trial: Trial, quotient: Quotient) -> Array:
    """The coordinates or the labels, once their shapes are known to be right."""
    embedding = trial.experiment.spec.embedding
    embedded = embedding.embed(quotient)
    if trial.given.section == "clustering":
        labels = trial.component.cluster(quotient, embedded)
        labels = expect(trial.component, "labels", labels, (quotient.count,))
        require(
            labels.dtype.kind in "iu" and labels.min() >= -1, "a label is not an integer from −1. Cast them."
        )
        return labels
    coordinates = expect(embedding, "coordinates", embedded.coordinates, (quotient.count, -1), finite=True)
    expect(embedding, "eigenvalues", embedded.eigenvalues, coordinates.shape[1:], finite=True)
    require(
        1 <= coordinates.shape[1] <= embedding.coordinates,
        f"it gave {coordinates.shape[1]} coordinates. Give at least one, and at most self.coordinates.",
    )
    return coordinates


EMBEDDING_CHECKS = (shapes, ordered, deterministic, without_features, degenerate)
CLUSTERER_CHECKS = (shapes, deterministic, without_features, degenerate)
