"""The files that a `path` option stands for."""

import glob
import re
from pathlib import Path

from ergoq import InputError, Readers, suggest

# Files that lie beside data. cfgrib leaves its .idx files there.
_COMPANION = re.compile(r"(readme|licen[cs]e|citation|checksums?|md5sums?|thumbs)(\W.*)?|.*\.(md|idx)", re.I)


def expand(path: str, readers: Readers) -> list[Path]:
    """A file, the data files of a folder or the matches of a glob, with ``2`` sorted before ``10``.

    A folder that a reader claims, such as a Zarr store, counts as one file.
    """
    given = Path(path)
    if given.exists():
        matches = [given]
    elif not re.search(r"[*?\[]", path):
        beside = [each.name for each in given.parent.iterdir()] if given.parent.is_dir() else []
        nearest = suggest(given.name, beside).partition("Valid:")[0]
        raise InputError(f"{path}: no such file or folder. {nearest}".strip())
    elif not (matches := [Path(each) for each in glob.glob(path, recursive=True)]):
        raise InputError(f"{path}: no file matches this pattern. Check the path.")
    files = {file for match in matches for file in _data_files(match, readers)}
    if not files:
        raise InputError(f"{path}: the folder holds no data files. Check the path.")
    return sorted(files, key=_natural_order)


def _data_files(path: Path, readers: Readers) -> list[Path]:
    """Subfolders are searched only where a folder has no data of its own."""
    if not path.is_dir() or readers.choose(path):
        return [path]
    try:
        inside = [each for each in path.iterdir() if not each.name.startswith((".", "~$", "__"))]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    inside = [each for each in inside if not _COMPANION.fullmatch(each.name)]
    # An empty file is kept, so that reading it says so.
    own = [each for each in inside if (each.is_file() and not each.stat().st_size) or readers.choose(each)]
    return own or [file for each in inside if each.is_dir() for file in _data_files(each, readers)]


def _natural_order(path: Path) -> tuple[list[str], str]:
    parts = re.split(r"(\d+)", str(path).lower())
    return [part.zfill(30) if part.isdigit() else part for part in parts], str(path)
