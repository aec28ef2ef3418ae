"""MATLAB's variables as plain arrays.

Both loaders give a tree: a struct is a dict, a cell or struct array a list, and an object None. Arrays keep
MATLAB's order of dimensions.
"""

import functools
import math
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Array
from ergoq_plugins.data.arrays import unnamed
from ergoq_plugins.data.conventions.limits import check_size

_NUMBERS = ("double", "single", "logical", "int", "uint")
_LARGEST_LOADED = 2**16
_HEADER_BYTES = 128
_COMPRESSED_ELEMENT = 15


def load_level_5(path: Path) -> dict[str, Any]:
    """The variables of a file saved with -v7 or earlier."""
    from scipy.io import loadmat, matlab

    def convert(value: Any) -> Any:
        is_object = isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction)
        if is_object or not isinstance(value, np.ndarray):
            return None
        if names := value.dtype.names:
            structs = [{name: convert(each[name]) for name in names} for each in value.ravel("F")]
            return structs[0] if len(structs) == 1 else structs
        return [convert(each) for each in value.ravel("F")] if value.dtype == object else value

    check_size(
        _unpacked_size(path), path, "the variables would take", "Save them with -v7.3, which is read in parts"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = loadmat(path, appendmat=False)
    return {name: convert(value) for name, value in loaded.items() if not name.startswith("__")}


def _unpacked_size(path: Path) -> int:
    """The bytes that the variables of a level 5 file declare. Each starts with its type and its length."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header[-2:] not in (b"IM", b"MI"):  # Level 4, which is not compressed.
            return path.stat().st_size
        word = "<u4" if header.endswith(b"IM") else ">u4"
        total = 0
        while len(tag := file.read(8)) == 8:
            kind, length = np.frombuffer(tag, word).tolist()
            end = file.tell() + length
            if kind == _COMPRESSED_ELEMENT:
                inner_tag = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
                total += int(np.frombuffer(inner_tag, word)[1])
            else:
                total += min(length, path.stat().st_size)
            file.seek(end)
    return total


def load_hdf5(path: Path) -> dict[str, Any]:
    """The variables of a file saved with -v7.3. Large arrays outside cells stay on disk."""
    import h5py

    with h5py.File(path, "r") as file:
        return _Hdf5Loader(path).convert(file, lazy=True) or {}


class _Hdf5Loader:
    """Turns the nodes of one file into the tree, and counts the bytes that it loads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.loaded = 0

    def convert(self, node: Any, *, lazy: bool) -> Any:
        import h5py

        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if isinstance(node, h5py.Group):
            return self._struct(node, lazy=lazy) if kind in ("struct", "") else None
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if h5py.check_dtype(ref=node.dtype):
            return [self.convert(node.file[reference], lazy=False) for reference in self._load(node).ravel()]
        if kind == "char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(self._load(node).T)])
        if node.dtype.kind not in "biuf" or (kind and not kind.startswith(_NUMBERS)):
            return None
        if lazy and node.size > _LARGEST_LOADED:
            shape = tuple(size for size in node.shape[::-1] if size != 1)
            return unnamed.Deferred(shape, node.dtype, functools.partial(_fetch, self.path, node.name))
        return self._load(node).T

    def _struct(self, node: Any, *, lazy: bool) -> Any:
        fields = {
            name: self.convert(each, lazy=lazy) for name, each in node.items() if not name.startswith("#")
        }
        # The fields of a struct array are bare lists of references.
        are_bare_lists = all(
            isinstance(fields[name], list) and not node[name].attrs.get("MATLAB_class") for name in fields
        )
        if fields and are_bare_lists:
            return [dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)]
        return fields

    def _load(self, node: Any) -> Array:
        self.loaded += math.prod(node.shape) * node.dtype.itemsize
        if self.loaded > _LARGEST_LOADED:
            check_size(
                self.loaded, self.path, "the cells would take", "Save plain arrays, which are read in parts"
            )
        return np.asarray(node[()])


def _fetch(path: Path, name: str, key: tuple[Any, ...]) -> Array:
    import h5py

    with h5py.File(path, "r") as file:
        parts = reversed(key)
        return np.asarray(file[name][tuple(0 if size == 1 else next(parts) for size in file[name].shape)]).T


def flatten(variables: dict[str, Any]) -> xr.Dataset:
    """One variable for each array, without its dimensions of length 1.

    Cells of one shape are stacked along a first dimension, and marked ``attrs["stacked"]``. Cells that differ
    in length are joined end to end, with a CF count variable ``NAME.rowsize``.
    """
    flat = _Flattener()
    flat.add("", variables)
    notes = []
    if flat.skipped:
        names = ", ".join(flat.skipped)
        notes.append(f"Skipped {names}: MATLAB objects and mixed cells are not read. Save plain arrays.")
    contents = unnamed.dataset(flat.arrays | flat.counts, format="matlab", notes=notes)
    for name in flat.stacked:
        contents[name].attrs["stacked"] = 1
    for name, lengths in flat.counts.items():
        contents[name].attrs["sample_dimension"] = unnamed.dimensions((int(lengths.sum()),))[0]
    return contents


class _Flattener:
    """Collects the arrays of a tree under dotted names."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self.counts: dict[str, Array] = {}
        self.stacked: list[str] = []
        self.skipped: list[str] = []

    def add(self, name: str, value: Any) -> None:
        if isinstance(value, dict):
            for field, inner in value.items():
                self.add(f"{name}.{field}" if name else field, inner)
        elif isinstance(value, unnamed.Deferred):
            self.arrays[name] = value
        elif isinstance(value, np.ndarray):
            if value.size:
                self.arrays[name] = value.squeeze()
        elif isinstance(value, list):
            self._add_list(name, value)
        else:
            self.skipped.append(name)

    def _add_list(self, name: str, items: list[Any]) -> None:
        if len(items) == 1:
            self.add(name, items[0])
        elif items and all(isinstance(each, dict) for each in items):
            for field in items[0]:
                self.add(f"{name}.{field}", [each.get(field) for each in items])
        elif all(isinstance(each, np.ndarray) for each in items):
            self._add_cells(name, items)
        else:
            self.skipped.append(name)

    def _add_cells(self, name: str, cells: list[Array]) -> None:
        filled = [each for each in cells if each.size]
        if not filled:
            return
        mixes_text_and_numbers = len({each.dtype.kind == "U" for each in filled}) > 1
        if mixes_text_and_numbers:
            self.skipped.append(name)
        elif len({each.squeeze().shape for each in cells}) == 1:
            self.arrays[name] = np.stack([each.squeeze() for each in cells])
            self.stacked.append(name)
        elif (rows := _as_rows(filled)) is None:
            self.skipped.append(name)
        else:
            self.arrays[name] = np.concatenate(rows)
            lengths = np.zeros(len(cells), dtype=np.int64)
            lengths[[each.size > 0 for each in cells]] = [len(each) for each in rows]
            if not any(np.array_equal(lengths, known) for known in self.counts.values()):
                self.counts[f"{name}.rowsize"] = lengths


def _as_rows(cells: list[Array]) -> list[Array] | None:
    """The cells turned so that only their first dimension differs, if they can be."""
    if all(each.squeeze().ndim <= 1 for each in cells):
        return [each.ravel() for each in cells]
    for turned in (cells, [each.T for each in cells]):
        if len({each.shape[1:] for each in turned}) == 1:
            return turned
    return None
