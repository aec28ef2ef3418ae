"""The files of a folder, by their paths inside it: on a disk, at an fsspec URL, or in memory.

A file is replaced in one step, and needs no hard link. Every method may be called from several threads.
"""

import collections
import contextlib
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ergoq.errors import InputError

PARTIAL_PREFIX = ".partial-"
"""How the name of a file starts while it is being written."""

_REQUESTS_AT_ONCE = 8
_OBJECT_STORES = frozenset({"s3", "gs", "abfs"})
_ABSENT = (FileNotFoundError, NotADirectoryError, IsADirectoryError)


def open_files(location: str) -> "Files":
    """`location` is a path, or an fsspec URL. Only `://` makes a URL: `a::b` and `a[1]` are plain names."""
    location = location.removeprefix("file://")
    return RemoteFiles(location) if "://" in location else LocalFiles(location)


class Files(ABC):
    location: str

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def write(self, key: str, *parts: Any) -> None:
        """Write the buffers `parts` as one file."""

    @abstractmethod
    def move(self, source: str, target: str) -> None:
        """Replace `target` by `source`, if that exists."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a file, or a folder with all that it holds, if it exists."""

    @abstractmethod
    def keys(self, folder: str = "") -> set[str]:
        """The files at any depth in a folder."""

    def flush(self) -> None:  # noqa: B027  Only a disk has anything to do.
        """Make what has been written or moved so far survive a power cut."""

    def each(self, action: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """The outcomes of an action on these files for each item, several at once where that is faster."""
        return [action(item) for item in items]

    def names(self, folder: str = "") -> set[str]:
        """The names of the files and folders directly in a folder."""
        return {key.removeprefix(folder).lstrip("/").partition("/")[0] for key in self.keys(folder)}


class LocalFiles(Files):
    def __init__(self, location: str, *, durable: bool = True) -> None:
        """Files that need not be `durable` are never flushed."""
        self.location = os.path.abspath(os.path.expanduser(location))
        self._unflushed: collections.deque[Path] = collections.deque(maxlen=None if durable else 0)

    def path(self, key: str) -> Path:
        return Path(self.location, key)

    def read(self, key: str) -> bytes | None:
        try:
            return self.path(key).read_bytes()
        except _ABSENT:
            return None

    def write(self, key: str, *parts: Any) -> None:
        path = self.path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(PARTIAL_PREFIX + uuid.uuid4().hex)
        try:
            with open(partial, "wb") as file:
                file.writelines(parts)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        self._unflushed.extend([path, path.parent, path.parent.parent])

    def move(self, source: str, target: str) -> None:
        if self.path(source).exists():
            self.path(target).parent.mkdir(parents=True, exist_ok=True)
            self.path(source).replace(self.path(target))
            self._unflushed.extend(self.path(target).parents[:2])

    def flush(self) -> None:
        paths: set[Path] = set()
        with contextlib.suppress(IndexError):
            while True:
                paths.add(self._unflushed.popleft())
        # A file system serves several such requests with one wait for the disk.
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            list(pool.map(_sync, paths))

    def delete(self, key: str) -> None:
        path = self.path(key)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            with contextlib.suppress(*_ABSENT):
                path.unlink()

    def keys(self, folder: str = "") -> set[str]:
        found: set[str] = set()
        for parent, _, names in os.walk(self.path(folder)):
            inside = Path(parent).relative_to(self.location).as_posix()
            found.update(f"{inside}/{name}".removeprefix("./") for name in names)
        return found

    def names(self, folder: str = "") -> set[str]:
        try:
            return set(os.listdir(self.path(folder)))
        except _ABSENT:
            return set()


def _sync(path: Path) -> None:
    """Windows and some network file systems cannot sync a folder, and have no need to."""
    is_folder = path.is_dir()
    with contextlib.suppress(OSError if is_folder else FileNotFoundError):
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class RemoteFiles(Files):
    def __init__(self, location: str) -> None:
        import fsspec

        self.location = location
        try:
            self.system, self.root = fsspec.core.url_to_fs(location)
        except (ValueError, ImportError) as error:
            raise InputError(f"{location}: cannot be reached: {error}") from None
        protocol = self.system.protocol
        self._protocols = {protocol} if isinstance(protocol, str) else set(protocol)
        self._folders_made: set[str] = set()

    def read(self, key: str) -> bytes | None:
        with self._naming_errors(), contextlib.suppress(*_ABSENT):
            return self.system.cat_file(self._path(key))
        return None

    def write(self, key: str, *parts: Any) -> None:
        with self._naming_errors():
            self._make_parent(key)
            self.system.pipe_file(self._path(key), b"".join(parts))

    def move(self, source: str, target: str) -> None:
        with self._naming_errors(), contextlib.suppress(FileNotFoundError):
            self._make_parent(target)
            self.system.cp_file(self._path(source), self._path(target))
            self.system.rm_file(self._path(source))

    def delete(self, key: str) -> None:
        # A recursive `rm` would take brackets and stars in the folder's name for a pattern.
        self.each(self._delete_file, self.keys(key))

    def each(self, action: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(action, items))

    def keys(self, folder: str = "") -> set[str]:
        with self._naming_errors(), contextlib.suppress(FileNotFoundError):
            self.system.invalidate_cache()
            return {each.removeprefix(self.root).lstrip("/") for each in self.system.find(self._path(folder))}
        return set()

    def names(self, folder: str = "") -> set[str]:
        with self._naming_errors(), contextlib.suppress(FileNotFoundError):
            self.system.invalidate_cache()
            inside = {each.rstrip("/") for each in self.system.ls(self._path(folder), detail=False)}
            return {each.rpartition("/")[2] for each in inside - {self._path(folder)}}
        return set()

    def _delete_file(self, key: str) -> None:
        with self._naming_errors(), contextlib.suppress(FileNotFoundError):
            self.system.rm_file(self._path(key))

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")

    def _make_parent(self, key: str) -> None:
        parent = self._path(key.rpartition("/")[0])
        # An object store has no folders, and asking it to make one would ask it to make the bucket.
        if parent not in self._folders_made and _OBJECT_STORES.isdisjoint(self._protocols):
            self.system.makedirs(parent, exist_ok=True)
            self._folders_made.add(parent)

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Each service's library has exceptions of its own, such as for missing credentials."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise OSError(f"{self.location}: {type(error).__name__}: {error}") from error


class MemoryFiles(Files):
    def __init__(self) -> None:
        self.location = "memory"
        self._contents: dict[str, bytes] = {}

    def read(self, key: str) -> bytes | None:
        return self._contents.get(key)

    def write(self, key: str, *parts: Any) -> None:
        self._contents[key] = b"".join(parts)

    def move(self, source: str, target: str) -> None:
        if source in self._contents:
            self._contents[target] = self._contents.pop(source)

    def delete(self, key: str) -> None:
        for each in self.keys(key) | {key}:
            self._contents.pop(each, None)

    def keys(self, folder: str = "") -> set[str]:
        return {key for key in list(self._contents) if not folder or key.startswith(f"{folder}/")}
