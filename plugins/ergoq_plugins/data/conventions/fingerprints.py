"""Recognising files by what they hold, wherever they are and whenever they were written."""

import contextlib
import hashlib
import os
import re
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import platformdirs

from ergoq import InputError

_WORTH_REMEMBERING = 2**20
# A second edit within one tick of the file system's clock would leave the same times. Some tick every 2 s.
_COARSE_TICK, _FINE_TICK = 3 * 10**9, 10**8


def fingerprint(files: Iterable[Path]) -> str:
    """A digest of every byte of some files or folders, in order. Their own names and times do not enter.

    A large file is read only once. Its digest is kept in ergoq's cache folder until the file system records
    any change to it, which it does even for an edit that puts the time of modification back.
    """
    with ThreadPoolExecutor(4) as pool:
        return hashlib.sha256("".join(pool.map(_digest, files)).encode()).hexdigest()


def change_mark(files: Iterable[Path]) -> str:
    """Text that differs whenever the files do, and may differ when they do not. It seldom needs to read them."""
    marks = []
    for path in files:
        try:
            parts = _parts(path)
            facts = [part.stat() for part in parts]
        except OSError as error:
            raise InputError(f"{error.filename or path}: {error.strerror}. Check the path.") from None
        marks.append(_state(parts, facts) + ("" if _have_settled(facts, time.time_ns()) else _digest(path)))
    return hashlib.sha256("".join(marks).encode()).hexdigest()


def _parts(path: Path) -> list[Path]:
    return sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]


def _have_settled(facts: list[os.stat_result], now: int) -> bool:
    """Whether any edit after `now`, in nanoseconds, will show in the files' times."""
    changes = [max(each.st_ctime_ns, each.st_mtime_ns) for each in facts]
    return all(now - change > (_FINE_TICK if change % 10**7 else _COARSE_TICK) for change in changes)


def _digest(path: Path) -> str:
    try:
        parts = _parts(path)
        facts = [part.stat() for part in parts]
        is_large = sum(each.st_size for each in facts) >= _WORTH_REMEMBERING
        if is_large and (remembered := _recall(_record_path(parts, facts))):
            return remembered
        started = time.time_ns()
        digest = _read_digest(path, parts)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}. Check the path.") from None
    if is_large and _have_settled(facts, started):
        with contextlib.suppress(OSError):  # With no cache folder to write to, the file is read each time.
            record = _record_path(parts, facts)
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(_with_check(digest))
    return digest


def _read_digest(path: Path, parts: list[Path]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        with part.open("rb") as file:
            digest.update(os.fsencode(part.relative_to(path).as_posix()) + b"\0")
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _state(parts: list[Path], facts: list[os.stat_result]) -> str:
    """A digest of all that the file system records of these files."""
    state = [
        (str(part.absolute()), each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns)
        for part, each in zip(parts, facts, strict=True)
    ]
    return hashlib.sha256(ascii(state).encode()).hexdigest()[:32]


def _record_path(parts: list[Path], facts: list[os.stat_result]) -> Path:
    folder = Path(os.environ.get("ERGOQ_CACHE") or platformdirs.user_cache_dir("ergoq"))
    return folder / "digests" / _state(parts, facts)


def _with_check(digest: str) -> str:
    return f"{digest} {hashlib.sha256(digest.encode()).hexdigest()[:8]}"


def _recall(record: Path) -> str | None:
    """The digest in a record, unless that is absent or damaged."""
    try:
        text = record.read_text("ascii")
    except (OSError, ValueError):
        return None
    digest = text.partition(" ")[0]
    return digest if re.fullmatch(r"[0-9a-f]{64}", digest) and text == _with_check(digest) else None
