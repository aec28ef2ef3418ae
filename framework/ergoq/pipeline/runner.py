"""The pipeline, top to bottom."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ergoq.pipeline.computing import average_missing, find_batches, measure_missing
from ergoq.pipeline.dask_workers import DaskWorkers, connect
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.progress import stage
from ergoq.pipeline.work import Threads, Workers, check_workers
from ergoq.pipeline.workspace import refuse_shorter, workspace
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
        Threads on this machine. Default: one per core.
    scheduler
        A Dask scheduler's address, or a client, whose workers compute and read the averages instead.
    overwrite
        Start afresh, whatever `out` holds.
    report
        Whether to draw `report.html` and `overview.png` in `out`.
    progress
        Whether to show each stage, and how long it has left.
    """
    check_workers(workers)
    with stage("Reading", shown=progress and not isinstance(spec, Spec)):
        checked = Spec.load(spec, overrides)
    options = RunOptions(workers, scheduler, overwrite=overwrite, report=report, progress=progress)
    return run_checked(checked, out, options)


@dataclass(frozen=True)
class RunOptions:
    """The arguments of `run` that have the same names."""

    workers: int | None
    scheduler: Any
    overwrite: bool
    report: bool
    progress: bool


def run_checked(
    spec: Spec,
    out: str | os.PathLike[str] | None,
    options: RunOptions,
    before_drawing: Callable[[Result], None] = lambda result: None,
) -> Result:
    """`run`, which shows the result to `before_drawing` as soon as there is one."""
    folder = None if out is None else Folder(out)
    with stage("Compiling and choosing the settings", shown=options.progress):
        experiment = Experiment.prepare(spec)
    with (
        contextlib.nullcontext() if options.scheduler is None else connect(options.scheduler) as client,
        workspace(experiment, folder, overwrite=options.overwrite, report=options.report) as archive,
    ):
        with _workers(experiment, archive, options.workers, client) as workers:
            _complete(experiment, archive, workers, folder, options)
        result = open_result(archive.store, folder.name if folder else None, experiment.spec.system)
        if folder and TABLE_NAME not in folder.contents():
            folder.publish(TABLE_NAME, functools.partial(write_table, result))
        before_drawing(result)
        if folder and options.report:
            _draw(result, folder, shown=options.progress)
    return result


def average(spec: SpecLike | Spec, workers: int | None = None) -> tuple[Experiment, Archive]:
    """The averages and the diagnostics alone, in a temporary store."""
    experiment = Experiment.prepare(Spec.load(spec))
    with workspace(experiment, None) as archive, _workers(experiment, archive, workers, None) as threads:
        average_missing(experiment, archive, threads, shown=False)
        measure_missing(experiment, archive, threads, shown=False)
    return experiment, archive


@contextlib.contextmanager
def _workers(experiment: Experiment, archive: Archive, count: int | None, client: Any) -> Iterator[Workers]:
    with contextlib.closing(Threads(experiment, archive, count)) as threads:
        if client is None:
            yield threads
            return
        with contextlib.closing(DaskWorkers(client, experiment, archive, threads)) as cluster:
            yield cluster


def _complete(
    experiment: Experiment, archive: Archive, workers: Workers, folder: Folder | None, options: RunOptions
) -> None:
    """Do whatever the store lacks of this experiment's result."""
    timings, shown = archive.earlier_timings(), options.progress
    if folder:
        find_batches(archive, workers, shown=shown)
        refuse_shorter(
            experiment, folder, max((each.horizon for each in archive.receipts.values()), default=0)
        )
    averager = functools.partial(average_missing, needed_later=_later_modules(experiment, folder, options))
    for name, compute in (("averaging", averager), ("diagnostics", measure_missing)):
        started = time.perf_counter()
        if compute(experiment, archive, workers, shown=shown):
            timings[name] = timings.get(name, 0.0) + time.perf_counter() - started
    from ergoq.pipeline.assembly import assemble, provenance

    if provenance(experiment).items() <= archive.sound_attributes().items():
        return
    with stage("Analysis", shown=shown):
        averaging, diagnostics = timings.get("averaging", 0.0), timings.get("diagnostics", 0.0)
        assemble(experiment, archive, averaging, workers=workers, diagnostics_seconds=diagnostics)


def _later_modules(experiment: Experiment, folder: Folder | None, options: RunOptions) -> Iterator[str]:
    """The slowest to import of those that the run will need."""
    yield from ("networkx", "ergoq.pipeline.assembly")
    if folder and options.report:
        yield from ("matplotlib", "matplotlib.figure", "ergoq.views.report.page")
        if experiment.spec.system.cached_space.dimension == 3:
            yield from ("pyvista", "ergoq.views.geometry.shapes")


def _draw(result: Result, folder: Folder, *, shown: bool) -> None:
    """Draw the report and the picture, unless they are there already."""
    if {REPORT_NAME, PICTURE_NAME} <= set(folder.contents()):
        return
    with stage("Drawing the report", shown=shown):
        from ergoq import views

        for name, write in ((REPORT_NAME, views.write_report), (PICTURE_NAME, views.write_overview)):
            if name not in folder.contents():
                folder.publish(name, functools.partial(write, result))
