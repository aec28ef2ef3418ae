"""Reads and writes the chunks of Zarr (version 2) arrays that are cut along their first dimension only.

Zarr itself fills in a missing chunk without a word, needs hard links, and reads whole chunks on one thread.
"""

import io
import itertools
import math
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.store.checksums import CHECKSUM_BYTES, DamageError, checksum, prefix
from ergoq.store.files import Files, LocalFiles

_CHECKSUM_CODEC = {"id": "crc32"}
_COMPRESSION_CODEC = {"id": "zlib", "level": 1}


@dataclass(frozen=True)
class Header:
    """What an array's `.zarray` and `.zattrs` say of it."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    chunk_rows: int
    compressed: bool = False

    @classmethod
    def parse(cls, name: str, zarray: dict[str, Any], zattrs: dict[str, Any]) -> "Header":
        """Raises `ValueError` for anything that `metadata` would not have written."""
        dimensions, dtype = tuple(zattrs["_ARRAY_DIMENSIONS"]), np.dtype(zarray["dtype"])
        compressed = bool(zarray["filters"])
        header = cls(name, dimensions, tuple(zarray["shape"]), dtype, zarray["chunks"][0], compressed)
        if dtype.kind not in "biufcU" or header.metadata()[f"{name}/.zarray"] != zarray:
            raise ValueError(f"{name} asks for a type or a codec that ergoq never writes")
        return header

    def metadata(self) -> dict[str, dict[str, Any]]:
        """The contents of the two files, by their keys."""
        zarray = {
            "zarr_format": 2,
            "shape": list(self.shape),
            "chunks": [self.chunk_rows, *(max(1, size) for size in self.shape[1:])],
            "dtype": self.dtype.str,
            "order": "C",
            "fill_value": None,
            "filters": [_COMPRESSION_CODEC] if self.compressed else None,
            "compressor": _CHECKSUM_CODEC,
        }
        zattrs = {"_ARRAY_DIMENSIONS": list(self.dimensions)}
        return {f"{self.name}/.zarray": zarray, f"{self.name}/.zattrs": zattrs}

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.shape[0] / self.chunk_rows) if self.row_bytes else 0

    def key(self, number: int) -> str:
        return f"{self.name}/{number}" + ".0" * (len(self.shape) - 1)


@dataclass(frozen=True)
class Chunk:
    """Where a chunk is, and the checksum that it must have. One that is being moved has two possible keys."""

    keys: tuple[str, ...]
    checksum: int


class Chunks:
    """The chunks among some files. Once a local chunk is known to be sound, single rows are read from it."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._sound: dict[Chunk, tuple[int, ...]] = {}

    def write(self, key: str, header: Header, values: Array) -> int:
        """Write the rows `values` as a chunk, and return its checksum."""
        values = np.ascontiguousarray(values, header.dtype)
        if lacking := header.chunk_rows - len(values):
            values = np.concatenate([values, np.zeros((lacking, *header.shape[1:]), header.dtype)])
        content: Any = values.reshape(-1).view(np.uint8).data
        if header.compressed:
            content = zlib.compress(content, 1)
        number = checksum(content)
        self.files.write(key, prefix(number), content)
        if isinstance(self.files, LocalFiles):
            self._sound[Chunk((key,), number)] = _stamp(os.stat(self.files.path(key)))
        return number

    def check(self, chunk: Chunk) -> memoryview:
        """What follows the checksum. Raises `DamageError` if that is not what was written."""
        state = "is missing"
        for key in chunk.keys:
            stamp = self._stamp_of(key)
            if (content := self.files.read(key)) is None:
                continue
            body = memoryview(content)[CHECKSUM_BYTES:]
            if content[:CHECKSUM_BYTES] == prefix(chunk.checksum) and checksum(body) == chunk.checksum:
                self._sound[chunk] = stamp
                return body
            state = "has changed"
        raise DamageError.of(self.files.location, f"{chunk.keys[-1]} {state}")

    def read(self, header: Header, chunks: Mapping[int, Chunk], rows: Array) -> Array:
        """A fresh array of some rows, given in increasing order. `chunks` are by their number."""
        values = np.empty((len(rows), *header.shape[1:]), header.dtype)
        if not values.size:
            return values
        numbers, firsts = np.unique(rows // header.chunk_rows, return_index=True)

        def fill(part: tuple[int, int, int]) -> None:
            number, first, last = part
            inside, target = rows[first:last] - number * header.chunk_rows, values[first:last]
            if not self._read_unchanged(header, chunks[number], inside, target):
                np.take(self._decode(header, chunks[number]), inside, axis=0, out=target, mode="clip")

        self.files.each(fill, zip(numbers.tolist(), firsts, [*firsts[1:], len(rows)], strict=True))
        return values

    def _decode(self, header: Header, chunk: Chunk) -> Array:
        body: Any = self.check(chunk)
        size = header.chunk_rows * header.row_bytes
        if header.compressed:
            body = zlib.decompressobj().decompress(body, size)
        if len(body) != size:
            raise DamageError.of(self.files.location, f"{chunk.keys[-1]} has the wrong size")
        return np.frombuffer(body, header.dtype).reshape(header.chunk_rows, *header.shape[1:])

    def _read_unchanged(self, header: Header, chunk: Chunk, rows: Array, target: Array) -> bool:
        """Fill `target` straight from the file, if that has not been touched since it was last checked."""
        if header.compressed or chunk not in self._sound or not isinstance(self.files, LocalFiles):
            return False
        try:
            with open(self.files.path(chunk.keys[0]), "rb") as file:
                return _stamp(os.fstat(file.fileno())) == self._sound[chunk] and _read_rows(
                    file, rows, target
                )
        except FileNotFoundError:
            return False

    def _stamp_of(self, key: str) -> tuple[int, ...]:
        try:
            return _stamp(os.stat(self.files.path(key))) if isinstance(self.files, LocalFiles) else ()
        except OSError:
            return ()


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _read_rows(file: io.BufferedReader, rows: Array, target: Array) -> bool:
    """One read for each run of consecutive rows. False if the file ends too soon."""
    raw = target.reshape(len(rows), -1).view(np.uint8)
    starts = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    for start, stop in itertools.pairwise(starts):
        file.seek(CHECKSUM_BYTES + int(rows[start]) * raw.shape[1])
        if file.readinto(raw[start:stop].data) != raw[start:stop].size:
            return False
    return True
