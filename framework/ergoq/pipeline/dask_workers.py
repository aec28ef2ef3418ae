"""Hands a run's tasks to the workers of a Dask scheduler."""

import contextlib
import itertools
import logging
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from ergoq.errors import InputError
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.remote import TOKEN_KEY, Job, ingredients, source_digest
from ergoq.pipeline.work import Item, Outcome, Setup, Threads, UnreachableError, finished_futures
from ergoq.store.archive import Archive
from ergoq.store.files import MemoryFiles

_log = logging.getLogger("ergoq")
_KEPT = "Finished batches are kept, and the same command carries on."
_CHECK_SECONDS = 3
# An adaptive cluster grows only if it sees tasks waiting.
_LEAST_QUEUED = 1024
_TASK_SECONDS, _LARGEST_GROUP = 0.5, 32


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for an address, or the `distributed.Client` that was given."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra: pip install ".[dask]"') from None
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler {scheduler}: {error}. Start one with `dask scheduler`.") from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close()


class _Grouping:
    """Puts several quick items in one task, since a task costs Dask about 10 ms. The outcomes are the same."""

    def __init__(self) -> None:
        self._count, self._seconds = 0, 0.0

    @property
    def is_slow(self) -> bool:
        """Whether one item is enough for a task."""
        return self._count > 0 and self._seconds >= self._count * _TASK_SECONDS

    def note(self, count: int, seconds: float) -> None:
        self._count, self._seconds = self._count + count, self._seconds + seconds

    def groups(self, items: Iterable[Item]) -> Iterator[list[Item]]:
        remaining = iter(items)
        while group := list(itertools.islice(remaining, self._size())):
            yield group

    def _size(self) -> int:
        """No more than have been timed, so that a few items are still shared out."""
        fitting = int(_TASK_SECONDS * self._count / max(self._seconds, 1e-9))
        return max(1, min(fitting, self._count, _LARGEST_GROUP))


class DaskWorkers:
    """`Workers` on a cluster. A task that needs a store which its worker cannot reach is done by `local`."""

    def __init__(self, client: Any, experiment: Experiment, archive: Archive, local: Threads) -> None:
        self.threads = local.threads
        self._client, self._archive, self._local = client, archive, local
        self._address = getattr(client.scheduler, "address", "")
        self._token = uuid.uuid4().hex
        self._cluster_threads, self._checked = 0, -float("inf")
        self._told: set[str] = set()
        with self._explaining_failures():
            self._job = self._share(_job(experiment, archive))
        archive.store.write(TOKEN_KEY, self._token.encode())

    def close(self) -> None:
        """Tasks that are still running will find the store closed to them."""
        with contextlib.suppress(OSError):
            self._archive.store.delete(TOKEN_KEY)

    def map(
        self,
        function: Callable[[Setup, Item], Outcome],
        items: Iterable[Item],
        *,
        ordered: bool = False,
        advance: Callable[[int, float], None] | None = None,
    ) -> Iterator[tuple[Item, Outcome]]:
        import cloudpickle

        grouping = _Grouping()

        def submit(group: list[Item]) -> Any:
            arguments = self._token, self._job, shared, cloudpickle.dumps(group)
            return self._client.submit(call, *arguments, key=f"ergoq-{uuid.uuid4().hex}")

        def most() -> int:
            self._check_cluster()
            return 3 * self._cluster_threads + (_LEAST_QUEUED if grouping.is_slow and not ordered else 2)

        with self._explaining_failures():
            call, shared = _entry_point(), self._share(function)
            for group, future in finished_futures(submit, grouping.groups(items), most, ordered=ordered):
                try:
                    outcomes, seconds = future.result()
                except UnreachableError:
                    self._tell_unreachable()
                    yield from self._local.map(function, group, ordered=True)
                else:
                    grouping.note(len(group), seconds)
                    yield from zip(group, outcomes, strict=True)

    def _share(self, value: Any) -> Any:
        """As a task of its own, a value goes to each worker once and survives the loss of any."""
        import cloudpickle

        return self._client.submit(bytes, cloudpickle.dumps(value), key=f"ergoq-shared-{uuid.uuid4().hex}")

    def _check_cluster(self) -> None:
        """Now and then, count the workers' threads, and say so if there are none for long."""
        if self._client.status != "running":
            raise CancelledError
        if time.monotonic() < self._checked + _CHECK_SECONDS:
            return
        had_none = self._checked > -float("inf") and not self._cluster_threads
        self._cluster_threads, self._checked = sum(self._client.nthreads().values()), time.monotonic()
        if had_none and not self._cluster_threads:
            self._tell(
                f"The scheduler at {self._address} has no workers, so the run waits for one. "
                f"Start one with `dask worker {self._address}`."
            )

    def _tell_unreachable(self) -> None:
        if not isinstance(self._archive.store, MemoryFiles):
            self._tell(
                f"{self._archive.store.location}: a Dask worker cannot reach this store, so this machine does "
                "the work that reads it. An --out that all can reach is faster."
            )

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            _log.warning(message)

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        import distributed
        from distributed.comm import CommClosedError

        try:
            yield
        except distributed.KilledWorker:
            raise InputError(
                f"--scheduler {self._address}: one task ended several workers in turn, perhaps by running out "
                f"of memory. Give each worker more, or fewer threads. {_KEPT}"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise InputError(
                f"--scheduler {self._address}: the scheduler was lost, or dropped the run's tasks. "
                f"Start it again. {_KEPT}"
            ) from None


def _job(experiment: Experiment, archive: Archive) -> Job:
    spec = experiment.spec
    parts = [spec.system, spec.basis, spec.averager, *spec.diagnostics]
    return Job(
        tables=[(each.section, each.model_dump(exclude_none=True)) for each in parts],
        plugins=spec.settings.plugins,
        count=archive.layout.count,
        location=None if isinstance(archive.store, MemoryFiles) else archive.store.location,
        identity=archive.identity,
        ingredients=ingredients(parts, spec.registry, experiment.fingerprint),
    )


def _entry_point() -> Callable[..., Any]:
    """What a worker calls. An inner function is pickled with its code, so it runs whatever ergoq is there."""
    expected = source_digest("ergoq")

    def call(*arguments: Any) -> Any:
        advice = "Install the same on every machine, and restart the workers."
        try:
            import ergoq
        except ImportError:
            raise OSError(f"A Dask worker has no ergoq. {advice}") from None
        try:
            from ergoq.pipeline import remote
        except ImportError:
            same = False
        else:
            same = remote.source_digest("ergoq") == expected
        if not same:
            raise ergoq.InputError(f"A Dask worker has another version of ergoq. {advice}")
        return remote.serve(*arguments)

    return call
