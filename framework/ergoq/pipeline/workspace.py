"""Finds a place for an experiment, and whatever of it is there already."""

import contextlib
import dataclasses
import functools
import logging
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

from ergoq.errors import InputError
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.identity import Identity, changed_keys
from ergoq.pipeline.resources import check_disk
from ergoq.store import format_1
from ergoq.store.archive import EXPERIMENT_KEY, Archive
from ergoq.store.batches import Ledger
from ergoq.store.checksums import parse_object, seal, unseal
from ergoq.store.files import LocalFiles, MemoryFiles, open_files
from ergoq.store.folder import PICTURE_NAME, REPORT_NAME, TABLE_NAME, Folder
from ergoq.store.loading import STORE_NAME, check_version, read_attributes

_log = logging.getLogger("ergoq")
_IN_MEMORY_BYTES = 2**28
_BESIDE_STORE = (TABLE_NAME, REPORT_NAME, PICTURE_NAME)
_REMEDY = "Choose another --out, or replace it with --overwrite."


@contextlib.contextmanager
def workspace(
    experiment: Experiment, folder: Folder | None, *, overwrite: bool = False, report: bool = True
) -> Iterator[Archive]:
    """The experiment's store, new or as an earlier run left it, with other runs kept out.

    `report` is whether this run will draw one in place of any that it outdates.
    """
    if folder is None:
        yield _temporary(experiment)
        return
    layout = experiment.plan.layout
    if not overwrite and STORE_NAME not in folder.contents():
        _refuse_strangers(folder, folder.contents())
        if folder.local:
            check_disk(layout, layout.count, folder.location)
    with folder.locked():
        archive = Archive(open_files(folder.store), layout, experiment.identity.whole)
        archive.before_replacing = functools.partial(_clear_outdated, folder, report=report)
        archive.recover()
        if overwrite or not _resumable(experiment, folder, archive):
            if folder.local:
                check_disk(layout, layout.count, folder.location)
            archive.before_replacing()
            archive.create()
        elif read_attributes(archive.store).get("format_version") == 1:
            _adopt_format_1(experiment, folder, archive)
        record = unseal(archive.store.read(EXPERIMENT_KEY))
        if record is None:
            archive.store.write(EXPERIMENT_KEY, seal(dataclasses.asdict(experiment.identity)))
        archive.store.flush()
        try:
            yield archive
        finally:
            archive.store.flush()


def refuse_shorter(experiment: Experiment, folder: Folder, horizon: float) -> None:
    """Averages that reached `horizon` cannot be taken back to an earlier time."""
    if horizon > experiment.plan.horizon:
        raise InputError(
            f"{folder.name}: holds a different experiment (averager.max_time was {horizon:g}, not "
            f"{experiment.plan.horizon:g}). {_REMEDY}"
        )


def _temporary(experiment: Experiment) -> Archive:
    layout = experiment.plan.layout
    if layout.count * layout.bytes_per_trajectory() <= _IN_MEMORY_BYTES:
        return Archive(MemoryFiles(), layout, experiment.identity.whole)
    check_disk(layout, layout.count, tempfile.gettempdir())
    store = LocalFiles(tempfile.mkdtemp(prefix="ergoq-"), durable=False)
    # A result reads its averages from the store, and holds on to it, so the files last as long as it does.
    weakref.finalize(store, shutil.rmtree, store.location, ignore_errors=True)
    return Archive(store, layout, experiment.identity.whole)


def _clear_outdated(folder: Folder, *, report: bool) -> None:
    """Take away the files that were made from a result which is being replaced."""
    drawn = [name for name in (REPORT_NAME, PICTURE_NAME) if name in folder.contents()]
    if drawn and not report:
        for name in drawn:
            folder.rename(name, f"earlier-{name}")
        _log.warning(
            f"{folder.name}: the report is of the earlier result, and is kept as "
            f"{' and '.join(f'earlier-{name}' for name in drawn)}. `ergoq report` draws the new one."
        )
    folder.remove(*_BESIDE_STORE)


def _resumable(experiment: Experiment, folder: Folder, archive: Archive) -> bool:
    """True for this experiment's store and false for none. Anything else is refused."""
    attributes, record = read_attributes(archive.store), unseal(archive.store.read(EXPERIMENT_KEY))
    check_version(attributes, folder.name)
    # Two files name the experiment, so damage to one of them loses nothing.
    if (record["whole"] if record else attributes.get("experiment")) == archive.identity:
        return True
    if record:
        differences = experiment.identity.differences(Identity(**record))
        raise InputError(f"{folder.name}: holds a different experiment ({differences}). {_REMEDY}")
    if "format_version" not in attributes and not archive.numbers_written():
        _refuse_strangers(folder, [f"{STORE_NAME}/{name}" for name in folder.contents(STORE_NAME)])
        return False
    if attributes.get("experiment") == "":
        return False
    if attributes.get("format_version") == 1:
        raise _earlier_release(experiment, folder, attributes)
    raise InputError(
        f"{folder.name}: the store is damaged ({EXPERIMENT_KEY} is missing or has changed), and cannot be "
        f"shown to hold this experiment. {_REMEDY}"
    )


def _earlier_release(experiment: Experiment, folder: Folder, attributes: dict[str, Any]) -> InputError:
    changes = changed_keys(parse_object(str(attributes.get("spec")).encode()), experiment.identity.tables)
    cause = "; ".join(changes[:4]) or "its data or code changed, or this release identifies them differently"
    return InputError(
        f"{folder.name}: holds a different experiment, from an earlier release of ergoq ({cause}). If it is "
        f"finished, it still loads, and `ergoq report` and `ergoq export` read it. {_REMEDY}"
    )


def _adopt_format_1(experiment: Experiment, folder: Folder, archive: Archive) -> None:
    """Copy the batches that need no more work. How an earlier release would have gone on is not known."""
    horizon, written = experiment.plan.horizon, set(archive.numbers_written())
    if folder.local:
        check_disk(
            archive.layout, archive.layout.count - len(written) * archive.layout.batch_size, folder.location
        )
    adopted = 0
    for number, packed in format_1.whole_batches(archive.store, archive.layout):
        ledger = Ledger(packed[-1])
        reached = float(ledger.horizons[0])
        refuse_shorter(experiment, folder, reached)
        if number not in written and (reached == horizon or (reached < horizon and ledger.ended)):
            archive.receipts[number] = archive.write(number, packed, is_pending=True, resumable=False)
            adopted += 1
    _log.warning(
        f"{folder.name}: is from an earlier release of ergoq, and is being stored in the present format. "
        f"{adopted:,} of {len(archive.layout.batches()):,} batches are taken from it; they had no checksums."
    )


def _refuse_strangers(folder: Folder, names: list[str]) -> None:
    if folder.is_file():
        raise InputError(f"{folder.name}: is a file, and a run needs a folder. Choose another --out.")
    if names:
        raise InputError(
            f"{folder.name}: holds files that are not a run's ({', '.join(names[:3])}). Choose an empty or new "
            f"--out. With --overwrite the run goes there, and replaces only {', '.join([STORE_NAME, *_BESIDE_STORE])}."
        )
