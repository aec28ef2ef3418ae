"""Says in plain words what became of the trajectories that did not converge."""

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import InputError
from ergoq.interfaces.averager import CHAOTIC
from ergoq.interfaces.contracts import calling, title
from ergoq.interfaces.system import Status
from ergoq.neighbors import spread_out
from ergoq.pipeline.experiment import Experiment
from ergoq.store.batches import Ledger

_LEFT_OUT = (Status.ESCAPED, Status.FAILED, Status.TOO_SHORT)
# As a share of a conserved quantity's size, the drift from which the integration is not to be trusted.
_LARGE_DRIFT = 1e-3
_MOST_FOLLOWED_AGAIN = 2000


def diagnose(experiment: Experiment, ledger: Ledger) -> None:
    """Warn of those left out or unconverged. Raises `InputError` if none is left."""
    status, spec = ledger.status, experiment.spec
    losses = [
        f"{np.sum(status == each):,} of {len(status):,} trajectories {_cause(experiment, each, status == each)}"
        for each in _LEFT_OUT
        if each in status
    ]
    kept = ~np.isin(status, _LEFT_OUT)
    if not kept.any():
        raise InputError(
            f"{spec.name}: {title(spec.system)} leaves no trajectory to analyse. {' '.join(losses)}"
        )
    for loss in losses:
        experiment.journal.warn(loss)
    # Chaotic and noisy orbits are expected to run out of time, and their errors are reported.
    unconverged = (status == Status.MAX_TIME) & (ledger.regularity != CHAOTIC)
    if unconverged.mean() > 0.5 and not experiment.plan.box.stochastic:
        experiment.journal.warn(
            f"{np.sum(status == Status.MAX_TIME):,} of {len(status):,} trajectories had not converged by the time "
            f"{experiment.plan.horizon:g}. Raising averager.max_time carries them on from there."
        )
    _warn_of_excursions(experiment, ledger.states[kept])
    _warn_of_drift(experiment, experiment.seeds.states[kept], ledger.states[kept])


def _cause(experiment: Experiment, status: Status, rows: Array) -> str:
    if status == Status.TOO_SHORT:
        return "are too short to average within the chosen times."
    if status == Status.FAILED:
        return (
            "failed: they blew up, or met a point where the system is singular or undefined. "
            'If the equations are stiff, try system.solver = "radau".'
        )
    system, plan = experiment.spec.system, experiment.plan
    some = spread_out(np.flatnonzero(rows), _MOST_FOLLOWED_AGAIN)
    with calling(system, "losses"):
        causes = dict(system.losses(experiment.seeds.states[some], plan.schedule.transient + plan.horizon))
    remedy = "seed a smaller region, or shorten averager.duration."
    if not causes:
        if any(axis.unbounded for axis in system.cached_space.axes.values()) and plan.basis._clamps():
            return "escaped: they went off to infinity, or far from all others. `durations` says when."
        return (
            "escaped: they left the basis's box or the system's domain. To keep them, widen basis.lower and "
            f"basis.upper, {remedy}"
        )
    rest = (
        "left the domain" if plan.basis.lower is None and plan.basis.upper is None else "left the basis's box"
    )
    causes[rest] = len(some) - sum(causes.values())
    about, factor = "about " if len(some) < rows.sum() else "", rows.sum() / len(some)
    listed = ", ".join(
        f"{about}{round(count * factor):,} {cause}" for cause, count in causes.items() if count > 0
    )
    return f"escaped: {listed}. To lose fewer, {remedy}"


def _warn_of_excursions(experiment: Experiment, final_states: Array) -> None:
    """The share of the trajectories that are outside the box at one time is the share of the time spent there."""
    plan = experiment.plan
    if not plan.basis._clamps() or plan.box.step is not None:
        return
    with calling(plan.system, "observe"), np.errstate(all="ignore"):
        unit = plan.box.to_unit(plan.system.observe(final_states[:, None], np.array([[plan.start]]))[:, 0])
    outside = ((unit < -1e-3) | (unit > 1 + 1e-3)) & ~plan.box.periodic
    if outside.any():
        experiment.journal.warn(
            f"Trajectories spend about {outside.any(axis=1).mean():.1%} of their time outside the basis's box, mostly "
            f"along {plan.box.names[outside.sum(axis=0).argmax()]}, and count as at its wall meanwhile. To see them "
            "there, widen basis.lower and basis.upper."
        )


def _warn_of_drift(experiment: Experiment, first: Array, last: Array) -> None:
    space = experiment.spec.system.cached_space
    for name, drift in space.drift(first, last).items():
        size = abs(space.evaluate(space.formula(space.conserved[name], name), first)).max()
        if drift.max() > _LARGE_DRIFT * size > 0:
            experiment.journal.warn(
                f"The {name} should be constant, but drifted by up to {drift.max():.2g}. Lower system.accuracy."
            )
