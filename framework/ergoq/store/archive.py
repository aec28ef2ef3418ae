"""Writes `result.zarr` so that a run can be stopped at any moment and carried on.

Nothing that belongs to a finished result, or to a finished batch, is overwritten: see `manifest`.
"""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.store.batches import Layout, Ledger
from ergoq.store.checksums import CHECKSUM_BYTES, DamageError, checksum, parse_object, prefix
from ergoq.store.chunks import Chunk, Chunks, Header
from ergoq.store.files import PARTIAL_PREFIX, Files
from ergoq.store.loading import FORMAT_VERSION
from ergoq.store.manifest import MANIFEST, Manifest, pending
from ergoq.store.receipts import RECEIPTS, Receipt, receipt_key

Variables = dict[str, tuple[tuple[str, ...], Array]]

EXPERIMENT_KEY = "progress/experiment.json"
"""Says which experiment the store is of, in enough detail to tell how another differs."""

_CHUNK_BYTES = 2**24
_GROUP = {"zarr_format": 2}


class Archive:
    """One experiment's store.

    Attributes
    ----------
    store
        Its files.
    receipts
        Of the batches that this run has found sound or has written, by number.
    before_replacing
        Called when a new result has been committed, to remove what was made from the one before.
    """

    def __init__(self, store: Files, layout: Layout, identity: str) -> None:
        self.store, self.layout, self.identity = store, layout, identity
        self.chunks, self.headers = Chunks(store), layout.headers()
        self.receipts: dict[int, Receipt] = {}
        self.before_replacing: Callable[[], None] = lambda: None
        arrangement = json.dumps([identity, *(header.metadata() for header in self.headers)])
        self._subject = hashlib.sha256(arrangement.encode()).hexdigest()

    def create(self) -> None:
        """Start afresh. Until `experiment` is set, at the end, the store is anybody's to take."""
        self.store.delete(pending(MANIFEST))
        self.store.delete(EXPERIMENT_KEY)
        self._mark_unfinished("")
        for name in self.store.names() - {".zattrs"}:
            self.store.delete(name)
        self._mark_unfinished(self.identity)

    def recover(self) -> None:
        """Finish replacing one result by the next, if a run was stopped while it did that."""
        if committed := Manifest.committed(self.store):
            self.before_replacing()
            committed.move_into_place(self.store)

    def has_result(self) -> bool:
        """Whether some run has finished here, so that its files must stay until another has."""
        return bool(parse_object(self.store.read(".zattrs")).get("complete") or self.store.read(MANIFEST))

    def earlier_timings(self) -> dict[str, float]:
        """The seconds that the stages of the stored result took."""
        timings = parse_object(str(parse_object(self.store.read(".zattrs")).get("timings")).encode())
        return {name: seconds for name, seconds in timings.items() if isinstance(seconds, float)}

    def numbers_written(self) -> list[int]:
        """The batches that have a receipt, sound or not."""
        names = self.store.names(RECEIPTS) | self.store.names(pending(RECEIPTS))
        return [number for number in range(len(self.layout.batches())) if f"{number}.json" in names]

    def find(self, number: int, horizon: float) -> Receipt | None:
        """The sound copy of a batch that has got furthest. Every byte of it is checked.

        A pending copy beyond `horizon` is passed over, as it belongs to a longer run that did not finish.
        """
        for is_pending in (True, False):
            receipt = Receipt.read(self.store, number, is_pending=is_pending)
            if receipt is None or receipt.subject != self._subject:
                continue
            if (receipt.horizon <= horizon or not is_pending) and self._all_sound(receipt):
                return receipt
        return None

    def read(self, receipt: Receipt) -> list[Array]:
        """A batch as `Layout.pack` gave it."""
        number, rows = receipt.number, self.layout.rows(receipt.number)
        indices = np.arange(rows.start, rows.stop)
        return [
            self.chunks.read(header, {number: receipt.chunk(header.key(number))}, indices)
            for header in self.headers
        ]

    def write(self, number: int, packed: list[Array], *, is_pending: bool, resumable: bool = True) -> Receipt:
        """Write a batch. `is_pending` leaves what the store holds of it as it is."""
        checksums = {}
        for header, values in zip(self.headers, packed, strict=True):
            key = header.key(number)
            checksums[key] = self.chunks.write(pending(key) if is_pending else key, header, values)
        ledger = Ledger(packed[-1])
        horizon = float(ledger.horizons[0])
        receipt = Receipt(self._subject, number, horizon, ledger.ended, resumable, checksums, is_pending)
        receipt.write(self.store)
        return receipt

    def ledger(self) -> Ledger:
        header, rows = self.headers[-1], np.arange(self.layout.count)
        return Ledger(self.chunks.read(header, self.locate(header, rows), rows))

    def read_averages(self, rows: Array) -> Array:
        """The stored columns of some rows, given in increasing order."""
        return self.chunks.read(self.headers[0], self.locate(self.headers[0], rows), rows)

    def locate(self, header: Header, rows: Array) -> dict[int, Chunk]:
        """The chunks that hold some rows of an array that batches fill."""
        numbers = np.unique(rows // header.chunk_rows).tolist()
        return {number: self.receipts[number].chunk(header.key(number)) for number in numbers}

    def read_diagnostic(self, identity: str, rows: slice) -> Floats | None:
        """None if these rows of the diagnostic are missing or damaged."""
        key = _diagnostic_key(identity, rows)
        content = self.store.read(key) or b""
        values = content[CHECKSUM_BYTES:]
        sound = content[:CHECKSUM_BYTES] == prefix(checksum(key.encode() + values))
        return np.frombuffer(values, "<f8") if sound and len(values) == 8 * (rows.stop - rows.start) else None

    def write_diagnostic(self, identity: str, rows: slice, values: Floats) -> None:
        key, content = _diagnostic_key(identity, rows), values.astype("<f8").tobytes()
        # With the key in the checksum, a file under another's name is noticed.
        self.store.write(key, prefix(checksum(key.encode() + content)), content)

    def sound_attributes(self) -> dict[str, Any]:
        """The attributes of the finished result, if it is made of `receipts` and undamaged; else empty."""
        manifest = Manifest.read(self.store)
        batches = self._batch_checksums()
        if manifest is None or not batches.items() <= manifest.checksums.items() or self._pending_keys():
            return {}
        try:
            for key in manifest.checksums.keys() - batches.keys():
                if key[-1].isdigit():
                    self.chunks.check(manifest.chunk(key))
                else:
                    manifest.metadata(self.store, key)
            return json.loads(manifest.metadata(self.store, ".zattrs"))
        except DamageError:
            return {}

    def finish(self, variables: Variables, attributes: dict[str, Any]) -> None:
        """Add the variables, given with their dimensions, and make this the store's result."""
        attributes = {
            "format_version": FORMAT_VERSION,
            "experiment": self.identity,
            "complete": 1,
        } | attributes
        metadata = {".zgroup": _GROUP, ".zattrs": attributes, "progress/.zgroup": _GROUP}
        arranged = [_arrange(name, *variable) for name, variable in variables.items()]
        for header in [*self.headers, *(header for header, _ in arranged)]:
            metadata |= header.metadata()
        metadata |= {".zmetadata": {"metadata": dict(metadata), "zarr_consolidated_format": 1}}
        checksums = dict(self.store.each(self._write_metadata, metadata.items()))
        for written in self.store.each(self._write_variable, arranged):
            checksums |= written

        moving = frozenset(checksums) | self._pending_keys()
        Manifest(checksums | self._batch_checksums(), moving).commit(self.store)
        self.recover()
        self.receipts = {n: dataclasses.replace(each, is_pending=False) for n, each in self.receipts.items()}
        for key in self.store.keys("progress"):
            if key.rpartition("/")[2].startswith((PARTIAL_PREFIX, "journal_")):
                self.store.delete(key)

    def _write_metadata(self, file: tuple[str, dict[str, Any]]) -> tuple[str, int]:
        key, content = file[0], json.dumps(file[1], indent=1).encode()
        self.store.write(pending(key), content)
        return key, checksum(content)

    def _write_variable(self, variable: tuple[Header, Array]) -> dict[str, int]:
        """The checksums of its chunks, by key."""
        header, values = variable
        checksums = {}
        for number in range(header.chunk_count):
            key, first = header.key(number), number * header.chunk_rows
            checksums[key] = self.chunks.write(
                pending(key), header, values[first : first + header.chunk_rows]
            )
        return checksums

    def _all_sound(self, receipt: Receipt) -> bool:
        try:
            for key in receipt.checksums:
                self.chunks.check(receipt.chunk(key))
        except DamageError:
            return False
        return True

    def _batch_checksums(self) -> dict[str, int]:
        return {key: number for each in self.receipts.values() for key, number in each.checksums.items()}

    def _pending_keys(self) -> set[str]:
        waiting = [each for each in self.receipts.values() if each.is_pending]
        return {key for each in waiting for key in [*each.checksums, receipt_key(each.number)]}

    def _mark_unfinished(self, experiment: str) -> None:
        attributes = {"format_version": FORMAT_VERSION, "experiment": experiment, "complete": 0}
        self.store.write(".zattrs", json.dumps(attributes).encode())


def _diagnostic_key(identity: str, rows: slice) -> str:
    return f"progress/diagnostics/{identity[:32]}/{rows.start}"


def _arrange(name: str, dimensions: tuple[str, ...], values: Array) -> tuple[Header, Array]:
    """The header of a variable in equal chunks of a bounded size, and its values in a type that is stored."""
    if values.dtype.kind in "OST":
        values = np.array(values.tolist(), dtype=str)
    pieces = max(1, math.ceil(values.nbytes / _CHUNK_BYTES))
    return Header(
        name, dimensions, values.shape, values.dtype, max(1, math.ceil(len(values) / pieces))
    ), values
