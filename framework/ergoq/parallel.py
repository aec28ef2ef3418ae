"""Runs passes over blocks of rows on several threads.

The blocks never depend on the number of threads, and come back in order, so neither do the bits.
"""

import contextlib
import contextvars
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_THREADS = contextvars.ContextVar("threads", default=1)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def using_threads(count: int) -> Iterator[None]:
    """BLAS gets one thread meanwhile. Its own would fight with these, and round differently for each number."""
    import scipy.linalg  # noqa: F401  Its BLAS can be limited only once it is loaded.

    token = _THREADS.set(count)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _THREADS.reset(token)


def thread_count() -> int:
    """1, outside `using_threads`."""
    return _THREADS.get()


def in_parallel(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    items = list(items)
    if thread_count() == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))
