"""Writes `result.zarr` so that a run can be stopped at any moment and carried on.

A batch counts as written once its rows of the ledger are, and the whole once the attribute `complete` is set.
A batch that is about to be replaced is first copied to a journal, which is believed over the arrays.
"""

import io
from typing import Any

import numpy as np
import zarr
from zarr.core.buffer import cpu
from zarr.core.sync import sync

from ergoq.arrays import Array
from ergoq.store.batches import Layout, Ledger
from ergoq.store.loading import FORMAT_VERSION, open_store, read_attributes


class Archive:
    def __init__(self, location: str | None, layout: Layout) -> None:
        """`location` is a path or an fsspec URL; None keeps everything in memory."""
        self.location, self.layout = location, layout
        self.store = zarr.storage.MemoryStore() if location is None else open_store(location, read_only=False)
        self._arrays: dict[str, Any] = {}

    def attributes(self) -> dict[str, Any]:
        return read_attributes(self.store)

    def create(self, experiment: str, spec: str) -> None:
        """Start afresh. Until `experiment` is set, at the end, the store is anybody's to take."""
        group = zarr.open_group(self.store, mode="a", zarr_format=2, use_consolidated=False)
        sync(self.store.delete(".zmetadata"))
        group.attrs.put({"format_version": FORMAT_VERSION, "experiment": "", "complete": 0})
        for name in sync(self._list("")):
            if not name.startswith(".z"):
                sync(self.store.delete(name) if "." in name else self.store.delete_dir(name))
        for name, (sizes, dtype) in self.layout.arrays().items():
            group.create_array(
                name,
                shape=(self.layout.count, *sizes.values()),
                chunks=(self.layout.batch_size, *sizes.values()),
                dtype=np.dtype(dtype),
                fill_value=None if name == "stored_averages" else np.nan,
                # Averages and states are noise to a compressor.
                compressors="auto" if name == "kept_times" else None,
                attributes={"_ARRAY_DIMENSIONS": ["trajectory", *sizes]},
            )
        group.attrs.update({"experiment": experiment, "spec": spec})

    def reopen(self) -> None:
        """Mark the store as unfinished, before changing it."""
        self._group().attrs["complete"] = 0
        sync(self.store.delete(".zmetadata"))
        for name in sync(self._list("")):
            if not name.startswith(".") and name not in {each.split("/")[0] for each in self.layout.arrays()}:
                sync(self.store.delete_dir(name))

    def ledger(self) -> Ledger:
        table = self._array("progress/ledger")[:]
        for name in sync(self._list("progress")):
            if name.startswith("journal_") and name.endswith(".npz"):
                first = int(name[8:-4])
                rows = self.read(slice(first, first + self.layout.batch_size))[-1]
                table[first : first + len(rows)] = rows
        return Ledger(table)

    def read(self, rows: slice) -> list[Array]:
        """A batch as `Layout.pack` gave it."""
        journal = sync(self.store.get(self._journal(rows), cpu.buffer_prototype))
        if journal is not None:
            return list(np.load(io.BytesIO(journal.to_bytes())).values())
        return [self._array(name)[rows] for name in self.layout.arrays()]

    def read_averages(self, rows: Array) -> Array:
        """The stored columns of some rows, in increasing order."""
        array, size = self._array("stored_averages"), self.layout.batch_size
        parts = np.split(rows, np.flatnonzero(np.diff(rows // size)) + 1)
        return np.concatenate([array[part[0] : part[-1] + 1][part - part[0]] for part in parts])

    def write(self, rows: slice, packed: list[Array], replacing: bool) -> None:
        if replacing:
            content = io.BytesIO()
            np.savez(content, *self.read(rows))
            sync(self.store.set(self._journal(rows), cpu.Buffer.from_bytes(content.getvalue())))
        for name, values in zip(self.layout.arrays(), packed, strict=True):
            self._array(name)[rows] = values
        if replacing:
            sync(self.store.delete(self._journal(rows)))

    def finish(self, variables: dict[str, tuple[tuple[str, ...], Array]], attributes: dict[str, Any]) -> None:
        """Add the variables, given with their dimensions, and mark the store complete."""
        self.reopen()
        group = self._group()
        for name, (dimensions, values) in variables.items():
            text = values.dtype.kind in "OUT"
            group.create_array(
                name,
                shape=values.shape,
                chunks=tuple(max(1, size) for size in values.shape),
                dtype=str if text else values.dtype,
                fill_value=None,
                attributes={"_ARRAY_DIMENSIONS": list(dimensions)},
                config={"write_empty_chunks": True},
            )[...] = values.astype(str).astype(object) if text else values
        group.attrs.update(attributes | {"complete": 1})
        zarr.consolidate_metadata(self.store, zarr_format=2)

    def _group(self) -> zarr.Group:
        return zarr.open_group(self.store, mode="r+", zarr_format=2, use_consolidated=False)

    def _array(self, name: str) -> Any:
        if name not in self._arrays:
            array = zarr.open_array(self.store, path=name, mode="r+", zarr_format=2)
            self._arrays[name] = array.with_config({"write_empty_chunks": True})
        return self._arrays[name]

    async def _list(self, folder: str) -> list[str]:
        return [name async for name in self.store.list_dir(folder)]

    @staticmethod
    def _journal(rows: slice) -> str:
        return f"progress/journal_{rows.start}.npz"
