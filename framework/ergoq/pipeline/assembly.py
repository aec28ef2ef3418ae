"""Analyses the stored averages, and completes the store with the outcome."""

import time
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

import ergoq
from ergoq.analysis.averaged import Averaged
from ergoq.analysis.stages import Analysis, analyse
from ergoq.arrays import Array
from ergoq.interfaces.system import Status
from ergoq.pipeline.diagnosis import diagnose
from ergoq.pipeline.experiment import Experiment
from ergoq.spec.model import to_json
from ergoq.store.archive import Archive

_USABLE = (Status.CONVERGED, Status.MAX_TIME, Status.COMPLETE)
_ROWS = ("trajectory",)


def provenance(experiment: Experiment) -> dict[str, str]:
    """The attributes that say what was asked for; a complete store that has these needs no more work."""
    return {"spec": to_json(experiment.spec.tables()), "versions": to_json(experiment.versions())}


def _analyse(experiment: Experiment, averaged: Averaged) -> Analysis:
    spec, plan = experiment.spec, experiment.plan
    if plan.box.end is not None and plan.horizon >= (plan.box.end - plan.box.start) * (1 - 1e-9):
        remedy = "It may hold for these times only: use longer data to be sure"
    elif plan.schedule.fixed:
        remedy = "Raise averager.duration"
    else:
        remedy = "Raise averager.max_time and lower averager.tolerance"
    remedy += ", or ask for fewer structures."
    seed = spec.settings.random_seed
    return analyse(averaged, spec.metric, spec.embedding, spec.clustering, seed, experiment.journal, remedy)


def assemble(
    experiment: Experiment,
    archive: Archive,
    averaging_seconds: float,
    examine: Callable[[Experiment, Averaged], Analysis] = _analyse,
) -> None:
    started = time.perf_counter()
    spec, plan, journal, layout = experiment.spec, experiment.plan, experiment.journal, archive.layout
    ledger = archive.ledger()
    usable = np.flatnonzero(np.isin(ledger.status, _USABLE))
    diagnose(experiment, ledger)

    def read(rows: Array) -> Array:
        return archive.read_averages(usable[rows])

    def everyone(values: Array, missing: float) -> tuple[tuple[str, ...], Array]:
        whole = np.full((layout.count, *values.shape[1:]), missing, dtype=type(missing))
        whole[usable] = values
        return (*_ROWS, "coordinate")[: values.ndim], whole

    limit = plan.box.end is None and (
        plan.box.autonomous or plan.box.period is not None or not plan.schedule.fixed
    )
    limit = limit and "averager.duration" not in journal.choices
    errors, mirror = ledger.errors[usable], (layout.columns, layout.conjugated)
    regularity, resolution = ledger.regularity[usable], plan.scale * plan.basis.precision()
    averaged = Averaged(len(usable), read, plan.modes, errors, regularity, limit, mirror, resolution)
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
        "eigenvalues": (("coordinate",), found.eigenvalues),
        **{name: everyone(getattr(found, name), -1) for name in ("labels", "branches")},
        **{
            name: everyone(getattr(found, name), np.nan)
            for name in ("coordinates", "confidence", "coherence", "branch_coordinates")
        },
    }
    records: dict[str, Any] = {
        "variables": [*variables, *(name for name in layout.arrays() if "/" not in name)],
        "status_names": [each.name.lower() for each in Status],
        "space": spec.system.space().model_dump(),
        "box": plan.box.model_dump(),
        "basis_dimension": plan.modes.dimension,
        "truncation_bound": spec.basis.truncation_bound(plan.box),
        "limit": limit,
        "skeleton": nx.node_link_data(found.skeleton, edges="edges"),
        "choices": journal.choices,
        "warnings": journal.warnings,
        "timings": {"averaging": averaging_seconds, "analysis": time.perf_counter() - started},
    }
    attributes = {name: to_json(value) for name, value in records.items()}
    archive.finish(variables, attributes | provenance(experiment) | {"ergoq_version": ergoq.__version__})
