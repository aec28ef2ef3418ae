"""Maps the averaging of batches over this machine's threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import dataclass

import scipy.linalg  # noqa: F401  Loads the BLAS that compiled code calls, so that its threads can be limited.
from threadpoolctl import threadpool_limits

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.pipeline.averaging import average_batch
from ergoq.pipeline.plan import Plan
from ergoq.store.archive import Archive

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Task:
    """One batch to be averaged."""

    rows: slice
    states: Floats
    begun: bool
    """The store holds it, up to an earlier horizon."""

    def perform(self, plan: Plan, earlier: list[Array] | None, progress: Progress) -> list[Array]:
        """The batch, packed for the store. `earlier` is what the store has, if it was begun."""
        layout = plan.layout
        batch = layout.start(self.rows, self.states) if earlier is None else layout.unpack(self.rows, earlier)
        average_batch(plan, batch, progress)
        return layout.pack(batch)


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers: expected at least 1, got {workers}")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def work_locally(
    plan: Plan, tasks: list[Task], archive: Archive, workers: int | None, progress: Progress
) -> None:
    stopping = threading.Event()

    def advance(share: float) -> None:
        if stopping.is_set():
            raise CancelledError
        progress(share)

    def perform(task: Task) -> None:
        packed = task.perform(plan, archive.read(task.rows) if task.begun else None, advance)
        archive.write(task.rows, packed, task.begun)

    # One BLAS thread per worker is faster for these small products, and gives the same bits every time.
    with threadpool_limits(1), ThreadPoolExecutor(workers or core_count()) as pool:
        try:
            for future in as_completed([pool.submit(perform, task) for task in tasks]):
                future.result()
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
