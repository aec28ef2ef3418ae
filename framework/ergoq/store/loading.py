"""Opens a stored result. Nothing in a store is code, and no plugin is needed to read one."""

import json
import os
from typing import Any

from ergoq.errors import InputError
from ergoq.result import Result

FORMAT_VERSION = 1
STORE_NAME = "result.zarr"

# Up to this size a result is read at once, and so outlives its folder.
_EAGER_BYTES = 2**28
_LARGE = ("stored_averages", "kept_states", "kept_times")


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in a run's folder, given as a path or an fsspec URL.

    Raises `InputError` if there is none, or if the run did not finish.
    """
    folder = os.fspath(folder).rstrip("/\\").removesuffix(STORE_NAME).rstrip("/\\") or "."
    try:
        store = open_store(f"{folder}/{STORE_NAME}", read_only=True)
        attributes = read_attributes(store)
    except FileNotFoundError:
        attributes = {}
    if "format_version" not in attributes:
        raise InputError(
            f"{folder}: holds no {STORE_NAME} written by ergoq. Give the folder of an `ergoq run`."
        )
    check_version(attributes, folder)
    if not attributes.get("complete"):
        raise InputError(f"{folder}: the run is not complete. The same `ergoq run` command carries it on.")
    try:
        return open_result(store, folder)
    except (ValueError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{folder}: the store is damaged ({error}). Run it again with --overwrite."
        ) from None


def check_version(attributes: dict[str, Any], folder: str) -> None:
    if attributes["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder}: the store has format version {attributes['format_version']}, and this ergoq knows "
            f"versions up to {FORMAT_VERSION}. Upgrade ergoq."
        )


def open_store(location: str, read_only: bool) -> Any:
    import zarr

    if "://" not in location or location.startswith("file://"):
        return zarr.storage.LocalStore(location.removeprefix("file://"), read_only=read_only)
    return zarr.storage.FsspecStore.from_url(location, read_only=read_only)


def read_attributes(store: Any) -> dict[str, Any]:
    """The root's attributes; empty if there are none that can be read."""
    try:
        attributes = json.loads(_get(store, ".zattrs"))
    except ValueError:
        return {}
    return attributes if isinstance(attributes, dict) else {}


def _get(store: Any, key: str) -> bytes:
    from zarr.core.buffer import cpu
    from zarr.core.sync import sync

    content = sync(store.get(key, cpu.buffer_prototype))
    return b"" if content is None else content.to_bytes()


def open_result(store: Any, folder: str | None, live_system: Any = None) -> Result:
    import xarray as xr
    import zarr

    _check_arrays(store, zarr.open_group(store, mode="r", zarr_format=2, use_consolidated=False))
    dataset = xr.open_zarr(store, consolidated=False, zarr_format=2, chunks=None, decode_cf=False)
    for name, variable in dataset.variables.items():
        variable.attrs.pop("_FillValue", None)
        variable.encoding.clear()
        if name not in _LARGE or variable.nbytes <= _EAGER_BYTES:
            variable.load()
    # Xarray reads through a copy of the store. This keeps the original alive, and so a temporary one's files.
    dataset.set_close(store.close)
    return Result(dataset, folder, live_system)


def _check_arrays(store: Any, group: Any) -> None:
    """Zarr fills in missing chunks without a word, and would run any codec that a file names."""
    for name in json.loads(group.attrs["variables"]):
        metadata = json.loads(_get(store, f"{name}/.zarray") or "null")
        if metadata is None:
            raise ValueError(f"{name} is missing")
        codecs = {each["id"] for each in [metadata["compressor"], *(metadata["filters"] or [])] if each}
        if not codecs <= {"blosc", "zstd", "vlen-utf8"}:
            raise ValueError(f"{name} asks for the codecs {sorted(codecs)}, which ergoq never writes")
        array = group[name]
        if array.size and array.nchunks_initialized < array.nchunks:
            raise ValueError(f"chunks of {name} are missing")
    if extra := set(group.array_keys()) - set(json.loads(group.attrs["variables"])):
        raise ValueError(f"it has variables that ergoq did not write: {', '.join(sorted(extra))}")
