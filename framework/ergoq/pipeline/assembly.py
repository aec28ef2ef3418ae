"""Analyses the stored averages, and completes the store with the outcome."""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import ergoq
from ergoq.analysis.averaged import Averaged
from ergoq.analysis.stages import Analysis
from ergoq.arrays import Array
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.system import Status
from ergoq.pipeline.analysing import analyse_experiment, averaged_rows, stored_records, stored_variables
from ergoq.pipeline.computing import stored_diagnostics
from ergoq.pipeline.diagnosis import diagnose
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.passes import Passes
from ergoq.pipeline.work import Threads, Workers
from ergoq.result import DIAGNOSTIC_PREFIX
from ergoq.spec.model import to_json
from ergoq.store.archive import Archive, Variables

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
    *,
    workers: Workers | None = None,
    diagnostics_seconds: float = 0.0,
) -> None:
    """`workers` make the passes over the averages. Default: a thread on each core."""
    started = time.perf_counter()
    spec, plan, journal, layout = experiment.spec, experiment.plan, experiment.journal, archive.layout
    averaged, usable, variables = _read_ledger(experiment, archive)
    with contextlib.closing(Threads(experiment, archive, None)) as threads:
        passes = Passes(archive, workers or threads, usable)
        found = examine(experiment, _with_passes(averaged, passes))

    variables |= _described(experiment) | _diagnostics(experiment, archive, usable) | _land(experiment)
    variables |= stored_variables(found, usable, layout.count)
    timings = {"averaging": averaging_seconds} | (
        {"diagnostics": diagnostics_seconds} if spec.diagnostics else {}
    )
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
        "timings": timings | {"analysis": time.perf_counter() - started},
    }
    attributes = {name: to_json(value) for name, value in records.items()}
    archive.finish(variables, attributes | provenance(experiment) | {"ergoq_version": ergoq.__version__})


def _read_ledger(experiment: Experiment, archive: Archive) -> tuple[Averaged, Array, Variables]:
    """What is needed of the ledger, so that the rest of it is not held during the analysis."""
    ledger = archive.ledger()
    usable = np.flatnonzero(np.isin(ledger.status, _USABLE))
    diagnose(experiment, ledger)
    variables: Variables = {
        name: (_ROWS, getattr(ledger, name)) for name in ("status", "durations", "errors", "regularity")
    }
    variables["final_states"] = (*_ROWS, "axis"), ledger.states
    return averaged_rows(experiment, archive, ledger, usable), usable, variables


def _with_passes(averaged: Averaged, passes: Passes) -> Averaged:
    return dataclasses.replace(
        averaged,
        read=passes.read,
        blocks=passes.blocks(),
        map_blocks=passes.map_blocks,
        orbits=averaged.orbits and dataclasses.replace(averaged.orbits, map_system=passes.map_system),
        threads=passes.workers.threads,
        on_cluster=passes.on_cluster,
    )


def _described(experiment: Experiment) -> Variables:
    """The seeds and the modes."""
    modes, layout = experiment.plan.modes, experiment.plan.layout
    return {
        "ids": (_ROWS, experiment.seeds.ids),
        "axis": (("axis",), np.array(experiment.spec.system.space().names)),
        "initial_states": ((*_ROWS, "axis"), experiment.seeds.states),
        "wavevectors": (("mode", "box_axis"), modes.wavevectors),
        "wavenumbers": (("mode",), modes.wavenumbers),
        "multiplicities": (("mode",), np.ones(len(layout.columns)) * modes.multiplicities),
        "frequencies": (("mode",), modes.frequencies),
        "mode_columns": (("mode",), layout.columns),
        "mode_conjugated": (("mode",), layout.conjugated),
    }


def _diagnostics(experiment: Experiment, archive: Archive, usable: Array) -> Variables:
    variables: Variables = {}
    for label, values in stored_diagnostics(experiment, archive).items():
        variables[DIAGNOSTIC_PREFIX + label] = _ROWS, values
        # Those that have no averages either have been told of.
        if np.isnan(values[usable]).any():
            experiment.journal.warn(
                f"{label} has no value for {np.isnan(values).sum():,} of {len(values):,} trajectories. If they, or "
                f"their neighbours, stop before its duration, lower diagnostics.{label}.duration."
            )
    return variables


def _land(experiment: Experiment) -> Variables:
    system = experiment.spec.system
    with calling(system, "land_mask"):
        if (land := system.land_mask()) is None:
            return {}
        return {"land": (("land_x", "land_y"), expect(system, "land mask", land, (-1, -1)).astype(np.int8))}
