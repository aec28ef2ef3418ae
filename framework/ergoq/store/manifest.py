"""The list of a finished result's files, and how one result takes the place of another.

The new result's files are written under `PENDING`, where they disturb nothing. Writing its manifest there is
the one step that makes it the result. Its files are then moved into place, which any later run can finish.
"""

from dataclasses import dataclass

from ergoq.store.checksums import DamageError, checksum, seal, unseal
from ergoq.store.chunks import Chunk
from ergoq.store.files import Files

PENDING = "progress/pending"
MANIFEST = "progress/manifest.json"


def pending(key: str) -> str:
    return f"{PENDING}/{key}"


@dataclass(frozen=True)
class Manifest:
    """The files of one result.

    Attributes
    ----------
    checksums
        Of every chunk and every file of metadata, by key.
    moving
        The keys of the files that may still be under `PENDING`.
    """

    checksums: dict[str, int]
    moving: frozenset[str] = frozenset()

    @classmethod
    def committed(cls, files: Files) -> "Manifest | None":
        """That of a new result whose files are not all in place yet."""
        record = unseal(files.read(pending(MANIFEST)))
        return None if record is None else cls(record["checksums"], frozenset(record["moving"]))

    @classmethod
    def read(cls, files: Files) -> "Manifest | None":
        """That of the latest result; None if it is missing or damaged."""
        if committed := cls.committed(files):
            return committed
        record = unseal(files.read(MANIFEST))
        return None if record is None else cls(record["checksums"])

    def chunk(self, key: str) -> Chunk:
        return Chunk((pending(key), key) if key in self.moving else (key,), self.checksums[key])

    def metadata(self, files: Files, key: str) -> bytes:
        """A file that has no checksum of its own. Raises `DamageError` if it is not what was written."""
        contents = [content for each in self.chunk(key).keys if (content := files.read(each)) is not None]
        for content in contents:
            if checksum(content) == self.checksums[key]:
                return content
        raise DamageError.of(files.location, f"{key} {'has changed' if contents else 'is missing'}")

    def commit(self, files: Files) -> None:
        files.flush()
        files.write(pending(MANIFEST), seal({"checksums": self.checksums, "moving": sorted(self.moving)}))

    def move_into_place(self, files: Files) -> None:
        """Replace the earlier result's files, and remove those that this one does not have."""
        files.flush()
        # Other readers start from the root's metadata, so that goes last.
        at_root = {key for key in self.moving if "/" not in key}
        for keys in (self.moving - at_root, at_root):
            files.each(lambda key: files.move(pending(key), key), sorted(keys))
        arrays = {key.partition("/")[0] for key in self.checksums}
        for name in files.names() - arrays - {"progress"}:
            files.delete(name)
        for key in files.keys() - self.checksums.keys():
            if not key.startswith("progress/"):
                files.delete(key)
        files.write(MANIFEST, seal({"checksums": self.checksums}))
        files.flush()
        files.delete(pending(MANIFEST))
        files.delete(PENDING)
