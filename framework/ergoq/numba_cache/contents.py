"""Describes all that Numba compiles into a function: its code, its constants, and the functions that it calls.

The description holds no path, time or address, so the same code has the same description in any checkout.
"""

import enum
import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.typing.templates import builtin_registry

_PACKAGES = ("ergoq", "ergoq_plugins")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, np.generic, np.dtype)
# Where a jitted function, an intrinsic, a ufunc, a C callback and a decorator keep their Python function.
_WRAPPED = ("py_func", "_defn", "_dispatcher", "_pyfunc", "__wrapped__")


def is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _PACKAGES


def source_digest(function: FunctionType) -> str:
    """A hash of the file that defines a function, which also holds the options of its decorator."""
    try:
        return hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
    except OSError:
        return ""


def digest(*values: Any) -> str:
    """A hash of functions, Numba types and plain values."""
    return hashlib.sha256("\n".join(_Description().of(values, ())).encode()).hexdigest()


class _Description:
    """Lines of text for values. A function is described the first time that it is met, and then only named."""

    def __init__(self) -> None:
        self._met: set[FunctionType] = set()

    def of(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        """`names` are the attributes that the code which uses `value` might take from it."""
        yield type(value).__qualname__
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, tuple | list | dict | set | frozenset):
            yield from self._collection(value, names)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names}"
            yield from self.of(value.co_consts, names)
        elif isinstance(value, ModuleType | type):
            yield from self._namespace(value, names)
        elif isinstance(value, types.Type):
            yield from self._numba_type(value)
        else:
            yield from self._instance(value, names)

    def _collection(self, values: Any, names: tuple[str, ...]) -> Iterator[str]:
        yield f"{len(values)} {getattr(values, '_fields', '')}"
        if isinstance(values, set | frozenset):
            values = sorted(values, key=repr)
        for value in values.items() if isinstance(values, dict) else values:
            yield from self.of(value, names)

    def _function(self, function: FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        if function in self._met or not is_ours(function.__module__):
            return
        self._met.add(function)
        yield source_digest(function)
        names = tuple(dict.fromkeys(_names(function.__code__)))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        yield from self.of([function.__code__, used, enclosed, defaults, _overloads(function)], names)

    def _namespace(self, namespace: ModuleType | type, names: tuple[str, ...]) -> Iterator[str]:
        module = namespace.__name__ if isinstance(namespace, ModuleType) else namespace.__module__
        yield f"{module} {namespace.__name__} {getattr(namespace, '_fields', '')}"
        if isinstance(namespace, enum.EnumMeta):
            yield repr(dict(namespace.__members__))
        elif is_ours(module):
            yield from self._attributes(namespace, names)

    def _numba_type(self, numba_type: Any) -> Iterator[str]:
        yield str(numba_type)
        # The name of a type leaves out the order of a named tuple's fields, and the code of a function.
        parts = [getattr(numba_type, name, None) for name in ("instance_class", "types", "dispatcher")]
        yield from self.of(parts, ())

    def _instance(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        wrapped = next((getattr(value, name) for name in _WRAPPED if hasattr(value, name)), None)
        if wrapped is not None:
            yield from self.of(wrapped, names)
        elif is_ours(type(value).__module__) and not isinstance(value, enum.Enum):
            yield from self._attributes(value, names)
        else:
            # Such as an LLVM type. An address would differ from run to run.
            yield str(value).partition(" at 0x")[0]

    def _attributes(self, owner: Any, names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if hasattr(owner, name):
                yield name
                yield from self.of(getattr(owner, name), tuple(each for each in names if each != name))


def _names(code: CodeType) -> Iterator[str]:
    """The global and attribute names in some code, and in the functions defined inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _overloads(function: FunctionType) -> list[Any]:
    """What `numba.extending.overload` has registered to be compiled in place of a function."""
    return [
        getattr(template, "_overload_func", None)
        for registered, numba_type in builtin_registry.globals
        if registered is function
        for template in getattr(numba_type, "templates", ())
    ]
