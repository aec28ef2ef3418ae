"""NumPy's own files."""

import math
import zipfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal

import numpy as np

from ergoq import Array, InputError, Reader

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_LOADED = 2**26


class NumPy(Reader):
    """``.npy`` and ``.npz`` files. Pickled objects are never loaded; a lone array is named ``array``."""

    kind: Literal["numpy"] = "numpy"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if head.startswith(b"\x93NUMPY") or (head.startswith(b"PK\x03\x04") and b".npy" in head[:300]):
            return 10
        return 5 if head and path.suffix.lower() in (".npy", ".npz") else 0

    def read(self, path: Path) -> "xr.Dataset":
        import zlib

        from ergoq_plugins.data.arrays import unnamed
        from ergoq_plugins.data.conventions.formats import refuse_if_known

        with path.open("rb") as file:
            head = file.read(24)
        if not head.startswith((b"\x93NUMPY", b"PK")):
            refuse_if_known(path, head)
            raise InputError(f"{path}: not a NumPy file: it starts with {head!r}. Save it with numpy.savez.")
        try:
            found = _archive(path) if head.startswith(b"PK") else {"array": _mapped(path, 0)}
        except InputError:
            raise
        except (OSError, ValueError, EOFError, SyntaxError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path}: the file is truncated or damaged ({error}). Copy it again.") from None
        arrays: dict[str, Array] = {}
        for name, array in found.items():
            if array is not None and array.dtype.names:
                prefix = f"{name}." if len(found) > 1 else ""
                arrays |= {prefix + field: array[field] for field in array.dtype.names}
            elif array is not None:
                arrays[name] = array
        if not arrays:
            cause = "holds only pickled objects, which are unsafe to load" if found else "holds no arrays"
            raise InputError(f"{path}: the file {cause}. Save plain arrays of numbers.")
        notes = [f"{name} holds pickled objects and was skipped." for name in found if found[name] is None]
        return unnamed.dataset(arrays, notes=notes)


def _archive(path: Path) -> dict[str, Array | None]:
    from ergoq_plugins.data.conventions.limits import check_size

    arrays: dict[str, Array | None] = {}
    unpacked = 0
    with zipfile.ZipFile(path) as archive, path.open("rb") as file:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name == member.filename:
                continue
            if member.compress_type == zipfile.ZIP_STORED:
                # A local header has 26 fixed bytes, and then the lengths of the two texts that follow it.
                file.seek(member.header_offset + 26)
                texts = int(np.frombuffer(file.read(4), "<u2").sum())
                arrays[name] = _mapped(path, member.header_offset + 30 + texts)
                continue
            with archive.open(member) as stream:
                shape, _, dtype = _header(stream)
                unpacked += math.prod(shape) * dtype.itemsize
                check_size(
                    unpacked,
                    path,
                    "the compressed arrays would take",
                    "Save them with numpy.savez, uncompressed",
                )
                stream.seek(0)
                arrays[name] = None if dtype.hasobject else np.lib.format.read_array(stream)
    return arrays


def _mapped(path: Path, offset: int) -> Array | None:
    """The array that starts at `offset`, left on disk if it is large; None if it is pickled."""
    with path.open("rb") as file:
        file.seek(offset)
        shape, fortran, dtype = _header(file)
        if dtype.hasobject:
            return None
        if math.prod(shape) * dtype.itemsize > _LARGEST_LOADED:
            return np.memmap(path, dtype, "r", file.tell(), shape, "F" if fortran else "C")
        file.seek(offset)
        return np.lib.format.read_array(file)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    first = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
