"""A receipt is written after a batch's chunks, and is what makes the batch count as done."""

import dataclasses
from dataclasses import dataclass

from ergoq.store.checksums import seal, unseal
from ergoq.store.chunks import Chunk
from ergoq.store.files import Files
from ergoq.store.manifest import pending

RECEIPTS = "progress/receipts"


def receipt_key(number: int) -> str:
    return f"{RECEIPTS}/{number}.json"


@dataclass(frozen=True)
class Receipt:
    """What the store holds of one batch.

    Attributes
    ----------
    subject
        A hash of the experiment and of how it is cut into batches.
    number
        Which batch this is.
    horizon
        The time up to which it was averaged.
    ended
        Whether all its trajectories have stopped, so that a later horizon would change nothing.
    resumable
        Whether this release can carry its trajectories on.
    checksums
        Of its chunks, by key.
    is_pending
        Whether its files wait under `manifest.PENDING`.
    """

    subject: str
    number: int
    horizon: float
    ended: bool
    resumable: bool
    checksums: dict[str, int]
    is_pending: bool

    @classmethod
    def read(cls, files: Files, number: int, *, is_pending: bool) -> "Receipt | None":
        key = receipt_key(number)
        record = unseal(files.read(pending(key) if is_pending else key))
        return cls(**record, is_pending=is_pending) if record and record["number"] == number else None

    def write(self, files: Files) -> None:
        record = dataclasses.asdict(self)
        del record["is_pending"]
        files.write(self.place(receipt_key(self.number)), seal(record))

    def place(self, key: str) -> str:
        return pending(key) if self.is_pending else key

    def chunk(self, key: str) -> Chunk:
        return Chunk((self.place(key),), self.checksums[key])

    def serves(self, horizon: float) -> bool:
        """Whether nothing is left to do up to `horizon`."""
        return self.horizon == horizon or (self.horizon < horizon and self.ended)
