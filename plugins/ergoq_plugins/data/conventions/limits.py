"""The limit on what is read into memory whole."""

import contextlib
import functools
import math
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from ergoq import InputError

_SETTING = "ERGOQ_READ_LIMIT"
_BYTES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
# Parsing and sorting hold a few copies of the data at once.
_SHARE_OF_MEMORY = 1 / 4
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def read_limit() -> int:
    """In bytes: a quarter of the memory that this process may use, or what ERGOQ_READ_LIMIT says."""
    setting = os.environ.get(_SETTING, "").strip()
    if not setting:
        return int(_SHARE_OF_MEMORY * _memory())
    match = re.fullmatch(r"(\d{1,15}(?:\.\d*)?) *([kmgt]?)b?", setting.lower())
    if not match:
        raise InputError(f'{_SETTING}: expected a size such as "8 GB", got {setting!r}')
    return int(float(match[1]) * _BYTES[match[2]])


def check_size(size: float, place: object, what: str, remedy: str = "Save the part that you need") -> None:
    """Refuse `size` bytes if they pass the limit. `what` starts the sentence: "the text would take"."""
    limit = read_limit()
    if size > limit:
        origin = f"set by {_SETTING}" if os.environ.get(_SETTING) else "a quarter of the memory"
        raise InputError(
            f"{place}: {what} {_in_words(size)}, and at most {_in_words(limit)} is read whole ({origin}). "
            f'{remedy}, or raise the limit with the environment variable {_SETTING}, as in "16 GB".'
        )


def check_array(shape: Iterable[int], place: object, name: object, item_size: int = 8) -> None:
    """Refuse, before it is read, an array whose declared shape passes the limit."""
    lengths = [int(length) for length in shape]
    spelt = " × ".join(f"{length:,}" for length in lengths)
    check_size(math.prod(lengths) * item_size, place, f"{name!r}, with {spelt} values, would take")


@functools.cache
def _memory() -> int:
    import psutil

    bounds = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            bounds.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            bounds.append(resource.getrlimit(kind)[0])
    return min(bound for bound in bounds if bound > 0)


def _in_words(size: float) -> str:
    size = min(size, 1e300)
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= length:
            return f"{size / length:.3g} {unit}"
    return f"{size:.0f} bytes"
