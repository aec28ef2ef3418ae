"""Checks for an `Averager`."""

import itertools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.averager import SpanSums, Stretch, Tally
from ergoq.interfaces.contracts import expect
from ergoq.store.batches import Batch
from ergoq.testing.trial import Trial, close, identical, require

_SAMPLES = 65
_SPANS = 4


def shapes(trial: Trial) -> None:
    for rows in (1, 3):
        weights = np.asarray(trial.component.weights(_stretch(trial, 0, rows)))
        shape = (1 if len(weights) == 1 else rows, -1, _SAMPLES)
        expect(trial.component, "weights", weights, shape, finite=True)
    expect(trial.component, "averages", trial.average(trial.rows[:3]).averages, (-1, -1), finite=True)


def pointwise(trial: Trial) -> None:
    whole, part = _stretch(trial, 0), slice(_SAMPLES // 3, None)
    rest = Stretch(0, whole.times[:, part], whole.progress[:, part], whole.quadrature[:, part])
    require(
        close(trial.component.weights(rest), trial.component.weights(whole)[..., part], 1e-12),
        "a weight depends on where the stretch begins, but a long span comes in pieces. "
        "Make each weight from that sample's own `times`, `progress` and `quadrature`, and do not normalise.",
    )


def quadrature(trial: Trial) -> None:
    for span, _, _ in _spans(trial):
        stretch = _stretch(trial, span)
        doubled = Stretch(span, stretch.times, stretch.progress, 2 * stretch.quadrature)
        require(
            close(trial.component.weights(doubled), 2 * trial.component.weights(stretch), 1e-12),
            "the weights ignore the time that each sample stands for. "
            "Multiply the window by stretch.quadrature.",
        )


def normalised(trial: Trial) -> None:
    plan = trial.experiment.plan
    constant = np.full(len(plan.modes.wavenumbers), 0.3 - 0.1j)
    tally = Tally(
        np.zeros((1, len(constant)), complex), np.full(1, np.nan), np.zeros(1, np.int8), np.zeros((1, 8))
    )
    weighed = False
    for span, start, end in _spans(trial):
        masses = trial.component.weights(_stretch(trial, span)).sum(axis=2)
        sums = SpanSums(span, start, end, masses[..., None] * constant, masses, plan.modes, plan.scale, 0.0)
        trial.component.update(tally, sums)
        weighed = weighed or masses.any()
    require(
        not weighed or close(tally.averages[0], constant, 1e-9),
        "the average of a constant is not that constant. "
        "In `update`, divide the sums by the masses, and change tally.averages in place.",
    )


def deterministic(trial: Trial) -> None:
    first, second = (_outcome(trial.average(trial.rows[:6])) for _ in range(2))
    require(identical(first, second), "two equal runs differ. Keep what must be remembered in tally.memory.")


def batch_independent(trial: Trial) -> None:
    together, alone = (_outcome(trial.average(rows)) for rows in (trial.rows[:6], trial.rows[:6][-2:]))
    require(
        identical(alone, [each[-2:] for each in together]),
        "a trajectory's outcome depends on the others in its batch. In `update`, judge each row by itself.",
    )


def _spans(trial: Trial) -> list[tuple[int, float, float]]:
    edges = (0.0, *trial.experiment.plan.schedule.checks[:_SPANS])
    return [(span, *ends) for span, ends in enumerate(itertools.pairwise(edges))]


def _stretch(trial: Trial, span: int, rows: int = 1) -> Stretch:
    """A whole span. Rows after the first have times of their own, as recorded tracks do."""
    _, start, end = _spans(trial)[span]
    progress: Floats = np.linspace(0, 1, _SAMPLES) ** np.arange(1, rows + 1)[:, None]
    times = start + (end - start) * progress
    return Stretch(span, times, progress, np.gradient(times, axis=1))


def _outcome(batch: Batch) -> list[Array]:
    return [batch.averages, batch.errors, batch.status, batch.durations]


CHECKS = (shapes, pointwise, quadrature, normalised, deterministic, batch_independent)
