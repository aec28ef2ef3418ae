"""Checks for a `Metric`."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import expect
from ergoq.testing.trial import Trial, close, identical, require

# A distance that is the root of a difference of squares keeps half its digits.
_TOLERANCE = 1e-6


def shapes(trial: Trial) -> None:
    rows, metric = _rows(trial), trial.component
    for first, second in ((rows[:3], rows[:5]), (rows[:1], rows[:1])):
        distances = metric.distances(first.copy(), second.copy(), trial.experiment.plan.modes)
        distances = expect(metric, "distances", distances, (len(first), len(second)), finite=True)
        require(np.isrealobj(distances), "the distances are complex. Take abs() of the differences.")


def harmless(trial: Trial) -> None:
    rows, modes = _rows(trial), trial.experiment.plan.modes
    trial.component.distances(rows, rows, modes)
    trial.component.features(rows, modes)
    require(
        identical(rows, _rows(trial)), "it changes the averages that it is given. Write a * b, not a *= b."
    )


def identity(trial: Trial) -> None:
    distances = _distances(trial)
    require(
        distances.min() >= 0 and distances.diagonal().max() < _TOLERANCE * distances.max(),
        "a distance must be 0 from a row to itself, and above 0 between some others. "
        "Return a distance, not a similarity.",
    )


def symmetry(trial: Trial) -> None:
    distances = _distances(trial)
    require(
        close(distances.T, distances, _TOLERANCE), "d(a, b) is not d(b, a). Treat `first` and `second` alike."
    )


def triangle_inequality(trial: Trial) -> None:
    distances = _distances(trial)
    detours = (distances[:, :, None] + distances[None]).min(axis=1)
    require(
        (distances <= detours + _TOLERANCE * distances.max()).all(),
        "d(a, c) exceeds d(a, b) + d(b, c). If the distances are squared, take their root.",
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_distances(trial), _distances(trial)),
        "two equal calls differ. Use a fixed random seed.",
    )


def batch_independent(trial: Trial) -> None:
    rows, metric, modes = _rows(trial), trial.component, trial.experiment.plan.modes
    features = metric.features(rows.copy(), modes)
    require(
        close(
            metric.distances(rows[:2].copy(), rows[2:6].copy(), modes), _distances(trial)[:2, 2:6], _TOLERANCE
        )
        and (features is None or close(metric.features(rows[:3], modes), features[:3], _TOLERANCE)),
        "a distance or a feature depends on other rows, but large runs come in blocks. "
        "Scale by `modes`, not by the data.",
    )


def features(trial: Trial) -> None:
    rows = _rows(trial)
    vectors = trial.component.features(rows, trial.experiment.plan.modes)
    if vectors is not None:
        vectors = expect(trial.component, "features", vectors, (len(rows), -1), finite=True)
        require(
            np.isrealobj(vectors), "the features are complex. Put the real and imaginary parts side by side."
        )
        require(
            close(np.linalg.norm(vectors[:, None] - vectors, axis=2), _distances(trial), _TOLERANCE),
            "the Euclidean distances of `features` are not `distances`. Make them agree, or return None.",
        )


def _rows(trial: Trial) -> Array:
    """Averages over a few points, half with phases as harmonic ones have, and one between two others."""
    plan, random = trial.experiment.plan, np.random.default_rng(0)
    points = random.uniform(plan.box.lower, plan.box.upper, (6, plan.box.dimension))
    values = np.tile(plan.basis.evaluate(points, plan.box), len(plan.averager.frequencies()))
    phases = np.exp(2j * np.pi * random.random((10, 6)) * (np.arange(10) % 2)[:, None])
    rows = (random.dirichlet(np.ones(6), 10) * phases) @ values
    return np.concatenate([rows, (rows[:1] + rows[2:3]) / 2])


def _distances(trial: Trial) -> Floats:
    return trial.component.distances(_rows(trial), _rows(trial), trial.experiment.plan.modes)


CHECKS = (
    shapes,
    harmless,
    identity,
    symmetry,
    triangle_inequality,
    deterministic,
    batch_independent,
    features,
)
