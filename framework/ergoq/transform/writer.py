"""What the parts of the transform share while it is written: its precision, its tables and its scratch memory."""

from typing import Any

import numpy as np
from llvmlite import ir

from ergoq.arrays import Array
from ergoq.simd.builder import DOUBLE, INTEGER, SINGLE, Function, Memory, Value
from ergoq.simd.compiler import aligned_zeros

INDEX = ir.IntType(32)
"""Before AVX-512, processors convert vectors of floats to these and not to longer integers."""

_TYPES = {SINGLE: np.float32, DOUBLE: np.float64, INTEGER: np.int64, INDEX: np.int32}
_CACHE_LINE = 64


class Writer:
    """A function of two arrays, the tables and the scratch memory, and then of `arguments` by `signature`."""

    def __init__(self, signature: str, *, single: bool) -> None:
        self.function = Function("pp" + signature)
        self._tables, self._scratch, *self.arguments = self.function.arguments
        self.element = SINGLE if single else DOUBLE
        self.element_bytes = 4 if single else 8
        self.scratch_doubles = 0
        self._content = bytearray()

    def narrow(self, value: Value) -> Value:
        """A double in the grid's precision."""
        return value if self.element == DOUBLE else value.cast("fptrunc", SINGLE)

    def widen(self, value: Value) -> Value:
        return value if self.element == DOUBLE else value.cast("fpext", DOUBLE)

    def table(self, values: Any, element: Any = None) -> Memory:
        """Where the function finds `values`, flattened. By default they are in the grid's precision."""
        element = element or self.element
        place = self._tables + len(self._content) // 8
        self._content += np.asarray(values, _TYPES[element]).tobytes()
        self._content += bytes(-len(self._content) % _CACHE_LINE)
        return place.of(element)

    def scratch(self, count: int, element: Any = None) -> Memory:
        """Room for `count` numbers, which are zero when the function is called."""
        element = element or self.element
        place = self._scratch + self.scratch_doubles
        size = count * np.dtype(_TYPES[element]).itemsize
        self.scratch_doubles += (size + -size % _CACHE_LINE) // 8
        return place.of(element)

    def tables(self) -> Array:
        """The function's first argument."""
        tables = aligned_zeros(len(self._content) // 8).view(np.uint8)
        tables[:] = np.frombuffer(self._content, np.uint8)
        return tables
