"""Finds a place for an experiment, and whatever of it is there already."""

import contextlib
import json
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

from ergoq.errors import InputError
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.resources import check_disk
from ergoq.spec.model import to_json
from ergoq.store.archive import Archive
from ergoq.store.folder import PICTURE_NAME, REPORT_NAME, TABLE_NAME, Folder
from ergoq.store.loading import STORE_NAME, check_version

_IN_MEMORY_BYTES = 2**28
BESIDE_STORE = (TABLE_NAME, REPORT_NAME, PICTURE_NAME)


@contextlib.contextmanager
def workspace(experiment: Experiment, folder: Folder | None, overwrite: bool) -> Iterator[Archive]:
    """The experiment's store, new or as an earlier run left it, with other runs kept out."""
    if folder is None:
        yield _temporary(experiment)
        return
    layout = experiment.plan.layout
    if not overwrite and STORE_NAME not in folder.contents():
        _refuse_strangers(folder, folder.contents())
        if folder.local:
            check_disk(layout, layout.count, folder.location)
    with folder.locked():
        archive = Archive(folder.store, layout)
        if overwrite or not _resumable(experiment, folder, archive):
            if folder.local:
                check_disk(layout, layout.count, folder.location)
            folder.remove(*BESIDE_STORE)
            archive.create(experiment.identity, to_json(experiment.spec.tables()))
        yield archive


def _temporary(experiment: Experiment) -> Archive:
    layout = experiment.plan.layout
    if layout.count * layout.bytes_per_trajectory() <= _IN_MEMORY_BYTES:
        archive = Archive(None, layout)
    else:
        check_disk(layout, layout.count, tempfile.gettempdir())
        scratch = tempfile.mkdtemp(prefix="ergoq-")
        archive = Archive(scratch, layout)
        # A result reads its averages from the store, and holds on to it, so the files last as long as it does.
        weakref.finalize(archive.store, shutil.rmtree, scratch, ignore_errors=True)
    archive.create(experiment.identity, "{}")
    return archive


def _resumable(experiment: Experiment, folder: Folder, archive: Archive) -> bool:
    """True for this experiment's store and false for none. Anything else is refused."""
    attributes = archive.attributes()
    if "format_version" not in attributes:
        _refuse_strangers(folder, [f"{STORE_NAME}/{name}" for name in folder.contents(STORE_NAME)])
        return False
    check_version(attributes, folder.name)
    if not attributes.get("experiment"):
        return False
    if (
        attributes["experiment"] != experiment.identity
        or (archive.ledger().horizons > experiment.plan.horizon).any()
    ):
        changes = _differences(json.loads(attributes["spec"]), json.loads(to_json(experiment.spec.tables())))
        raise InputError(
            f"{folder.name}: holds a different experiment ({'; '.join(changes[:4]) or 'its data or code changed'}). "
            "Choose another --out, or replace it with --overwrite."
        )
    return True


def _refuse_strangers(folder: Folder, names: list[str]) -> None:
    if folder.files.isfile(folder.root):
        raise InputError(f"{folder.name}: is a file, and a run needs a folder. Choose another --out.")
    if names:
        raise InputError(
            f"{folder.name}: holds files that are not a run's ({', '.join(names[:3])}). Choose an empty or new "
            f"--out. With --overwrite the run goes there, and replaces only {', '.join([STORE_NAME, *BESIDE_STORE])}."
        )


def _differences(old: Any, new: Any, key: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        names = [name for name in old | new if key or name not in ("metric", "embedding", "clustering")]
        return [
            each for name in names for each in _differences(old.get(name), new.get(name), f"{key}.{name}")
        ]
    return [] if old == new else [f"{key[1:]} was {old!r:.40}, not {new!r:.40}"]
