"""A Wiener process that is a function of a key and the time.

Time is cut into steps of length 1, and each step's increment is one normal number. Within a step the path is
filled in by Lévy's construction: random displacements of the middle, then of the quarters, and so on. Below the
last level one more number gives each time its exact variance. The law is then exact for any set of times that
are at least 2^−_LEVELS of a step apart.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ergoq.arrays import Array
from ergoq.dynamics.kernel import Kernel
from ergoq.simd.builder import DOUBLE, INTEGER, Value, Variable
from ergoq.simd.random import normal, stream_keys

_LEVELS = 4
_NUMBERS_PER_STEP = 2 ** (_LEVELS + 1)


@dataclass(frozen=True)
class Forcing:
    """The noise on a batch of trajectories.

    Attributes
    ----------
    amplitudes
        Gives what multiplies the noise on each axis. It reads the same data as the system's own kernel.
    axes
        The axes that have noise, each from a Wiener process of its own.
    realisation, indices
        The random seed, and which trajectories (B,) of the experiment these are.
    """

    SIGNATURE: ClassVar[str] = "iiipp"

    amplitudes: Kernel
    axes: list[int]
    realisation: int
    indices: Array

    def arguments(self) -> tuple[int | Array, ...]:
        """For compiled code: the kernel, the number of processes, the length of a row of keys, the axes, the keys."""
        keys = np.zeros((len(self.axes), len(self.indices) + Kernel.LANES), np.int64)
        keys[:, : len(self.indices)] = stream_keys(self.realisation, self.indices, len(self.axes)).T
        return self.amplitudes.address, *keys.shape, np.array(self.axes, np.int64), keys


def whole_step(keys: Value, step: Value) -> Value:
    """W(step + 1) − W(step), for an integer `step`."""
    return normal(keys, step * _NUMBERS_PER_STEP)


def part_of_step(keys: Value, step: Value, share: Value) -> Value:
    """W(step + share) − W(step), for a `share` from 0 to 1."""
    function, total = keys.function, Variable(whole_step(keys, step) * share)
    within = share.compare(">", 0.0) & share.compare("<", 1.0)
    with function.when(within), function.loop(_LEVELS + 1) as level:
        pieces = function.integer(1) << level
        place = share * pieces.cast("sitofp", DOUBLE)
        piece = place.intrinsic("floor")
        before, after = place - piece, piece + 1.0 - place
        shape = level.compare("<", _LEVELS).select(before.minimum(after), (before * after).intrinsic("sqrt"))
        number = normal(keys, step * _NUMBERS_PER_STEP + pieces + piece.cast("fptosi", INTEGER))
        total.value += number * (shape / pieces.cast("sitofp", DOUBLE).intrinsic("sqrt"))
    return total.value
