"""Turns LLVM source into machine code for this processor, and keeps that on disk between runs."""

import contextlib
import functools
import hashlib
import os
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

from ergoq.simd.builder import Function

# An engine owns its machine code, so it is never let go.
_LOADED: dict[str, tuple[Any, int]] = {}


@functools.cache
@global_compiler_lock
def vector_bytes() -> int:
    """The size of the vectors worth writing: 64 with AVX-512, and otherwise 32, which smaller units split."""
    return 64 if llvm.get_host_cpu_features().get("avx512dq") else 32


def compile_function(source: str) -> int:
    """The address of the function that `Function.finish` gave as `source`."""
    # LLVM's global state is shared with Numba, which another thread may be compiling or loading with.
    with global_compiler_lock:
        if source not in _LOADED:
            _LOADED[source] = _load(source)
        return _LOADED[source][1]


def _load(source: str) -> tuple[Any, int]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        llvm.load_library_permanently("ucrtbase.dll")
    processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        opt=3, jit=True, **processor
    )
    name = hashlib.sha256(
        f"{llvmlite.__version__} {machine.triple} {processor} {source}".encode()
    ).hexdigest()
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
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def _write(path: Path, code: bytes) -> None:
    # A cache that cannot be written costs only time.
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        partial.write_bytes(hashlib.sha256(code).digest() + code)
        partial.replace(path)
