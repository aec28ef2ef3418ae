"""A file's text as UTF-8, however it was compressed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ergoq import InputError

Bytes = bytes | mmap.mmap
_LARGEST_COPIED = 2**24

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's "surrogateescape" stands U+DC00 + b in for each byte b that is not UTF-8.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])


def read_utf8(path: Path, encoding: str | None, notes: list[str]) -> Bytes:
    """The text of a file, with "\\n" line ends and no byte-order mark."""
    data = _decompressed(path)
    encoding = encoding or _wide_encoding(data[:512])
    if encoding is not None:
        try:
            data = data[:].decode(encoding).encode("utf-8")
        except LookupError:
            raise InputError(f'reader.encoding: unknown encoding {encoding!r}. Try "cp1252".') from None
        except UnicodeError as error:
            raise InputError(
                f"{path}: not whole {encoding} text ({error}). It may be truncated; if it has another "
                "encoding, name that in reader.encoding."
            ) from None
    head = data[:4096]
    if len(head) - len(head.translate(None, _CONTROLS)) > max(4, len(head) // 20):
        raise InputError(f"{path}: not text, nor any format that an installed reader knows. Check the path.")
    if np.frombuffer(data, np.uint8).max(initial=0) > 127:
        data = _repaired(data[:].removeprefix(codecs.BOM_UTF8), notes)
    if data.find(b"\r") >= 0:
        data = data[:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.find(b"\0") >= 0 or data[-1:] == b"\x1a":
        data = data[:].replace(b"\0", b"").removesuffix(b"\x1a")
    return data


def _repaired(data: bytes, notes: list[str]) -> bytes:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        notes.append("the text is not UTF-8, so it was read as Windows-1252; reader.encoding names another")
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252).encode("utf-8")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and separators.
    even, odd = (data[start:512:2].count(0) / max(1, len(data[start:512:2])) for start in (0, 1))
    if max(even, odd) > 0.7 and min(even, odd) < 0.05:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if len(names) != 1:
            raise ValueError(f"it holds {len(names)} files, not one table; unpack it and give the folder")
        return archive.read(names[0])


_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)
_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
    b"PK\x03\x04": _unzip,
}


def _decompressed(path: Path) -> Bytes:
    try:
        with path.open("rb") as file:
            large = path.stat().st_size > _LARGEST_COPIED
            data: Bytes = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if large else file.read()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    for magic, decompress in _DECOMPRESSORS.items():
        if data[:8].startswith(magic):
            try:
                return decompress(data[:])
            except _DAMAGE as error:
                raise InputError(f"{path}: cannot be unpacked, and may be truncated: {error}") from None
    return data
