"""A file's bytes, unpacked if it is compressed, and within the limit on what is read whole."""

import bz2
import contextlib
import gzip
import lzma
import mmap
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ergoq import InputError
from ergoq_plugins.data.conventions.formats import (
    refuse_by_signature,
    refuse_if_compressed_binary,
    refuse_if_known,
)
from ergoq_plugins.data.conventions.limits import check_size

Bytes = bytes | mmap.mmap

_LARGEST_COPIED = 2**24
_BLOCK = 2**22
# After this much has been unpacked, the rate so far is taken to hold for the rest.
_ENOUGH_TO_ESTIMATE = 2**28
# Tables of samples expand 3- to 20-fold.
_MOST_EXPANSION = 200
_GZIP, _BZIP2, _XZ, _ZIP = b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)
_REMEDY = "Keep the rows and columns that you need"


def read_bytes(path: Path) -> Bytes:
    """All that a file holds. A large one that is not compressed is mapped, and not copied."""
    try:
        with path.open("rb") as file:
            head, size = file.read(4096), path.stat().st_size
            file.seek(0)
            if _is_compressed(head):
                return _unpacked(path, file, size)
            refuse_by_signature(path, head)
            if size <= _LARGEST_COPIED:
                return file.read()
            check_size(size, path, "the text takes", _REMEDY)
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def unpacked_head(path: Path, head: bytes) -> bytes:
    """The start of what a file that begins with `head` holds; empty if it cannot be unpacked."""
    if not _is_compressed(head):
        return head
    try:
        with path.open("rb") as file, _stream(path, file) as stream:
            return stream.read(4096)
    except _DAMAGE:
        return b""


def _is_compressed(head: bytes) -> bool:
    return head.startswith((_GZIP, _XZ, _ZIP)) or bool(re.match(_BZIP2 + rb"[1-9]", head))


def _unpacked(path: Path, file: IO[bytes], size: int) -> bytes:
    blocks: list[bytes] = []
    total = 0
    try:
        with _stream(path, file) as stream:
            while block := stream.read(_BLOCK):
                if not blocks:
                    refuse_by_signature(path, block[:4096])
                    refuse_if_compressed_binary(path, block)
                blocks.append(block)
                total += len(block)
                _check_expansion(path, total, file.tell(), size)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: cannot be unpacked, and may be truncated: {error}") from None
    return b"".join(blocks)


def _check_expansion(path: Path, unpacked: int, consumed: int, size: int) -> None:
    """Refuse a file of `size` bytes whose first `consumed` have given too much."""
    check_size(unpacked, path, "unpacked, the text takes at least", _REMEDY)
    if unpacked < _ENOUGH_TO_ESTIMATE:
        return
    check_size(unpacked * size / consumed, path, "unpacked, the text would take about", _REMEDY)
    # bzip2 and xz can hold gigabytes in less than is read at a time, so the estimate may be far too low.
    if unpacked > _MOST_EXPANSION * consumed:
        raise InputError(
            f"{path}: it expands more than {_MOST_EXPANSION}-fold, past the limit on what is read whole from "
            "a compressed file. If it does hold samples, unpack it first."
        )


@contextlib.contextmanager
def _stream(path: Path, file: IO[bytes]) -> Iterator[Any]:
    magic = file.read(8)
    file.seek(0)
    if magic.startswith(_ZIP):
        with zipfile.ZipFile(file) as archive, archive.open(_only_member(path, archive)) as member:
            yield member
        return
    module: Any = gzip if magic.startswith(_GZIP) else bz2 if magic.startswith(_BZIP2) else lzma
    with module.open(file) as stream:
        yield stream


def _only_member(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    refuse_if_known(path)  # Documents and KMZ files are zip archives too.
    members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
    if len(members) != 1:
        raise InputError(
            f"{path}: the archive holds {len(members)} files, not one table. Unpack it, and give the folder."
        )
    is_encrypted = members[0].flag_bits & 1
    is_unsupported = members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if is_encrypted or is_unsupported:
        cause = "has a password" if is_encrypted else "is compressed by a rare method"
        raise InputError(f"{path}: the archive {cause}. Unpack it, and give the file.")
    check_size(members[0].file_size, path, "unpacked, the text takes", _REMEDY)
    return members[0]
