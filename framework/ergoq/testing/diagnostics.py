"""Checks for a `Diagnostic`."""

import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import expect
from ergoq.testing.trial import Trial, identical, is_batch_independent, is_thread_safe, require


def shapes(trial: Trial) -> None:
    for rows in (trial.rows, trial.rows[:1]):
        values = expect(trial.component, "values", _measure(trial, rows), (len(rows),))
        require(
            values.dtype.kind in "biuf", "the values are not real numbers. Return floats, and NaN for none."
        )


def has_values(trial: Trial) -> None:
    values = _measure(trial, trial.rows)
    require(not np.isinf(values).any(), "a value is infinite. Return NaN for a trajectory that has no value.")
    require(
        not np.isnan(values).all(),
        "every value is NaN. If it has no meaning for this system, raise InputError in `check`, "
        "and pass tables that suit it, as spec={...}.",
    )


def input_unchanged(trial: Trial) -> None:
    given = trial.experiment.seeds.states[trial.rows], trial.rows
    passed = [each.copy() for each in given]
    trial.component.measure(trial.experiment.spec.system, *passed)
    require(
        identical(passed, list(given)), "it changes the states or indices that it is given. Work on a copy."
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_measure(trial, trial.rows), _measure(trial, trial.rows)),
        "two equal calls of `measure` differ. Take any random seed from `indices`.",
    )


def batch_independent(trial: Trial) -> None:
    require(
        is_batch_independent(functools.partial(_measure, trial), trial.rows),
        "a value depends on the other trajectories in its batch. Compute each from its own row: no mean over the "
        "batch, and no matrix product across rows. What all rows share can be found in `resolve`.",
    )


def thread_safe(trial: Trial) -> None:
    require(
        is_thread_safe(functools.partial(_measure, trial), trial.rows),
        "calls of `measure` from several threads disturb each other. Make work arrays inside the call.",
    )


def _measure(trial: Trial, rows: Array) -> Floats:
    experiment = trial.experiment
    return np.array(
        trial.component.measure(experiment.spec.system, experiment.seeds.states[rows], rows.copy())
    )


CHECKS = (shapes, has_values, input_unchanged, deterministic, batch_independent, thread_safe)
