"""Opens a stored result. Nothing in a store is code, and no plugin is needed to read one."""

import json
import os
from typing import Any

from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.store import format_1
from ergoq.store.checksums import DamageError, parse_object
from ergoq.store.chunks import Chunks, Header
from ergoq.store.dataset import Dataset, StoredVariable, Variable
from ergoq.store.files import Files, open_files
from ergoq.store.manifest import MANIFEST, Manifest

FORMAT_VERSION = 2
STORE_NAME = "result.zarr"

# Up to this size a result is read at once, and so outlives its folder.
_EAGER_BYTES = 2**28
_LARGE = ("stored_averages", "kept_states", "kept_times")


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in a run's folder, given as a path or an fsspec URL.

    Raises `InputError` if there is none, if the run did not finish, or if the store is damaged.
    """
    folder = os.fspath(folder).rstrip("/\\").removesuffix(STORE_NAME).rstrip("/\\") or "."
    store = open_files(f"{folder}/{STORE_NAME}")
    try:
        return _load(store, folder)
    except DamageError:
        # A run may have replaced the result while it was being read.
        return _load(store, folder)


def _load(store: Files, folder: str) -> Result:
    if Manifest.committed(store):
        return open_result(store, folder)
    attributes = read_attributes(store)
    if not attributes and store.names("progress"):
        raise DamageError.of(store.location, ".zattrs is missing or has changed")
    if "format_version" not in attributes and not store.names("progress"):
        raise InputError(
            f"{folder}: holds no {STORE_NAME} written by ergoq. Give the folder of an `ergoq run`."
        )
    check_version(attributes, folder)
    if attributes.get("complete") == 0:
        raise InputError(f"{folder}: the run is not complete. The same `ergoq run` command carries it on.")
    if attributes.get("format_version") == 1:
        return Result(format_1.open_dataset(store, eager_bytes=_EAGER_BYTES, large=_LARGE), folder)
    return open_result(store, folder)


def check_version(attributes: dict[str, Any], folder: str) -> None:
    version = attributes.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: the store has format version {version}, and this ergoq knows versions up to "
            f"{FORMAT_VERSION}. Upgrade ergoq; or if no later release wrote it, .zattrs is damaged, and "
            "--overwrite starts afresh."
        )


def read_attributes(store: Files) -> dict[str, Any]:
    """The root's attributes, unchecked; empty if there are none that can be read."""
    return parse_object(store.read(".zattrs"))


def open_result(store: Files, folder: str | None, live_system: Any = None) -> Result:
    manifest = Manifest.read(store)
    if manifest is None:
        raise DamageError.of(store.location, f"{MANIFEST} is missing or has changed")
    attributes = json.loads(manifest.metadata(store, ".zattrs"))
    check_version(attributes, folder or store.location)
    names = json.loads(attributes["variables"])
    _check_presence(store, manifest, names)

    reader = Chunks(store)

    def open_variable(name: str) -> Variable | StoredVariable:
        header = _header(store, manifest, name)
        chunks = {number: manifest.chunk(header.key(number)) for number in range(header.chunk_count)}
        stored = StoredVariable(header, chunks, reader)
        later = name in _LARGE and header.shape[0] * header.row_bytes > _EAGER_BYTES
        return stored if later else Variable(header.dimensions, stored.to_numpy())

    dataset: Any = Dataset(dict(zip(names, store.each(open_variable, names), strict=True)), attributes)
    return Result(dataset, folder, live_system)


def _check_presence(store: Files, manifest: Manifest, names: list[str]) -> None:
    """A large array's checksums are checked as it is read, but a lost file can be told of at once."""
    if not (present := store.keys()):
        return  # A web server may not list its files.
    lost = [key for key in manifest.checksums if present.isdisjoint(manifest.chunk(key).keys)]
    for name in names:
        if f"{name}/.zarray" in lost:
            raise DamageError.of(store.location, f"{name} is missing")
        if chunks := [key for key in lost if key.startswith(f"{name}/") and key[-1].isdigit()]:
            raise DamageError.of(store.location, f"chunks of {name} are missing, such as {chunks[0]}")


def _header(store: Files, manifest: Manifest, name: str) -> Header:
    zarray, zattrs = (
        json.loads(manifest.metadata(store, f"{name}/{each}")) for each in (".zarray", ".zattrs")
    )
    try:
        return Header.parse(name, zarray, zattrs)
    except ValueError as error:
        raise DamageError.of(store.location, str(error)) from None
