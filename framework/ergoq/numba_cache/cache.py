"""A file for each compiled function and signature, named after all that went into it.

A name never changes its meaning, so processes and checkouts share the folder with no index and no lock.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import caching, ccallback, compiler, config, dispatcher, serialize
from numba.np.ufunc import ufuncbuilder

from ergoq.numba_cache.contents import digest, is_ours, source_digest

_CHECKSUM_BYTES = 32


def install() -> None:
    """Have `njit`, `cfunc` and `vectorize` use `ContentCache` for ergoq's functions, and for no others."""
    for module in (dispatcher, ccallback, ufuncbuilder):
        vars(module)["FunctionCache"] = functools.partial(_choose, vars(module)["FunctionCache"])


def _choose(numbas_own: Callable[[FunctionType], Any], function: FunctionType) -> Any:
    return ContentCache(function) if is_ours(function.__module__) else numbas_own(function)


class ContentCache(caching.NullCache):
    """Numba's interface for the cache of one function. A file that cannot be read or written costs only time."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        # Read at import, as an upgrade may replace the file before the function is first called.
        self._source = source_digest(function)

    @property
    def cache_path(self) -> str:
        return os.path.join(os.environ.get("ERGOQ_CACHE") or platformdirs.user_cache_dir("ergoq"), "numba")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            content = self._path(sig, target_context.codegen()).read_bytes()
        except (OSError, RuntimeError):  # RuntimeError: the user has no home.
            return None
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Such code holds addresses that are valid in this process only.
        if cres.library.has_dynamic_globals or not all(each.can_cache for each in cres.lifted):
            return
        pickled = serialize.dumps(cres._reduce())
        with contextlib.suppress(OSError, RuntimeError):
            _write(self._path(sig, cres.codegen), hashlib.sha256(pickled).digest() + pickled)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = vars(config)["BOUNDSCHECK"], int(vars(config)["OPT"]), vars(config)["DEBUGINFO_DEFAULT"]
        processor = codegen.magic_tuple()
        types = getattr(signature, "args", signature), getattr(signature, "return_type", None)
        key = digest(self._function, self._source, types, versions, settings, processor)
        return Path(self.cache_path, f"{self._function.__name__.strip('<>')}-{key[:32]}")


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
