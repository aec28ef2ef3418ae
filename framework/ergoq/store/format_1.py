"""Reads a store of format version 1, which has no checksums and may use Zarr's compressors."""

import json
from collections.abc import Iterator
from typing import Any

from ergoq.arrays import Array
from ergoq.errors import InputError
from ergoq.store.batches import Layout
from ergoq.store.checksums import parse_object
from ergoq.store.files import Files, LocalFiles

_UNREADABLE = (ValueError, KeyError, RuntimeError, TypeError, FileNotFoundError)


def open_dataset(files: Files, *, eager_bytes: int, large: tuple[str, ...]) -> Any:
    """An `xarray.Dataset`. The variables named in `large` are read later if they are over `eager_bytes`."""
    import xarray as xr
    import zarr

    store = _zarr_store(files)
    try:
        group = zarr.open_group(store, mode="r", zarr_format=2, use_consolidated=False)
        names = json.loads(str(group.attrs["variables"]))
        for name in names:
            array = _open_array(files, name)
            if array.size and array.nchunks_initialized < array.nchunks:
                raise ValueError(f"chunks of {name} are missing")
        if extra := set(group.array_keys()) - set(names):
            raise ValueError(f"it has variables that ergoq did not write: {', '.join(sorted(extra))}")
        dataset = xr.open_zarr(store, consolidated=False, zarr_format=2, chunks=None, decode_cf=False)
        for name, variable in dataset.variables.items():
            variable.attrs.pop("_FillValue", None)
            variable.encoding.clear()
            if name not in large or variable.nbytes <= eager_bytes:
                variable.load()
    except _UNREADABLE as error:
        raise InputError(
            f"{files.location}: the store is damaged ({error}). Run it again with --overwrite."
        ) from None
    return dataset


def whole_batches(files: Files, layout: Layout) -> Iterator[tuple[int, list[Array]]]:
    """The numbers of the batches that were written whole, each with its rows of `layout.arrays`."""
    try:
        arrays = [_open_array(files, name) for name in layout.arrays()]
    except _UNREADABLE:
        return
    headers, present = layout.headers(), files.keys()
    if any(
        (array.shape, array.chunks[0], array.dtype) != (header.shape, header.chunk_rows, header.dtype)
        for array, header in zip(arrays, headers, strict=True)
    ):
        return
    for number, rows in enumerate(layout.batches()):
        # A journal means that the batch was being replaced.
        interrupted = f"progress/journal_{rows.start}.npz" in present
        if interrupted or not {header.key(number) for header in headers} <= present:
            continue
        try:
            packed = [array[rows] for array in arrays]
        except _UNREADABLE:
            continue
        yield number, packed


def _zarr_store(files: Files) -> Any:
    import zarr

    if isinstance(files, LocalFiles):
        return zarr.storage.LocalStore(files.location, read_only=True)
    return zarr.storage.FsspecStore.from_url(files.location, read_only=True)


def _open_array(files: Files, name: str) -> Any:
    """Zarr would run any codec that a file names."""
    import zarr

    metadata = parse_object(files.read(f"{name}/.zarray"))
    if not metadata:
        raise ValueError(f"{name} is missing")
    codecs = {each["id"] for each in [metadata["compressor"], *(metadata["filters"] or [])] if each}
    if not codecs <= {"blosc", "zstd", "vlen-utf8"}:
        raise ValueError(f"{name} asks for the codecs {sorted(codecs)}, which ergoq never writes")
    return zarr.open_array(_zarr_store(files), path=name, mode="r", zarr_format=2)
