"""A run's folder, and the files beside the store."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ergoq.store.files import PARTIAL_PREFIX, LocalFiles, RemoteFiles, open_files
from ergoq.store.loading import STORE_NAME
from ergoq.store.locks import locked

TABLE_NAME, REPORT_NAME, PICTURE_NAME = "trajectories.csv", "report.html", "overview.png"


class Folder:
    """A local path or an fsspec URL."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.name = os.fspath(location).removeprefix("file://").rstrip("/") or "/"
        self._files = open_files(self.name)
        self.local = isinstance(self._files, LocalFiles)
        self.location = self._files.location

    @property
    def store(self) -> str:
        return f"{self.location}/{STORE_NAME}"

    @property
    def files(self) -> Any:
        """The fsspec file system that holds `root`."""
        import fsspec

        return self._files.system if isinstance(self._files, RemoteFiles) else fsspec.filesystem("file")

    @property
    def root(self) -> str:
        return self._files.root if isinstance(self._files, RemoteFiles) else self.location

    def is_file(self) -> bool:
        return os.path.isfile(self.location) if self.local else self.files.isfile(self.root)

    def contents(self, inside: str = "") -> list[str]:
        """The names in the folder or in one inside it, hidden ones aside."""
        return sorted(name for name in self._files.names(inside) if not name.startswith("."))

    def remove(self, *names: str) -> None:
        for name in names:
            self._files.delete(name)

    def rename(self, old: str, new: str) -> None:
        self._files.move(old, new)

    def publish(self, name: str, write: Callable[[Path], object]) -> None:
        """Let `write` make a file, which then appears whole or not at all."""
        prefix = f"{PARTIAL_PREFIX}{name}-"
        self._remove_partial(prefix)
        with tempfile.TemporaryDirectory(prefix=prefix, dir=self.location if self.local else None) as scratch:
            path = Path(scratch, name)
            write(path)
            if self.local:
                with open(path, "ab") as file:
                    os.fsync(file.fileno())
                self._files.move(f"{path.parent.name}/{name}", name)
                self._files.flush()
            else:
                self.files.put_file(str(path), f"{self.root}/{name}")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out."""
        with locked(self._files, self.name):
            self._remove_partial(PARTIAL_PREFIX)
            yield

    def _remove_partial(self, prefix: str) -> None:
        """Remove what a killed process was writing."""
        self.remove(*(name for name in self._files.names() if name.startswith(prefix)))
