"""Keeps a second run out of a folder."""

import contextlib
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from ergoq.errors import InputError
from ergoq.store.checksums import parse_object
from ergoq.store.files import Files, LocalFiles

_LOCK_NAME = ".lock"
_LEASE_SECONDS = 60


@contextlib.contextmanager
def locked(files: Files, name: str) -> Iterator[None]:
    """`name` is the folder as the user gave it. The lock goes when its process does, however that ends."""
    with contextlib.ExitStack() as stack:
        if not (isinstance(files, LocalFiles) and _flock(stack, files, name)):
            stack.enter_context(_lease(files, name))
        yield


def _busy(name: str, advice: str = "") -> InputError:
    return InputError(f"{name}: another run is writing there. Wait for it{advice}, or choose another --out.")


def _flock(stack: contextlib.ExitStack, files: LocalFiles, name: str) -> bool:
    """Hold a lock until `stack` closes. False if the file system has none."""
    try:
        os.makedirs(files.location, exist_ok=True)
        file = stack.enter_context(open(files.path(_LOCK_NAME), "ab"))  # noqa: SIM115
    except OSError as error:
        raise InputError(
            f"{name}: cannot be a run's folder: {error.strerror}. Choose another --out."
        ) from None
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _busy(name) from None
    except OSError:
        return False
    # A process forked meanwhile shares the lock, so closing the file would not be enough.
    stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
    return True


@contextlib.contextmanager
def _lease(files: Files, name: str) -> Iterator[None]:
    """Where there are no locks, each run keeps a dated marker fresh and yields to any other."""
    own = f"{_LOCK_NAME}-{uuid.uuid4().hex}"
    released = threading.Event()

    def mark() -> None:
        files.write(
            own, json.dumps({"time": time.time(), "machine": _machine(), "pid": os.getpid()}).encode()
        )

    def renew() -> None:
        while not released.wait(_LEASE_SECONDS / 4):
            with contextlib.suppress(OSError):
                mark()

    mark()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        for marker in files.names() - {own}:
            if not marker.startswith(f"{_LOCK_NAME}-"):
                continue
            if _is_live(parse_object(files.read(marker))):
                raise _busy(name, f" ({_LEASE_SECONDS} s if it was killed)")
            files.delete(marker)
        yield
    finally:
        released.set()
        renewer.join()
        with contextlib.suppress(OSError):
            files.delete(own)


def _is_live(marker: dict[str, Any]) -> bool:
    if marker.get("machine") == _machine() and not psutil.pid_exists(marker["pid"]):
        return False
    return marker.get("time", 0) > time.time() - _LEASE_SECONDS


def _machine() -> str:
    """The same for two processes that number processes alike. Containers may share a host's name and not that."""
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts += [
            Path("/proc/sys/kernel/random/boot_id").read_text("ascii"),
            os.readlink("/proc/self/ns/pid"),
        ]
    return " ".join(parts)
