"""The variables of a stored result, with as much of xarray's interface as `Result` uses.

Importing xarray takes longer than a small run, so that waits until somebody asks for a real dataset.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.store.chunks import Chunk, Chunks, Header


class Variable:
    """An array in memory."""

    def __init__(self, dims: tuple[str, ...], values: Array) -> None:
        self.dims, self.shape, self.dtype = dims, values.shape, values.dtype
        self._values = values

    def __getitem__(self, rows: Any) -> "Variable":
        return Variable(self.dims, self._values[rows])

    def to_numpy(self) -> Array:
        return self._values


class StoredVariable:
    """An array whose rows are read, and checked, when they are asked for."""

    def __init__(self, header: Header, chunks: Mapping[int, Chunk], reader: Chunks) -> None:
        self.dims, self.shape, self.dtype = header.dimensions, header.shape, header.dtype
        self._header, self._chunks, self._reader = header, chunks, reader

    def __getitem__(self, rows: Any) -> Variable:
        count = self.shape[0]
        asked = np.arange(*rows.indices(count)) if isinstance(rows, slice) else np.arange(count)[rows]
        increasing, order = np.unique(asked, return_inverse=True)
        values = self._reader.read(self._header, self._chunks, increasing)
        return Variable(self.dims, values if np.array_equal(asked, increasing) else values[order])

    def to_numpy(self) -> Array:
        return self[:].to_numpy()


class Dataset(Mapping[str, Variable | StoredVariable]):
    def __init__(self, variables: dict[str, Variable | StoredVariable], attrs: dict[str, Any]) -> None:
        self._variables, self.attrs = variables, attrs
        self.sizes = {
            name: size
            for each in variables.values()
            for name, size in zip(each.dims, each.shape, strict=True)
        }

    def __getitem__(self, name: str) -> Variable | StoredVariable:
        return self._variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def drop_vars(self, names: Iterable[str]) -> Any:
        """An `xarray.Dataset` of the other variables."""
        import xarray as xr

        dropped = set(names)
        kept = {name: (each.dims, each.to_numpy()) for name, each in self.items() if name not in dropped}
        return xr.Dataset(kept, attrs=dict(self.attrs))

    def __getattr__(self, name: str) -> Any:
        """The rest of xarray's interface, which reads every variable."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.drop_vars(()), name)
