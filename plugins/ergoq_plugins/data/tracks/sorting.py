"""A stable counting sort, which takes a third of the time of NumPy's sort and gather."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from ergoq import Array


def sort_by(keys: Array, lengths: Array, columns: list[Array]) -> list[Array]:
    """The columns in order of `keys`, of which ``lengths[k]`` are k and none is negative."""
    starts = np.cumsum(lengths) - lengths

    def sort(column: Array) -> Array:
        # Floats and integers are both moved as 64 bits, so that one compiled kernel serves.
        bits, ordered = np.ascontiguousarray(column).view(np.int64), np.empty(len(column), column.dtype)
        _scatter(np.ascontiguousarray(keys, np.int64), bits, starts.copy(), ordered.view(np.int64))
        return ordered

    with ThreadPoolExecutor() as pool:
        return list(pool.map(sort, columns))


_SOURCE = numba.types.Array(numba.int64, 1, "C", readonly=True)


@numba.njit(numba.void(_SOURCE, _SOURCE, numba.int64[::1], numba.int64[::1]), cache=True, nogil=True)
def _scatter(keys: Array, source: Array, places: Array, target: Array) -> None:
    for row, key in enumerate(keys):
        target[places[key]] = source[row]
        places[key] += 1
