"""Lets Numba code call a function that was compiled elsewhere."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from ergoq.arrays import Array


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of 64-bit integers and addresses.

    The address is data, not a constant, so one cached caller serves every set of equations.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        values = cgutils.unpack_tuple(builder, given[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.void(address, arguments), generate


# Numba supplies the first argument, which its type annotations do not say.
call: Any = intrinsic(_call)


@njit(cache=True, nogil=True)
def aligned(memory: Array) -> Array:
    """`memory` from its first cache line on, so that no vector straddles two."""
    return memory[-np.int64(memory.ctypes.data) % 64 // memory.itemsize :]
