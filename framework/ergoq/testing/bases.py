"""Checks for an `ObservableBasis`."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.basis import ObservableBasis
from ergoq.interfaces.contracts import expect
from ergoq.testing.trial import Trial, close, identical, require

_COUNTS = np.array([40, 0, 17, 1, 40])


def shapes(trial: Trial) -> None:
    basis, box = trial.component, trial.experiment.plan.box
    size = basis.size(box)
    expect(basis, "values in `evaluate`", basis.evaluate(_points(trial)[0, :1], box), (1, size))
    expect(basis, "weighted sums", _sums(trial), (len(_COUNTS), 2, size))
    require((basis.wavenumbers(box) >= 0).all(), "a wavenumber is negative. Return lengths, such as 2π‖k‖₂.")


def finite(trial: Trial) -> None:
    box = trial.experiment.plan.box
    with np.errstate(all="ignore"):
        values = trial.component.evaluate(np.concatenate([_points(trial)[0], _corners(trial)]), box)
    require(
        np.isfinite(values).all(),
        "`evaluate` gave NaN or infinity. It must work all over the box, and slightly beyond its walls.",
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_sums(trial), _sums(trial)),
        "two equal calls differ. Draw random functions from a generator with a "
        "fixed random seed, made in each call.",
    )


def batch_independent(trial: Trial) -> None:
    basis, box, points = trial.component, trial.experiment.plan.box, _points(trial)[0]
    require(
        close(basis.evaluate(points[:3], box), basis.evaluate(points, box)[:3], 1e-10),
        "a value depends on the other points. "
        "Rescale with box.to_unit(points), not by the points' own range.",
    )
    require(
        identical(_sums(trial, slice(2, None)), _sums(trial)[2:]),
        "a row of `weighted_sums` depends on the other rows. "
        "Sum each trajectory by itself, in a fixed order.",
    )


def fast_sum(trial: Trial) -> None:
    basis, box, points = trial.component, trial.experiment.plan.box, _points(trial)
    size = abs(basis.evaluate(points[0], box)).max()
    for weights in (_weights(), _weights()[:1]):
        plain = ObservableBasis.weighted_sums(basis, points, weights, _COUNTS, box)
        fast = basis.weighted_sums(points, weights, _COUNTS, box)
        error = abs(fast - plain).max() / (size * abs(weights).sum(axis=2).max())
        require(
            error <= basis.precision() + 1e-12,
            f"`weighted_sums` is off the plain sum of `evaluate` by {error:.1e}, but `precision` gives "
            f"{basis.precision():g}. Use only the first counts[b] samples of row b; if "
            "the sum is approximate, say so in `precision`.",
        )


def conjugates(trial: Trial) -> None:
    basis, box = trial.component, trial.experiment.plan.box
    pairs, values = basis.conjugates(box), basis.evaluate(_points(trial)[0], box)
    require(
        pairs is None or close(values[:, pairs], values.conj(), 1e-10),
        "`conjugates` pairs functions that are not each other's conjugates. Correct it, or return None.",
    )


def _points(trial: Trial) -> Floats:
    box = trial.experiment.plan.box
    return np.random.default_rng(0).uniform(box.lower, box.upper, (len(_COUNTS), 40, box.dimension))


def _corners(trial: Trial) -> Floats:
    """Two corners, and points as far beyond them as the pipeline lets integration error carry an orbit."""
    box = trial.experiment.plan.box
    return box.lower + np.array([[-1e-7], [0], [1], [1 + 1e-7]]) * (box.upper - box.lower)


def _weights() -> Floats:
    return np.random.default_rng(1).uniform(-0.5, 1, (len(_COUNTS), 2, 40))


def _sums(trial: Trial, rows: slice = slice(None)) -> Array:
    arguments = _points(trial)[rows], _weights()[rows], _COUNTS[rows]
    return trial.component.weighted_sums(*arguments, trial.experiment.plan.box)


CHECKS = (shapes, finite, deterministic, batch_independent, fast_sum, conjugates)
