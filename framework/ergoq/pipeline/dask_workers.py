"""Maps the averaging of batches over the workers of a Dask scheduler."""

import contextlib
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ergoq.arrays import Array
from ergoq.errors import InputError
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.plan import Plan
from ergoq.pipeline.work import Progress, Task
from ergoq.registry import Registry
from ergoq.store.archive import Archive

_LOCK = threading.Lock()
_LATEST: dict[str, Plan] = {}


@dataclass(frozen=True)
class _Job:
    """What a worker needs to make the plan for itself."""

    token: str
    tables: dict[str, Any]
    plugins: list[str]
    count: int
    location: str | None
    identity: str


def work_on_dask(
    experiment: Experiment, tasks: list[Task], archive: Archive, scheduler: Any, progress: Progress
) -> None:
    """`scheduler` is an address or a `distributed.Client`."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra: pip install ".[dask]"') from None

    spec = experiment.spec
    tables = {table: spec.tables()[table] for table in ("system", "basis", "averager")}
    job = _Job(
        uuid.uuid4().hex,
        tables,
        spec.settings.plugins,
        archive.layout.count,
        archive.location,
        experiment.identity,
    )
    with contextlib.ExitStack() as stack:
        try:
            client = (
                stack.enter_context(distributed.Client(scheduler, set_as_default=False))
                if isinstance(scheduler, str)
                else scheduler
            )
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: {error}. Start one with `dask scheduler`.") from None
        # As a task of its own, the job goes to each worker once and survives the loss of any.
        shared = client.submit(_Job, *vars(job).values(), key=f"ergoq-job-{job.token}")
        futures = {
            client.submit(_perform, shared, task, key=f"ergoq-{job.token}-{task.rows.start}"): task
            for task in tasks
        }
        stack.callback(lambda: client.cancel(list(futures)))
        for future in distributed.as_completed(list(futures), loop=client.loop):
            task, packed = futures.pop(future), future.result()
            if packed is not None:
                archive.write(task.rows, packed, task.begun)
            progress(len(task.states))


def _perform(job: _Job, task: Task) -> list[Array] | None:
    """Average a batch and write it. A worker that cannot reach the store hands the batch back instead."""
    plan = _plan(job)
    archive = _reach(job, plan)
    if task.begun and archive is None:
        raise InputError(
            f"{job.location}: a worker cannot reach this store to continue it. Use a shared --out."
        )
    earlier = archive.read(task.rows) if archive and task.begun else None
    # A worker that died after writing has its task run again.
    packed = task.perform(plan, earlier, lambda share: None)
    # The store may have been given to another experiment while this ran.
    archive = _reach(job, plan)
    if archive is None:
        return packed
    archive.write(task.rows, packed, task.begun)
    return None


def _reach(job: _Job, plan: Plan) -> Archive | None:
    if job.location is None or ("://" not in job.location and not Path(job.location).is_dir()):
        return None
    archive = Archive(job.location, plan.layout)
    return archive if archive.attributes().get("experiment") == job.identity else None


def _plan(job: _Job) -> Plan:
    with _LOCK:
        if job.token not in _LATEST:
            threadpool_limits(1)
            try:
                registry = Registry.load(job.plugins)
                parts: list[Any] = [
                    registry.find(section, table["kind"]).model_validate(
                        table, context={"registry": registry}
                    )
                    for section, table in job.tables.items()
                ]
            except ValueError as error:
                raise InputError(
                    f"A Dask worker cannot build this experiment: {error}\n  Every worker needs the same plugins "
                    "installed as this machine, and local plugin files at the same paths."
                ) from None
            _LATEST.clear()
            _LATEST[job.token] = Plan.make(parts[0], parts[1], parts[2], job.count)
        return _LATEST[job.token]
