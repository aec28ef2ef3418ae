"""A run's folder: who may write to it, and the files beside the store."""

import contextlib
import os
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
import fsspec

from ergoq.errors import InputError
from ergoq.store.loading import STORE_NAME

TABLE_NAME, REPORT_NAME, PICTURE_NAME = "trajectories.csv", "report.html", "overview.png"
_LOCK_NAME = ".lock"
_LEASE_SECONDS = 60


class Folder:
    """A local path or an fsspec URL."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.name = os.fspath(location).removeprefix("file://").rstrip("/") or "/"
        self.local = "://" not in self.name
        self.location = os.path.abspath(os.path.expanduser(self.name)) if self.local else self.name
        try:
            self.files, self.root = fsspec.core.url_to_fs(self.location)
        except (ValueError, ImportError) as error:
            raise InputError(f"{self.name}: cannot write there: {error}") from None

    @property
    def store(self) -> str:
        return f"{self.location}/{STORE_NAME}"

    def contents(self, inside: str = "") -> list[str]:
        """The names in the folder or in one inside it, hidden ones aside."""
        self.files.invalidate_cache()
        path = f"{self.root}/{inside}".rstrip("/")
        names = (
            [each.rstrip("/").rsplit("/", 1)[-1] for each in self.files.ls(path, detail=False)]
            if self.files.exists(path)
            else []
        )
        return sorted(name for name in names if not name.startswith("."))

    def remove(self, *names: str) -> None:
        for name in set(names) & set(self.contents()):
            self.files.rm(f"{self.root}/{name}", recursive=True)

    def publish(self, name: str, write: Callable[[Path], object]) -> None:
        """Let `write` make a file, which then appears whole or not at all."""
        with tempfile.TemporaryDirectory(prefix=".", dir=self.location if self.local else None) as scratch:
            write(Path(scratch, name))
            if self.local:
                os.replace(Path(scratch, name), Path(self.location, name))
            else:
                self.files.put_file(os.path.join(scratch, name), f"{self.root}/{name}")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The lock goes when its process does, however that ends."""
        with self._file_lock() if self.local else self._lease():
            yield

    def _busy(self, advice: str = "") -> InputError:
        return InputError(
            f"{self.name}: another run is writing there. Wait for it{advice}, or choose another --out."
        )

    @contextlib.contextmanager
    def _file_lock(self) -> Iterator[None]:
        lock = filelock.FileLock(Path(self.location, _LOCK_NAME))
        try:
            os.makedirs(self.location, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise self._busy() from None
        except OSError as error:
            raise InputError(
                f"{self.name}: cannot be a run's folder: {error.strerror}. Choose another --out."
            ) from None
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def _lease(self) -> Iterator[None]:
        """Object stores have no locks, so each run keeps a dated marker fresh and yields to any other."""
        own = f"{self.root}/{_LOCK_NAME}-{uuid.uuid4().hex}"
        released = threading.Event()

        def mark() -> None:
            self.files.pipe_file(own, str(time.time()).encode())

        def renew() -> None:
            while not released.wait(_LEASE_SECONDS / 4):
                with contextlib.suppress(OSError):
                    mark()

        self.files.makedirs(self.root, exist_ok=True)
        mark()
        renewer = threading.Thread(target=renew, daemon=True)
        renewer.start()
        try:
            self.files.invalidate_cache()
            for marker in self.files.glob(f"{self.root}/{_LOCK_NAME}-*"):
                if (
                    marker[-32:] != own[-32:]
                    and float(self.files.cat_file(marker) or "inf") > time.time() - _LEASE_SECONDS
                ):
                    raise self._busy(f" ({_LEASE_SECONDS} s if it was killed)")
            yield
        finally:
            released.set()
            renewer.join()
            self.files.rm_file(own)
