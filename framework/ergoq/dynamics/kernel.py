"""The one form in which the integrator takes a right-hand side."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.space import StateSpace

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 4)
_MOST_AXES = 1000


@dataclass(frozen=True)
class Kernel:
    """A C function ``void f(int64 count, double* t, double* y, double* out, void* data)``.

    For each lane below `count` it fills ``out[axis * LANES + lane]`` from ``t[lane]`` and
    ``y[axis * LANES + lane]``, with the velocity of a flow or the image under a map. It may read and write
    all `LANES` lanes. A NaN result stops the trajectory.

    Attributes
    ----------
    address
        Of the function.
    data
        The array whose address the function gets.
    owner
        Whatever must stay alive while the function is in use.
    dimension
        The number of axes that the function reads and fills. Give it, so that a state of another length is
        refused.
    """

    LANES: ClassVar[int] = 32

    address: int
    data: Array
    owner: Any = None
    dimension: int | None = None

    def __call__(self, time: float, state: Floats) -> Floats:
        """The value (D,) at one state."""
        return self.evaluate(np.asarray(state, dtype=float)[None], np.array([time]))[0]

    def evaluate(self, states: Floats, times: Floats) -> Floats:
        """The values (M, D) at `states` (M, D) and `times` (M,)."""
        from ergoq.dynamics.evaluation import evaluate

        shape = np.shape(states)
        if len(shape) != 2 or shape[1] != (self.dimension or shape[1]):
            wanted = f"{self.dimension} numbers" if self.dimension else "one number for each axis"
            raise InputError(f"state: expected {wanted}; got an array of shape {shape[1:]}")
        # A function that did not give its dimension may touch more axes than the states have.
        rows = self.dimension or max(shape[1], _MOST_AXES)
        given = (
            np.ascontiguousarray(each, dtype=float) for each in (states, np.broadcast_to(times, shape[:1]))
        )
        values = evaluate(self.address, self.data, *given, lanes=self.LANES, rows=rows)
        self.raise_failure()
        return values

    @classmethod
    def from_function(cls, function: Callable[[Any, Any], Any], space: StateSpace) -> "Kernel":
        """Wrap ``function(t, state)``. It gets many states at once, as (D, B), if that gives the same."""
        callback = _Callback(function, space)
        address = ctypes.cast(callback.pointer, ctypes.c_void_p).value
        return cls(address or 0, np.zeros(1), callback, space.dimension)

    def _check_states(self, states: Floats, space: StateSpace) -> None:
        """Refuse `states` (B, D) that do not fit, before compiled code reads past their end."""
        wanted = self.dimension or space.dimension
        if np.shape(states)[1:] != (wanted,) or space.dimension != wanted:
            raise InputError(f"states: expected an array of shape (B, {wanted}); got {np.shape(states)}")

    def raise_failure(self) -> None:
        """Raise the exception of a wrapped Python function, which cannot pass through compiled code."""
        if isinstance(self.owner, _Callback) and self.owner.failure:
            raise self.owner.failure


class _Callback:
    """A Python function behind the C signature."""

    def __init__(self, function: Callable[[Any, Any], Any], space: StateSpace) -> None:
        self.function, self.dimension = function, space.dimension
        self.failure: BaseException | None = None
        self.pointer = _SIGNATURE(self._fill)
        times, states, expected = probe(function, space)
        try:
            self.vectorised = np.allclose(self._together(times, states), expected, 1e-12, 0, equal_nan=True)
        except Exception:
            self.vectorised = False

    def _together(self, times: Floats, states: Floats) -> Floats:
        rows = self.function(times.copy(), states.copy())
        return np.array([np.broadcast_to(row, times.shape) for row in rows], dtype=float)

    def _fill(self, count: int, times: int, states: int, out: int, data: int) -> None:
        def view(address: int, rows: int) -> Floats:
            memory = (ctypes.c_double * (rows * Kernel.LANES)).from_address(address)
            return np.frombuffer(memoryview(memory)).reshape(rows, -1)[:, :count]

        values = view(out, self.dimension)
        values[:] = np.nan
        if self.failure is None:
            try:
                given = view(times, 1)[0], view(states, self.dimension)
                with np.errstate(all="ignore"):
                    values[:] = (
                        self._together(*given) if self.vectorised else _one_by_one(self.function, *given)
                    )
            except BaseException as error:
                self.failure = error


def _one_by_one(function: Callable[[Any, Any], Any], times: Floats, states: Floats) -> Floats:
    def value(time: float, state: Floats) -> Floats:
        try:
            return np.asarray(function(time, state.copy()), dtype=float).ravel()
        except ArithmeticError:
            return np.full(len(state), np.nan)

    return np.array([value(time, state) for time, state in zip(times, states.T, strict=True)]).T


def probe(function: Callable[[Any, Any], Any], space: StateSpace) -> tuple[Floats, Floats, Floats]:
    """Fixed times (B,) and states (D, B) that are scattered over the space, and the function's values."""
    random = np.random.default_rng(0)
    count = space.dimension + 7
    times = space.start + np.arange(count) * (1.0 if space.discrete else 0.37)
    states = random.uniform(space.lower, space.upper, (count, space.dimension)).T
    with np.errstate(all="ignore"):
        values = _one_by_one(function, times, states)
    if values.shape != states.shape:
        raise InputError(
            f"system.function: returned {len(values)} numbers; expected one for each of {', '.join(space.names)}"
        )
    return times, states, values
