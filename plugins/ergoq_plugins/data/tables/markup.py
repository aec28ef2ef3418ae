"""XML files, within the limit on what is read whole."""

import re
from pathlib import Path
from xml.etree import ElementTree

from ergoq import InputError
from ergoq_plugins.data.conventions.limits import check_size
from ergoq_plugins.data.tables.decoding import read_utf8, text_head

# About what Python's tree of elements takes for each byte of text.
_BYTES_PER_BYTE = 8


def read_xml(path: Path, notes: list[str]) -> ElementTree.Element:
    """The root of an XML file, compressed or not."""
    check_size(_BYTES_PER_BYTE * path.stat().st_size, path, "parsed, the XML would take")
    text = read_utf8(path, _declared_encoding(path), notes)
    check_size(_BYTES_PER_BYTE * len(text), path, "parsed, the XML would take")
    if text.find(b"<!ENTITY") >= 0:
        raise InputError(
            f"{path}: the XML defines entities, which can expand without limit and are not read. "
            "Write them out with xmllint --noent --dropdtd."
        )
    try:
        return ElementTree.fromstring(text[:].lstrip(), ElementTree.XMLParser(encoding="utf-8"))
    except ElementTree.ParseError as error:
        raise InputError(
            f"{path}: the XML is not whole ({error}). It may be truncated; save it again."
        ) from None


def _declared_encoding(path: Path) -> str | None:
    """The code page that the file names. Unicode shows in the bytes, which are more often right."""
    with path.open("rb") as file:
        head = text_head(path, file.read(4096))
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None
