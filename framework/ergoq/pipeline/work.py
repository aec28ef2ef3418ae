"""The tasks that workers do, and the threads that do them on this machine."""

import contextlib
import dataclasses
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import scipy.linalg  # noqa: F401  Loads the BLAS that compiled code calls, so that its threads can be limited.
from threadpoolctl import threadpool_limits

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.diagnostic import Diagnostic
from ergoq.interfaces.system import System
from ergoq.parallel import core_count
from ergoq.pipeline.averaging import average_batch
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.plan import Plan
from ergoq.store.archive import Archive
from ergoq.store.receipts import Receipt

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers: expected at least 1, got {workers}")


class UnreachableError(Exception):
    """A worker on another machine does not see the run's store."""


@dataclass(frozen=True)
class Setup:
    """What a worker has to hand.

    Attributes
    ----------
    plan, system, diagnostics
        Resolved. The plan's system may be this one extended by time.
    archive
        Returns the run's store, or raises `UnreachableError`.
    advance
        Told a batch's number and the work done on it, in trajectories. It raises if the run has stopped.
    """

    plan: Plan
    system: System
    diagnostics: tuple[Diagnostic, ...]
    archive: Callable[[], Archive]
    advance: Callable[[int, float], None] = lambda batch, amount: None


class Workers(Protocol):
    threads: int
    """How many this machine may use."""

    def map(
        self,
        function: Callable[[Setup, Item], Outcome],
        items: Iterable[Item],
        *,
        ordered: bool = False,
        advance: Callable[[int, float], None] | None = None,
    ) -> Iterator[tuple[Item, Outcome]]:
        """Each item with its outcome, as they finish or else in order. Only a few outcomes wait at a time.

        Workers on this machine pass what `Setup.advance` is told on to `advance`.
        """


@dataclass(frozen=True)
class Task:
    """One batch to be averaged.

    Attributes
    ----------
    number, states
        Which batch, and its initial conditions.
    begun
        Whether the store holds it up to an earlier horizon.
    is_pending
        Whether the store holds something in its place that must stay as it is.
    """

    number: int
    states: Floats
    begun: bool
    is_pending: bool

    def perform(self, setup: Setup) -> Receipt | list[Array]:
        """Average the batch and write it. A worker that cannot reach the store hands it back instead."""
        plan, rows = setup.plan, setup.plan.layout.rows(self.number)
        # The store is asked again, as a worker that died after writing has its task run a second time.
        earlier = setup.archive().find(self.number, plan.horizon) if self.begun else None
        if earlier and earlier.serves(plan.horizon):
            return earlier
        if earlier and earlier.resumable:
            batch = plan.layout.unpack(rows, setup.archive().read(earlier))
        else:
            batch = plan.layout.start(rows, self.states)
        average_batch(plan, batch, functools.partial(setup.advance, self.number))
        packed = plan.layout.pack(batch)
        try:
            return setup.archive().write(self.number, packed, is_pending=self.is_pending)
        except UnreachableError:
            return packed


class Threads:
    """`Workers` on this machine. Closing them stops what they are doing, and waits for that."""

    def __init__(self, experiment: Experiment, archive: Archive, count: int | None) -> None:
        self.threads = count or core_count()
        self._setup = Setup(
            experiment.plan, experiment.spec.system, experiment.spec.diagnostics, lambda: archive
        )
        self._pool = ThreadPoolExecutor(self.threads)
        self._stopping = threading.Event()
        self._limits: list[contextlib.ExitStack] = []

    def close(self) -> None:
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)
        for limit in reversed(self._limits):
            limit.close()

    def map(
        self,
        function: Callable[[Setup, Item], Outcome],
        items: Iterable[Item],
        *,
        ordered: bool = False,
        advance: Callable[[int, float], None] | None = None,
    ) -> Iterator[tuple[Item, Outcome]]:
        def advance_or_stop(batch: int, amount: float) -> None:
            if self._stopping.is_set():
                raise CancelledError
            if advance:
                advance(batch, amount)

        def submit(item: Item) -> Future:
            return self._pool.submit(
                function, dataclasses.replace(self._setup, advance=advance_or_stop), item
            )

        with contextlib.ExitStack() as limit:
            self._limits.append(limit)
            # One BLAS thread per worker is faster for these small products, and gives the same bits every time.
            limit.enter_context(threadpool_limits(1))
            for item, future in finished_futures(submit, items, lambda: 2 * self.threads, ordered=ordered):
                yield item, future.result()


def finished_futures(
    submit: Callable[[Item], Any],
    items: Iterable[Item],
    most: Callable[[], int],
    *,
    ordered: bool,
) -> Iterator[tuple[Item, Any]]:
    """Each item with its finished future, of threads or of Dask.

    No more than `most()` are under way. That is asked at least once a second, and may raise to end the wait.
    """
    numbered = enumerate(items)
    under_way: dict[int, tuple[Item, Any]] = {}
    ready: set[int] = set()
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    try:
        while True:
            for number, item in itertools.islice(numbered, max(0, most() - len(under_way))):
                under_way[number] = item, submit(item)
                under_way[number][1].add_done_callback(lambda _, number=number: finished.put(number))
            if not under_way:
                return
            number = next(iter(under_way if ordered else ready), -1)
            if number in ready:
                ready.remove(number)
                yield under_way.pop(number)
                continue
            with contextlib.suppress(queue.Empty):
                ready.add(finished.get(timeout=1))
    finally:
        for _, future in under_way.values():
            with contextlib.suppress(Exception):
                future.cancel()
