"""How an experiment's trajectories are cut into batches, and what is remembered of each."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.conjugates import expand
from ergoq.interfaces.system import Status
from ergoq.store.chunks import Header

_KEPT_NUMBERS = 6_000_000
# The columns of the ledger, in which a batch's small arrays are stored side by side. The state fills the rest.
_HORIZON, _STATUS, _DURATION, _ERROR, _REGULARITY = range(5)
_MEMORY, _PLACES, _STATE = slice(5, 13), slice(13, 16), slice(16, None)


@dataclass
class Batch:
    """Some trajectories, at the point that their averaging has reached. Each array has a row for each.

    Attributes
    ----------
    horizon
        The time up to which all that were running have been followed.
    indices
        Which of the experiment's trajectories these are.
    status, durations, errors, regularity, averages
        As in a `Result`, so far.
    memory
        What the averager keeps from one check to the next.
    places
        The counters that decide which samples are kept.
    states
        Where each has got to.
    kept_states, kept_times
        The samples kept for drawing.
    """

    horizon: float
    indices: Array
    status: Array
    durations: Floats
    errors: Floats
    regularity: Array
    memory: Floats
    places: Array
    states: Floats
    averages: Array
    kept_states: Array
    kept_times: Floats

    def _arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)[1:]]

    def rows(self, rows: slice) -> "Batch":
        """A view."""
        return Batch(self.horizon, *(array[rows] for array in self._arrays()))

    def move_running_first(self) -> int:
        """Swap rows until those still running come first, and return their number."""
        running = self.status == Status.RUNNING
        count = int(running.sum())
        holes, strays = np.flatnonzero(~running[:count]), count + np.flatnonzero(running[count:])
        self._move(np.r_[holes, strays], np.r_[strays, holes])
        return count

    def restore_order(self) -> None:
        order = np.argsort(self.indices)
        moved = np.flatnonzero(order != np.arange(len(order)))
        self._move(moved, order[moved])

    def _move(self, targets: Array, sources: Array) -> None:
        for array in self._arrays():
            array[targets] = array[sources]


@dataclass(frozen=True)
class Ledger:
    """The small arrays of some trajectories, side by side in one table."""

    table: Floats

    horizons = property(lambda self: self.table[:, _HORIZON])
    status = property(lambda self: self.table[:, _STATUS].astype(np.int8))
    durations = property(lambda self: self.table[:, _DURATION].copy())
    errors = property(lambda self: self.table[:, _ERROR].copy())
    regularity = property(lambda self: self.table[:, _REGULARITY].astype(np.int8))
    states = property(lambda self: self.table[:, _STATE].copy())

    @property
    def ended(self) -> bool:
        """Whether all have stopped for a reason other than the horizon."""
        return bool((self.table[:, _STATUS] != Status.MAX_TIME).all())


@dataclass(frozen=True)
class Layout:
    """The sizes of an experiment's stored arrays.

    Attributes
    ----------
    count, dimension
        The number of trajectories, and of coordinates in a state.
    batch_size
        The trajectories in every batch but the last.
    kept
        The room for each trajectory's samples.
    dtype
        Of the averages.
    stored
        The columns of the averages that are stored; the others are their conjugates.
    columns : (M,)
        The stored column that each mode comes from.
    conjugated : (M,)
        Whether a mode is the conjugate of that column.
    """

    count: int
    dimension: int
    batch_size: int
    kept: int
    dtype: type
    stored: Array
    columns: Array
    conjugated: Array

    @classmethod
    def choose(
        cls, count: int, dimension: int, modes: int, conjugates: Array | None, precision: float
    ) -> "Layout":
        own = np.arange(modes)
        sources = own if conjugates is None else np.maximum(own, conjugates)
        stored, columns = np.unique(sources, return_inverse=True)
        # Enough batches to share out evenly, each big enough to fill the lanes and small beside the memory.
        batch_size = max(1, min(max(32, count // 512 * 32, min(count // 128 * 32, 64)), 2048, 2**21 // modes))
        kept = int(np.clip(_KEPT_NUMBERS // (count * max(dimension, 3)), 8, 2048)) // 2 * 2
        dtype = np.complex64 if precision >= 1e-6 else np.complex128
        return cls(count, dimension, min(batch_size, count), kept, dtype, stored, columns, sources != own)

    def batches(self) -> list[slice]:
        return [self.rows(number) for number in range(math.ceil(self.count / self.batch_size))]

    def rows(self, number: int) -> slice:
        """The trajectories of one batch."""
        return slice(number * self.batch_size, min((number + 1) * self.batch_size, self.count))

    def arrays(self) -> dict[str, tuple[dict[str, int], type]]:
        """The dimensions, after that of the trajectories, and type of each array that batches fill."""
        return {
            "stored_averages": ({"stored_mode": len(self.stored)}, self.dtype),
            "kept_states": ({"kept": self.kept, "axis": self.dimension}, np.float32),
            "kept_times": ({"kept": self.kept}, np.float64),
            "progress/ledger": ({"entry": _STATE.start + self.dimension}, np.float64),
        }

    def headers(self) -> list[Header]:
        """`arrays` as they are stored, with a chunk for each batch."""
        return [
            Header(
                name,
                dimensions=("trajectory", *sizes),
                shape=(self.count, *sizes.values()),
                dtype=np.dtype(dtype),
                chunk_rows=self.batch_size,
                # Averages and states are noise to a compressor.
                compressed=name == "kept_times",
            )
            for name, (sizes, dtype) in self.arrays().items()
        ]

    def bytes_per_trajectory(self) -> int:
        return sum(
            math.prod(sizes.values()) * np.dtype(dtype).itemsize for sizes, dtype in self.arrays().values()
        )

    def start(self, rows: slice, states: Floats) -> Batch:
        """A batch before any work."""
        packed: list[Array] = [
            np.zeros((len(states), *sizes.values()), dtype) for sizes, dtype in self.arrays().values()
        ]
        packed[1][:] = packed[2][:] = packed[3][:, _ERROR] = np.nan
        packed[3][:, _STATE] = states
        return self.unpack(rows, packed)

    def pack(self, batch: Batch) -> list[Array]:
        """A batch's rows of `arrays`."""
        horizon = np.full(len(batch.status), batch.horizon)
        small = [batch.status, batch.durations, batch.errors, batch.regularity, batch.memory, batch.places]
        ledger = np.column_stack([horizon, *small, batch.states])
        return [np.take(batch.averages, self.stored, axis=1), batch.kept_states, batch.kept_times, ledger]

    def unpack(self, rows: slice, packed: list[Array]) -> Batch:
        stored, kept_states, kept_times, table = packed
        ledger = Ledger(table)
        return Batch(
            horizon=float(ledger.horizons[0]),
            indices=np.arange(rows.start, rows.stop),
            status=ledger.status,
            durations=ledger.durations,
            errors=ledger.errors,
            regularity=ledger.regularity,
            memory=table[:, _MEMORY].copy(),
            places=table[:, _PLACES].astype(np.int64),
            states=table[:, _STATE].copy(),
            averages=expand(stored, self.columns, self.conjugated),
            kept_states=kept_states,
            kept_times=kept_times,
        )
