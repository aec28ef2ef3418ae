"""Compiles the transform in a second process, while a first run imports, integrates and compiles the rest.

Numba compiles on one thread, and the transform is about half of what a small run needs.
"""

import contextlib
import functools
import hashlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from ergoq.numba_cache.sharing import EXPECTED, cache_folder

_PACKAGE = "ergoq.transform"
_LONGEST_WAIT_SECONDS = 60


@contextlib.contextmanager
def compiling_ahead(workers: int | None) -> Iterator[None]:
    """Does nothing if this has been done before, or there is one core, or the cache cannot be written."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    process = None if workers == 1 or cores == 1 else _start()
    if process is None:
        yield
        return
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    EXPECTED[_PACKAGE] = lambda: process.poll() is None and time.monotonic() < deadline
    try:
        yield
    finally:
        del EXPECTED[_PACKAGE]
        if process.poll() is None:
            process.kill()
            process.wait()
            _marker().unlink(missing_ok=True)


def _start() -> subprocess.Popen | None:
    try:
        _marker().parent.mkdir(parents=True, exist_ok=True)
        _marker().touch(exist_ok=False)
        quiet = subprocess.DEVNULL
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
        )
    except (OSError, RuntimeError):
        return None


@functools.cache
def _digest() -> str:
    digest = hashlib.sha256(f"{sys.executable} {platform.machine()}".encode())
    for path in sorted(Path(__file__).parent.parent.glob("transform/*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def _marker() -> Path:
    """A file that says that this installation's transform is in the cache. If it is wrong, only time is lost."""
    return cache_folder() / f"compiled-ahead-{_digest()}"


def _compile() -> None:
    import numpy as np

    from ergoq.space import Axis, StateSpace
    from ergoq.transform.sums import trigonometric_sums

    box = StateSpace(axes={name: Axis(lower=0, upper=1, periodic=True) for name in "xy"})
    points, weights, counts = np.full((1, 2, 2), 0.5), np.ones((1, 1, 2)), np.array([2])
    # Single precision comes first, as a run needs it first.
    for accuracy in (1e-3, 1e-6):
        trigonometric_sums(points, weights, counts, box, (1, 1), (False, False), accuracy)


if __name__ == "__main__":
    _compile()
