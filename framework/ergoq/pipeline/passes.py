"""Passes over the stored averages, a block of rows at a time, made by the workers that averaged them."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.interfaces.system import System
from ergoq.pipeline.work import Setup, Threads, Workers
from ergoq.store.archive import Archive
from ergoq.store.chunks import Chunk


@dataclass(frozen=True)
class Passes:
    """The averages of the trajectories `usable`. Row i is that of trajectory `usable[i]`."""

    archive: Archive
    workers: Workers
    usable: Array

    @property
    def on_cluster(self) -> bool:
        return not isinstance(self.workers, Threads)

    def blocks(self, rows: Array | None = None) -> list[Array]:
        """All the rows, or some in increasing order, cut where one stored chunk ends and the next begins."""
        rows = np.arange(len(self.usable)) if rows is None else rows
        return np.split(
            rows, np.flatnonzero(np.diff(self.usable[rows] // self.archive.layout.batch_size)) + 1
        )

    def map_blocks(
        self, function: Callable[..., Any], blocks: Iterable[Array], extras: Iterable[Any] | None = None
    ) -> Iterator[Any]:
        """``function(stored)`` or ``function(stored, extra)`` for each block of increasing rows, in order."""
        arguments = itertools.repeat(()) if extras is None else ((extra,) for extra in extras)
        items = (self._item(block, more) for block, more in zip(blocks, arguments, strict=extras is not None))
        for _, outcome in self.workers.map(functools.partial(_apply, function), items, ordered=True):
            yield outcome

    def map_system(self, function: Callable[[System, Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """``function(system, item)`` for each item, in order."""
        for _, outcome in self.workers.map(functools.partial(_with_system, function), items, ordered=True):
            yield outcome

    def read(self, rows: Array) -> Array:
        """The stored columns of some rows, given in increasing order."""
        if not self.on_cluster or not len(rows):
            return self.archive.read_averages(self.usable[rows])
        # To check a row is to read its whole chunk, which is work for the cluster.
        blocks = self.blocks(rows)
        groups = [np.concatenate(blocks[first : first + 16]) for first in range(0, len(blocks), 16)]
        return np.concatenate(list(self.map_blocks(np.asarray, groups)))

    def _item(self, block: Array, more: tuple) -> tuple[Array, dict[int, Chunk], tuple]:
        rows = self.usable[block]
        return rows, self.archive.locate(self.archive.headers[0], rows), more


def _with_system(function: Callable[[System, Any], Any], setup: Setup, item: Any) -> Any:
    return function(setup.system, item)


def _apply(function: Callable[..., Any], setup: Setup, item: tuple[Array, dict[int, Chunk], tuple]) -> Any:
    archive, (rows, chunks, more) = setup.archive(), item
    return function(archive.chunks.read(archive.headers[0], chunks, rows), *more)
