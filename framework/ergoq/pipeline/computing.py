"""Has the workers compute what the store lacks: the averages, and then each diagnostic."""

import contextlib
import functools
import importlib
import logging
import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from ergoq.arrays import Floats
from ergoq.errors import PluginError
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.progress import Counter, stage
from ergoq.pipeline.work import Setup, Task, Workers
from ergoq.store.archive import Archive
from ergoq.store.batches import Layout
from ergoq.store.checksums import DamageError
from ergoq.store.receipts import Receipt

_log = logging.getLogger("ergoq")


def find_batches(archive: Archive, workers: Workers, *, shown: bool) -> None:
    """Check every batch that an earlier run wrote, and note the sound ones in `archive.receipts`."""
    numbers = [number for number in archive.numbers_written() if number not in archive.receipts]
    if not numbers:
        return
    with stage("Checking the stored averages", shown=shown):
        found = dict(workers.map(_find, numbers))
    archive.receipts |= {number: receipt for number, receipt in found.items() if receipt}
    if unsound := sum(receipt is None for receipt in found.values()):
        _log.warning(
            f"{archive.store.location}: {unsound:,} of {len(numbers):,} stored batches are damaged or cannot be "
            "used, and are averaged again."
        )


def _find(setup: Setup, number: int) -> Receipt | None:
    return setup.archive().find(number, setup.plan.horizon)


def average_missing(
    experiment: Experiment,
    archive: Archive,
    workers: Workers,
    *,
    shown: bool,
    needed_later: Iterable[str] = (),
) -> bool:
    """Average the batches that `archive.receipts` lacks, or has up to an earlier horizon. False if none.

    The modules that are `needed_later` are imported while the workers are busy, as an import uses only one core.
    """
    layout, has_result = archive.layout, archive.has_result()
    tasks = []
    for number, rows in enumerate(layout.batches()):
        receipt = archive.receipts.get(number)
        if receipt is None or not receipt.serves(experiment.plan.horizon):
            begun = receipt is not None
            tasks.append(Task(number, experiment.seeds.states[rows], begun, is_pending=begun or has_result))
    if not tasks:
        return False
    counter = Counter(layout.count, layout.count - sum(len(task.states) for task in tasks))
    flush, modules = _flusher(archive), iter(needed_later)
    with stage(_title("Averaging", counter), counter, shown=shown):
        for task, outcome in workers.map(_perform, tasks, advance=counter.advance):
            if not isinstance(outcome, Receipt):
                outcome = archive.write(task.number, outcome, is_pending=task.is_pending)
            archive.receipts[task.number] = outcome
            counter.finish(task.number, len(task.states))
            flush()
            # Not before the first batch has ended, during which the workers import modules of their own.
            if name := next(modules, None):
                # A library that is broken must not stop the averaging. It is told of where it is needed.
                with contextlib.suppress(Exception):
                    importlib.import_module(name)
    archive.store.flush()
    return True


def _flusher(archive: Archive) -> Callable[[], None]:
    """Makes finished batches durable about once a second, while the workers go on with the next."""
    last = time.monotonic()

    def flush() -> None:
        nonlocal last
        if time.monotonic() > last + 1:
            archive.store.flush()
            last = time.monotonic()

    return flush


def _perform(setup: Setup, task: Task) -> Receipt | list:
    return task.perform(setup)


def measure_missing(experiment: Experiment, archive: Archive, workers: Workers, *, shown: bool) -> bool:
    """Measure the batches of each diagnostic that the store lacks. False if none."""
    measured, flush = False, _flusher(archive)
    for index, diagnostic in enumerate(experiment.spec.diagnostics):
        identity, count = experiment.diagnostic_identity(diagnostic), archive.layout.count
        missing = [
            (rows, experiment.seeds.states[rows])
            for rows in _diagnostic_batches(archive.layout)
            if archive.read_diagnostic(identity, rows) is None
        ]
        if not missing:
            continue
        measured = True
        counter = Counter(count, count - sum(len(states) for _, states in missing))
        with stage(_title(f"Measuring {diagnostic.label} of", counter), counter, shown=shown):
            for (rows, _), values in workers.map(functools.partial(_measure, index), missing):
                archive.write_diagnostic(identity, rows, values)
                counter.finish(rows.start, len(values))
                flush()
    return measured


def stored_diagnostics(experiment: Experiment, archive: Archive) -> dict[str, Floats]:
    """(N,) the values of each diagnostic, by its label."""
    diagnostics: dict[str, Floats] = {}
    for diagnostic in experiment.spec.diagnostics:
        identity = experiment.diagnostic_identity(diagnostic)
        values = diagnostics[diagnostic.label] = np.empty(archive.layout.count)
        for rows in _diagnostic_batches(archive.layout):
            if (part := archive.read_diagnostic(identity, rows)) is None:
                raise DamageError.of(archive.store.location, f"a part of {diagnostic.label} is missing")
            values[rows] = part
    return diagnostics


def _diagnostic_batches(layout: Layout) -> list[slice]:
    """A diagnostic needs no room for modes, so it takes up to 256 rows where the averages take fewer."""
    size = max(layout.batch_size, min(256, 32 * math.ceil(layout.count / 256)))
    return [slice(first, min(first + size, layout.count)) for first in range(0, layout.count, size)]


def _measure(index: int, setup: Setup, batch: tuple[slice, Floats]) -> Floats:
    diagnostic, (rows, states) = setup.diagnostics[index], batch
    with calling(diagnostic, "measure"):
        values = diagnostic.measure(setup.system, states.copy(), np.arange(rows.start, rows.stop))
        values = expect(diagnostic, "values", values, (len(states),))
        if np.iscomplexobj(values):
            raise PluginError(f"{title(diagnostic)} gave complex values; they must be real.")
        return values.astype(float)


def _title(action: str, counter: Counter) -> str:
    already = f" ({counter.done:,.0f} were done already)" if counter.done else ""
    return f"{action} {counter.total:,} trajector{'y' if counter.total == 1 else 'ies'}{already}"
