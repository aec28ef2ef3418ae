"""Iterates a map for a batch of trajectories."""

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.simd.calling import call
from ergoq.space import StateSpace

LANES = Kernel.LANES


def iterate(kernel: Kernel, space: StateSpace, states: Floats, times: Floats) -> tuple[Floats, Array]:
    """The points (B, n, D) at consecutive `times`, and how many of them (B,) are finite."""
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    extent = space.upper - space.lower
    circles = np.array([space.lower, extent, space.periodic / extent])
    return points, _iterate(kernel.address, kernel.data.ctypes.data, float(times[0]), circles, points)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _iterate(kernel: int, data: int, start: float, circles: Floats, points: Floats) -> Array:
    total, samples, dimension = points.shape
    counts = np.full(total, samples)
    time, state, image = np.zeros(LANES), np.zeros((dimension, LANES)), np.zeros((dimension, LANES))
    # Rows of `points` can lie a power of two apart and fight over cache lines, so they are written in runs.
    recent = np.zeros((16, dimension, LANES))
    for first in range(0, total, LANES):
        lanes = min(LANES, total - first)
        for lane in range(lanes):
            for axis in range(dimension):
                state[axis, lane] = points[first + lane, 0, axis]
        for sample in range(1, samples, len(recent)):
            run = min(len(recent), samples - sample)
            for ahead in range(run):
                time[:] = start + sample + ahead - 1
                call(kernel, (lanes, time.ctypes.data, state.ctypes.data, image.ctypes.data, data))
                for axis in range(dimension):
                    lower, extent, scale = circles[0, axis], circles[1, axis], circles[2, axis]
                    for lane in range(LANES):
                        value = image[axis, lane] - extent * np.floor((image[axis, lane] - lower) * scale)
                        state[axis, lane] = recent[ahead, axis, lane] = value
            for lane in range(lanes):
                for ahead in range(run):
                    for axis in range(dimension):
                        points[first + lane, sample + ahead, axis] = value = recent[ahead, axis, lane]
                        if not np.isfinite(value):
                            counts[first + lane] = min(counts[first + lane], sample + ahead)
    return counts
