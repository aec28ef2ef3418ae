"""Rows of nothing but numbers, as Fortran and C programs print them."""

import io
import re

import numpy as np

from ergoq import Floats, InputError


def separated(text: bytes) -> bytes:
    """Fixed-width numbers with blanks between them, and with nan for the stars of one that did not fit."""
    return re.sub(rb"(?<=\d)-(?=\d*\.)", b" -", re.sub(rb"\*+", b" nan ", text))


def read_rows(text: bytes, width: int, place: str, first_line: int) -> Floats:
    """(rows, `width`) numbers. Blank lines are passed over. `first_line` is the text's number in the file."""
    if not re.search(rb"(?m)^[ \t]*[^\s#]", text):
        return np.empty((0, width))
    try:
        rows = np.loadtxt(io.BytesIO(text), ndmin=2, encoding="latin-1")
    except ValueError:
        rows = np.empty((0, 0))
    if rows.shape[1] != width:
        raise _first_fault(text, width, place, first_line)
    return rows


def note_if_cut(text: bytes, notes: list[str]) -> None:
    """A program ends its last line, and a file that stops within a number has as many as a whole one."""
    last = text[text.rfind(b"\n") + 1 :].split()
    if last:
        notes.append(
            f"the text stops at {last[-1].decode('latin-1')!r} with no line end, so it may be truncated"
        )


def _first_fault(text: bytes, width: int, place: str, first_line: int) -> InputError:
    lines = text.rstrip().split(b"\n")
    for index, line in enumerate(lines):
        cells = line.partition(b"#")[0].split()
        if cells and (len(cells) != width or not all(map(_is_float, cells))):
            is_cut = index == len(lines) - 1 and len(cells) <= width
            remedy = "The file seems truncated: copy it again" if is_cut else "Mend that line"
            shown = line.strip()[:80].decode("utf-8", "replace")
            return InputError(
                f"{place}, line {first_line + index}: expected {width} numbers, got {shown!r}. {remedy}."
            )
    return InputError(
        f"{place}: expected rows of {width} numbers from line {first_line} on. Write the file again."
    )


def _is_float(cell: bytes) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
