"""The pipeline, top to bottom."""

import functools
import json
import os
import time
from typing import Any

import numpy as np

from ergoq.pipeline.assembly import assemble, provenance
from ergoq.pipeline.dask_workers import work_on_dask
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.progress import progress_bar
from ergoq.pipeline.work import Task, check_workers, work_locally
from ergoq.pipeline.workspace import BESIDE_STORE, workspace
from ergoq.result import Result
from ergoq.spec.model import Spec
from ergoq.spec.overrides import Overrides
from ergoq.spec.sources import SpecLike
from ergoq.store.archive import Archive
from ergoq.store.folder import PICTURE_NAME, REPORT_NAME, TABLE_NAME, Folder
from ergoq.store.loading import open_result
from ergoq.store.table import write_table


def run(
    spec: SpecLike | Spec,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Result:
    """Run an experiment, or carry on or reuse what `out` holds of it.

    Parameters
    ----------
    spec
        A spec file, a data file, or a dict of tables. A table may be a component instance.
    out
        A folder or fsspec URL for the run's files. Without it, none are left behind.
    overrides
        Values by dotted key, such as ``{"basis.max_wavenumber": 8}``.
    workers
        Threads for averaging. Default: one per core.
    scheduler
        A Dask scheduler's address, or a client, to average on its workers instead.
    overwrite
        Start afresh, whatever `out` holds.
    report
        Whether to draw `report.html` and `overview.png` in `out`.
    progress
        Whether to show a progress bar.
    """
    check_workers(workers)
    experiment = Experiment.prepare(Spec.load(spec, overrides))
    folder = None if out is None else Folder(out)
    with workspace(experiment, folder, overwrite) as archive:
        seconds = _average(experiment, archive, workers, scheduler, progress)
        if not (provenance(experiment) | {"complete": 1}).items() <= archive.attributes().items():
            if folder:
                folder.remove(*BESIDE_STORE)
            assemble(experiment, archive, seconds)
        result = open_result(archive.store, folder.name if folder else None, experiment.spec.system)
        if folder:
            _publish(result, folder, report)
    return result


def average(spec: SpecLike | Spec, workers: int | None = None) -> tuple[Experiment, Archive]:
    """The averages alone, in a temporary store."""
    experiment = Experiment.prepare(Spec.load(spec))
    with workspace(experiment, None, overwrite=False) as archive:
        _average(experiment, archive, workers, None, False)
    return experiment, archive


def _average(
    experiment: Experiment, archive: Archive, workers: int | None, scheduler: Any, shown: bool
) -> float:
    """Average the batches that the store lacks, and return the seconds that all of them have taken."""
    started, plan, ledger = time.perf_counter(), experiment.plan, archive.ledger()
    earlier = json.loads(archive.attributes().get("timings", "{}")).get("averaging", 0.0)
    tasks = [
        Task(rows, experiment.seeds.states[rows], begun=bool(np.isfinite(ledger.horizons[rows.start])))
        for rows in plan.layout.batches()
        if not ledger.finished(rows, plan.horizon)
    ]
    if not tasks:
        return earlier
    archive.reopen()
    done = plan.layout.count - sum(len(task.states) for task in tasks)
    with progress_bar(plan.layout.count, done, shown) as progress:
        if scheduler is None:
            work_locally(plan, tasks, archive, workers, progress)
        else:
            work_on_dask(experiment, tasks, archive, scheduler, progress)
    return earlier + time.perf_counter() - started


def _publish(result: Result, folder: Folder, report: bool) -> None:
    """Write those files beside the store that are not there yet."""
    writers = {TABLE_NAME: write_table}
    if report:
        from ergoq import views

        writers |= {REPORT_NAME: views.write_report, PICTURE_NAME: views.write_overview}
    for name, write in writers.items():
        if name not in folder.contents():
            folder.publish(name, functools.partial(write, result))
