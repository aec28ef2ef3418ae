"""Analyses the stored averages, and completes the store with the outcome."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import ergoq
from ergoq.analysis.averaged import Averaged
from ergoq.analysis.stages import Analysis
from ergoq.interfaces.system import Status
from ergoq.pipeline.analysing import analyse_experiment, averaged_rows, stored_records, stored_variables
from ergoq.pipeline.diagnosis import diagnose
from ergoq.pipeline.experiment import Experiment
from ergoq.spec.model import to_json
from ergoq.store.archive import Archive

_USABLE = (Status.CONVERGED, Status.MAX_TIME, Status.COMPLETE)
_ROWS = ("trajectory",)


def provenance(experiment: Experiment) -> dict[str, str]:
    """The attributes that say what was asked for; a complete store that has these needs no more work."""
    return {"spec": to_json(experiment.spec.tables()), "versions": to_json(experiment.versions())}


def assemble(
    experiment: Experiment,
    archive: Archive,
    averaging_seconds: float,
    examine: Callable[[Experiment, Averaged], Analysis] = analyse_experiment,
) -> None:
    started = time.perf_counter()
    spec, plan, journal, layout = experiment.spec, experiment.plan, experiment.journal, archive.layout
    ledger = archive.ledger()
    usable = np.flatnonzero(np.isin(ledger.status, _USABLE))
    diagnose(experiment, ledger)

    averaged = averaged_rows(experiment, archive, ledger, usable)
    found = examine(experiment, averaged)

    variables = {
        "ids": (_ROWS, experiment.seeds.ids),
        "axis": (("axis",), np.array(spec.system.space().names)),
        "initial_states": ((*_ROWS, "axis"), experiment.seeds.states),
        **{name: (_ROWS, getattr(ledger, name)) for name in ("status", "durations", "errors", "regularity")},
        "wavevectors": (("mode", "box_axis"), plan.modes.wavevectors),
        "wavenumbers": (("mode",), plan.modes.wavenumbers),
        "multiplicities": (("mode",), np.ones(len(layout.columns)) * plan.modes.multiplicities),
        "frequencies": (("mode",), plan.modes.frequencies),
        "mode_columns": (("mode",), layout.columns),
        "mode_conjugated": (("mode",), layout.conjugated),
        **stored_variables(found, usable, layout.count),
    }
    records: dict[str, Any] = {
        "variables": [*variables, *(name for name in layout.arrays() if "/" not in name)],
        "status_names": [each.name.lower() for each in Status],
        "space": spec.system.space().model_dump(),
        "box": plan.box.model_dump(),
        "basis_dimension": plan.modes.dimension,
        "truncation_bound": spec.basis.truncation_bound(plan.box),
        "limit": averaged.limit,
        **stored_records(found),
        "choices": journal.choices,
        "warnings": journal.warnings,
        "timings": {"averaging": averaging_seconds, "analysis": time.perf_counter() - started},
    }
    attributes = {name: to_json(value) for name, value in records.items()}
    archive.finish(variables, attributes | provenance(experiment) | {"ergoq_version": ergoq.__version__})
