"""A file's text as UTF-8, however it was compressed and encoded."""

import codecs
import re
from pathlib import Path

import numpy as np

from ergoq import InputError
from ergoq_plugins.data.tables.compression import Bytes as Bytes
from ergoq_plugins.data.tables.compression import read_bytes, unpacked_head

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's "surrogateescape" stands U+DC00 + b in for each byte b that is not UTF-8.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_WIDE_SPACE = re.compile("\u00a0|\u2007|\u2009|\u202f|\u3000".encode())
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])


def read_utf8(path: Path, encoding: str | None, notes: list[str]) -> Bytes:
    """The text of a file, with "\\n" line ends and no byte-order mark."""
    data = read_bytes(path)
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
        raise InputError(
            f"{path}: not text, nor any format that an installed reader knows. "
            "Save it as netCDF or CSV, or write a reader plugin."
        )
    if np.frombuffer(data, np.uint8).max(initial=0) > 127:
        data = _repaired(data[:].removeprefix(codecs.BOM_UTF8), notes)
    if data.find(b"\r") >= 0:
        data = data[:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.find(b"\0") >= 0 or data[-1:] == b"\x1a":
        data = data[:].replace(b"\0", b"").removesuffix(b"\x1a")
    return data


def text_head(path: Path, head: bytes) -> bytes:
    """The start of the text of a file that begins with the bytes `head`, for a reader to know its format by."""
    head = unpacked_head(path, head)
    if encoding := _wide_encoding(head):
        head = head.decode(encoding, "ignore").encode("utf-8")
    head = head.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _WIDE_SPACE.sub(b" ", head)


def read_program_output(path: Path, notes: list[str]) -> bytes:
    """The text of a file whose fields are parted by blanks, with an editor's no-break spaces made plain."""
    text = read_utf8(path, None, notes)[:]
    return text if text.isascii() else _WIDE_SPACE.sub(b" ", text)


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
