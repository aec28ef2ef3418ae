"""Where the cache is, and what another process is about to put in it. This imports no Numba."""

import os
from collections.abc import Callable
from pathlib import Path

import platformdirs

EXPECTED: dict[str, Callable[[], bool]] = {}
"""For a package whose functions another process compiles, whether that is still at it."""


def cache_folder() -> Path:
    """Raises `RuntimeError` for a user who has no home."""
    return Path(os.environ.get("ERGOQ_CACHE") or platformdirs.user_cache_dir("ergoq"), "numba")


def is_expected(module: str) -> bool:
    return any(module.startswith(f"{package}.") and busy() for package, busy in list(EXPECTED.items()))
