"""Says in plain words what became of the trajectories that did not converge."""

import numpy as np

from ergoq.errors import InputError
from ergoq.interfaces.contracts import title
from ergoq.interfaces.system import Status
from ergoq.pipeline.experiment import Experiment
from ergoq.store.batches import Ledger

_LEFT_OUT = {
    Status.ESCAPED: (
        "escaped: they left the basis's box or the system's domain. To keep them, widen basis.lower and "
        "basis.upper, seed a smaller region, or shorten averager.duration."
    ),
    Status.FAILED: (
        "failed: they blew up, or met a point where the system is singular or undefined. "
        'If the equations are stiff, try system.solver = "radau".'
    ),
    Status.TOO_SHORT: "are too short to average within the chosen times.",
}


def diagnose(experiment: Experiment, ledger: Ledger) -> None:
    """Warn of those left out or unconverged. Raises `InputError` if none is left."""
    status, total = ledger.status, len(ledger.status)
    counts = np.bincount(status, minlength=len(Status))
    losses = [
        f"{counts[each]:,} of {total:,} trajectories {cause}"
        for each, cause in _LEFT_OUT.items()
        if counts[each]
    ]
    if counts[list(_LEFT_OUT)].sum() == total:
        spec = experiment.spec
        raise InputError(
            f"{spec.name}: {title(spec.system)} leaves no trajectory to analyse. {' '.join(losses)}"
        )
    for loss in losses:
        experiment.journal.warn(loss)
    # Chaotic orbits are expected to run out of time, and their errors are reported.
    if np.mean((status == Status.MAX_TIME) & (ledger.regularity != 2)) > 0.5:
        experiment.journal.warn(
            f"{counts[Status.MAX_TIME]:,} of {total:,} trajectories had not converged by the time "
            f"{experiment.plan.horizon:g}. Raising averager.max_time carries them on from there."
        )
