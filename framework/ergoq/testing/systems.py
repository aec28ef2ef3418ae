"""Checks for a `System`."""

import dataclasses
import functools

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import Samples
from ergoq.orbits.observation import observe
from ergoq.testing.trial import Trial, identical, is_batch_independent, is_thread_safe, require

_STEPS = 6
# As a share of the box: far above any integrator's error over a few steps, and far below the effect of a mistake.
_TOLERANCE = 1e-3


def shapes(trial: Trial) -> None:
    states, box = trial.experiment.seeds.states[trial.rows], trial.experiment.plan.basis.box
    observe(trial.component, box(trial.component.observed_space()), states, _times(trial), trial.rows)


def finite(trial: Trial) -> None:
    require(
        all(np.isfinite(track).all() for track in _tracks(trial, trial.rows)),
        "`advance` gave NaN or infinity. "
        "End a trajectory that cannot go on with Samples.counts and Samples.status.",
    )


def wrapped(trial: Trial) -> None:
    space = trial.component.space()
    unit = space.to_unit(np.concatenate(_tracks(trial, trial.rows)))[:, space.periodic]
    require(
        not (abs(unit - 0.5) > 0.5 + 1e-9).any(),
        "a periodic coordinate is outside its bounds. Return self.space().wrap(points).",
    )


def deterministic(trial: Trial) -> None:
    require(
        identical(_tracks(trial, trial.rows), _tracks(trial, trial.rows)),
        "two equal calls of `advance` differ. "
        "Keep no state between calls. For noise, subclass ergoq.StochasticSystem, and draw it with "
        "self.wiener_increments, which depends only on `indices` and `times`.",
    )


def batch_independent(trial: Trial) -> None:
    require(
        is_batch_independent(functools.partial(_tracks, trial), trial.rows),
        "a trajectory depends on the others in its batch. "
        "Compute each row from that row alone: no shared step "
        "size or statistic, and no matrix product across rows.",
    )


def thread_safe(trial: Trial) -> None:
    require(
        is_thread_safe(functools.partial(_tracks, trial), trial.rows),
        "calls of `advance` from several threads disturb each other. Make work arrays inside the call.",
    )


def resumable(trial: Trial) -> None:
    times, middle = _times(trial), _STEPS // 2
    whole = _advance(trial, trial.rows, times)
    if whole.times is None:
        alive = _counts(whole) == len(times)
        rest = _advance(trial, trial.rows[alive], times[middle:], whole.points[alive, middle])
        agree = _agree(
            trial, rest, dataclasses.replace(whole, points=whole.points[alive, middle:], counts=None)
        )
    else:
        halves = [_tracks(trial, trial.rows, part) for part in (times[: middle + 1], times[middle:])]
        agree = identical(
            [np.concatenate(pair) for pair in zip(*halves, strict=True)], _tracks(trial, trial.rows)
        )
    require(
        agree,
        "two stretches do not add up to one. "
        "Start from `states` at times[0], which is not always the start, and "
        "return that first sample too; recorded samples belong to [times[0], times[-1]).",
    )


def time_dependence(trial: Trial) -> None:
    space, times = trial.component.space(), _times(trial)
    shift = 7 * (times[1] - times[0]) if space.autonomous else space.period
    # With noise only the law of the motion repeats, and not its paths.
    if space.stochastic or shift is None or (space.end is not None and times[-1] + shift > space.end):
        return
    claim, remedy = (
        ("is autonomous", "Give StateSpace autonomous=False, and a period if it has one.")
        if space.autonomous
        else (f"has the period {shift:g}", "Correct StateSpace's period, or leave it out.")
    )
    require(
        _agree(trial, _advance(trial, trial.rows, times + shift), _advance(trial, trial.rows, times)),
        f"its space says that it {claim}, but a start {shift:g} later gives other trajectories. {remedy} "
        "If the cause is noise, give StateSpace stochastic=True.",
    )


def independent_noise(trial: Trial) -> None:
    if not trial.component.space().stochastic or len(trial.rows) < 2:
        return
    states, times = trial.experiment.seeds.states[trial.rows], _times(trial)
    own, swapped = (_advance(trial, rows, times, states) for rows in (trial.rows, np.roll(trial.rows, 1)))
    require(
        not identical(own.points, swapped.points),
        "its space says that it is stochastic, but every trajectory feels the same noise. "
        "Pass `indices` to self.wiener_increments.",
    )


def _times(trial: Trial) -> Floats:
    space, step = trial.component.space(), trial.experiment.plan.schedule.step
    longest = np.inf if space.end is None or space.discrete else (space.end - space.start) / _STEPS
    return space.start + min(step, longest) * np.arange(_STEPS + 1)


def _advance(trial: Trial, rows: Array, times: Floats, states: Floats | None = None) -> Samples:
    states = trial.experiment.seeds.states[rows] if states is None else states.copy()
    return trial.component.advance(states, times.copy(), rows)


def _counts(samples: Samples) -> Array:
    return np.full(len(samples.points), samples.points.shape[1]) if samples.counts is None else samples.counts


def _tracks(trial: Trial, rows: Array, times: Floats | None = None) -> list[Floats]:
    """Each row's real samples, without the padding."""
    samples = _advance(trial, rows, _times(trial) if times is None else times)
    return [points[:count].copy() for points, count in zip(samples.points, _counts(samples), strict=True)]


def _agree(trial: Trial, first: Samples, second: Samples) -> bool:
    """Whether most trajectories are close. One that grazes a singularity may part from its repeat."""
    space = trial.component.space()
    real = np.arange(first.points.shape[1]) < np.minimum(_counts(first), _counts(second))[:, None]
    with np.errstate(all="ignore"):
        gaps = space.to_unit(first.points) - space.to_unit(second.points)
        gaps = abs(gaps - np.where(space.periodic, np.round(gaps), 0)).max(axis=2)
    return bool(((gaps > _TOLERANCE) & real).any(axis=1).sum() <= len(gaps) // 10)


CHECKS = (
    shapes,
    finite,
    wrapped,
    deterministic,
    batch_independent,
    thread_safe,
    resumable,
    time_dependence,
    independent_noise,
)
