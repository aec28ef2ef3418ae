"""Refuses a job that cannot fit the machine, before it starts."""

import contextlib
import shutil
from pathlib import Path

import psutil

from ergoq.errors import InputError
from ergoq.spec.model import Spec
from ergoq.store.batches import Layout

_FIXED_BYTES = 2**29
# The compressed features, neighbours, coordinates and kept samples of one trajectory.
_BYTES_PER_TRAJECTORY = 4096


def check_memory(spec: Spec) -> None:
    needed = _FIXED_BYTES + spec.count * (_BYTES_PER_TRAJECTORY + 64 * spec.system.space().dimension)
    if needed > _memory():
        raise InputError(
            f"initial_conditions: {spec.count:,} trajectories need about {_size(needed)} of memory, and this "
            f"machine has {_size(_memory())}. Lower initial_conditions.count, or the grid's shape."
        )


def check_disk(layout: Layout, trajectories: int, folder: str) -> None:
    """`trajectories` are still to be written to the local `folder`."""
    needed = trajectories * (layout.bytes_per_trajectory() + 512)
    free = shutil.disk_usage(
        next(each for each in [Path(folder), *Path(folder).parents] if each.exists())
    ).free
    if needed > free:
        raise InputError(
            f"{folder}: the averages of {trajectories:,} trajectories need about {_size(needed)} of disk, and "
            f"{_size(free)} is free. Lower basis.max_wavenumber or initial_conditions.count, or choose another --out."
        )


def _memory() -> int:
    total = psutil.virtual_memory().total
    # A container or a batch job may be allowed less than the machine has.
    with contextlib.suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return total


def _size(count: int) -> str:
    return f"{count // 2**30:,} GiB" if count >= 10 * 2**30 else f"{count / 2**20:,.0f} MiB"
