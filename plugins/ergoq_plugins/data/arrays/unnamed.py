"""Datasets from arrays whose dimensions have no names."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from ergoq import Array


class Deferred(xr.backends.BackendArray):
    """An array whose parts are fetched when asked for, by a function of a tuple of slices and integers."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, fetch: Callable[[Any], Any]) -> None:
        self.shape, self.dtype, self.fetch = shape, np.dtype(dtype), fetch

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.fetch)

    def lazy(self) -> Any:
        """The form that xarray takes as a variable's data."""
        return indexing.LazilyIndexedArray(self)


def dimensions(shape: tuple[int, ...]) -> list[str]:
    """Names by length, so that arrays of one length share a dimension: ``dim_5``, and then ``dim_5_2``."""
    repeats = [shape[: place + 1].count(size) for place, size in enumerate(shape)]
    return [f"dim_{size}" + f"_{repeat}" * (repeat > 1) for size, repeat in zip(shape, repeats, strict=True)]


def dataset(arrays: Mapping[str, Any], **attributes: Any) -> xr.Dataset:
    """The arrays as variables. ``attrs["unnamed"]`` warns that a shared dimension may be a coincidence."""
    variables = {
        name: xr.Variable(dimensions(array.shape), array.lazy() if isinstance(array, Deferred) else array)
        for name, array in arrays.items()
    }
    return xr.Dataset(variables, attrs={"unnamed": 1, **attributes})
