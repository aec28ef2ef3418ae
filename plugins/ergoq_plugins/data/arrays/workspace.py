"""MATLAB's variables as plain arrays.

Both loaders give a tree: a struct is a dict, a cell or struct array a list, and an object None. Arrays keep
MATLAB's order of dimensions.
"""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Array
from ergoq_plugins.data.arrays import unnamed

_NUMBERS = ("double", "single", "logical", "int", "uint")
_LARGEST_LOADED = 2**16


def load_level_5(path: Path) -> dict[str, Any]:
    """The variables of a file saved with -v7 or earlier."""
    from scipy.io import loadmat, matlab

    def convert(value: Any) -> Any:
        if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction) or not isinstance(
            value, np.ndarray
        ):
            return None
        if names := value.dtype.names:
            structs = [{name: convert(each[name]) for name in names} for each in value.ravel("F")]
            return structs[0] if len(structs) == 1 else structs
        return [convert(each) for each in value.ravel("F")] if value.dtype == object else value

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = loadmat(path, appendmat=False)
    return {name: convert(value) for name, value in loaded.items() if not name.startswith("__")}


def load_hdf5(path: Path) -> dict[str, Any]:
    """The variables of a file saved with -v7.3. Large arrays outside cells stay on disk."""
    import h5py

    def convert(node: Any, lazy: bool) -> Any:
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if isinstance(node, h5py.Group):
            if kind not in ("struct", ""):
                return None
            fields = {name: convert(each, lazy) for name, each in node.items() if not name.startswith("#")}
            # The fields of a struct array are bare lists of references.
            if fields and all(
                isinstance(fields[name], list) and not node[name].attrs.get("MATLAB_class") for name in fields
            ):
                return [dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)]
            return fields
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if h5py.check_dtype(ref=node.dtype):
            return [convert(node.file[reference], False) for reference in node[()].ravel()]
        if kind == "char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)])
        if node.dtype.kind not in "biuf" or not (kind.startswith(_NUMBERS) or not kind):
            return None
        if lazy and node.size > _LARGEST_LOADED:
            shape = tuple(size for size in node.shape[::-1] if size != 1)
            return unnamed.Deferred(shape, node.dtype, functools.partial(_fetch, path, node.name))
        return np.asarray(node[()]).T

    with h5py.File(path, "r") as file:
        return convert(file, True) or {}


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
    arrays: dict[str, Any] = {}
    counts: dict[str, Array] = {}
    stacked, skipped = [], []

    def visit(name: str, value: Any) -> None:
        if isinstance(value, dict):
            for field, inner in value.items():
                visit(f"{name}.{field}" if name else field, inner)
        elif isinstance(value, unnamed.Deferred):
            arrays[name] = value
        elif isinstance(value, np.ndarray):
            if value.size:
                arrays[name] = value.squeeze()
        elif not isinstance(value, list):
            skipped.append(name)
        elif len(value) == 1:
            visit(name, value[0])
        elif value and all(isinstance(each, dict) for each in value):
            for field in value[0]:
                visit(f"{name}.{field}", [each.get(field) for each in value])
        elif not all(isinstance(each, np.ndarray) for each in value):
            skipped.append(name)
        elif filled := [each for each in value if each.size]:
            if len({each.dtype.kind == "U" for each in filled}) > 1:
                skipped.append(name)
            elif len({each.squeeze().shape for each in value}) == 1:
                arrays[name] = np.stack([each.squeeze() for each in value])
                stacked.append(name)
            elif (rows := _as_rows(filled)) is None:
                skipped.append(name)
            else:
                arrays[name], lengths = np.concatenate(rows), np.zeros(len(value), dtype=np.int64)
                lengths[[each.size > 0 for each in value]] = [len(each) for each in rows]
                if not any(np.array_equal(lengths, known) for known in counts.values()):
                    counts[f"{name}.rowsize"] = lengths

    visit("", variables)
    notes = [f"Skipped {', '.join(skipped)}: MATLAB objects and mixed cells are not read. Save plain arrays."]
    contents = unnamed.dataset(arrays | counts, format="matlab", notes=notes if skipped else [])
    for name in stacked:
        contents[name].attrs["stacked"] = 1
    for name, lengths in counts.items():
        contents[name].attrs["sample_dimension"] = unnamed.dimensions((int(lengths.sum()),))[0]
    return contents


def _as_rows(cells: list[Array]) -> list[Array] | None:
    """The cells turned so that only their first dimension differs, if they can be."""
    if all(each.squeeze().ndim <= 1 for each in cells):
        return [each.ravel() for each in cells]
    for turned in (cells, [each.T for each in cells]):
        if len({each.shape[1:] for each in turned}) == 1:
            return turned
    return None
