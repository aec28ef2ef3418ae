"""Turns LLVM source into machine code for this processor, and keeps that on disk between runs."""

import contextlib
import ctypes
import functools
import hashlib
import math
import os
import sys
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import Function

# An engine owns its machine code, so it is never let go.
_LOADED: dict[str, tuple[Any, int]] = {}
_LOCK = threading.RLock()

# Change this with anything in `_translate` that changes the code, so that cached code is not taken for it.
_PIPELINE = "O2 without unrolling or loop vectorisation; code generation at 3"


@contextlib.contextmanager
def _using_llvm() -> Iterator[None]:
    """LLVM's global state is shared between threads, and with Numba if something has imported that."""
    numbas_lock = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    with numbas_lock or contextlib.nullcontext(), _LOCK:
        yield


@functools.cache
def _processor() -> dict[str, str]:
    """The processor to compile for: this one, unless NUMBA_CPU_NAME and NUMBA_CPU_FEATURES say otherwise."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    with _using_llvm():
        if features is None:
            # As in Numba, a generic processor has no optional features.
            features = "" if (name or "").lower() == "generic" else llvm.get_host_cpu_features().flatten()
        return {"cpu": name or llvm.get_host_cpu_name(), "features": features}


def vector_bytes() -> int:
    """The size of the vectors worth writing: 64 with AVX-512, and otherwise 32, which smaller units split."""
    return 64 if "+avx512dq" in _processor()["features"].split(",") else 32


def run(address: int, *arguments: int | Array) -> None:
    """Call a compiled function with integers and contiguous arrays. Other threads run meanwhile."""
    numbers = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
    _prototype(len(numbers))(address)(*numbers)


@functools.cache
def _prototype(count: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * count)


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(math.prod(shape) + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def compile_function(source: str) -> int:
    """The address of the function that `Function.finish` gave as `source`."""
    with _using_llvm():
        if source not in _LOADED:
            _LOADED[source] = _load(source)
        return _LOADED[source][1]


def _load(source: str) -> tuple[Any, int]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        llvm.load_library_permanently("ucrtbase.dll")
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        opt=3, jit=True, **_processor()
    )
    key = (llvmlite.__version__, llvm.llvm_version_info, _PIPELINE, machine.triple, _processor(), source)
    name = hashlib.sha256(repr(key).encode()).hexdigest()
    path = Path(os.environ.get("ERGOQ_CACHE") or platformdirs.user_cache_dir("ergoq")) / f"{name[:32]}.o"
    code = _read(path)
    if code is None:
        code = _translate(source, machine)
        _write(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address(Function.NAME)


def _translate(source: str, machine: Any) -> bytes:
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def _read(path: Path) -> bytes | None:
    """The cached code, unless it is absent or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if _checksum(path, content[32:]) == content[:32] else None


def _write(path: Path, code: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(path, code) + code)
        partial.replace(path)
    except OSError:  # A cache that cannot be written costs only time.
        with contextlib.suppress(OSError):
            partial.unlink()


def _checksum(path: Path, code: bytes) -> bytes:
    """With the name in it, a file that holds another function's code counts as damaged."""
    return hashlib.sha256(path.name.encode() + code).digest()
