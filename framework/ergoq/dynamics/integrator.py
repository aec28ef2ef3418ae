"""Error-controlled integration of a batch of trajectories, each with steps of its own.

Each trajectory occupies a lane of the vector code. A lane that finishes is refilled from those waiting, and
when none wait the lanes close up, so no work goes to finished trajectories.
"""

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepper import (
    ALLOWED,
    BLOCKS,
    CENTRE,
    CURVE,
    ERROR,
    GROWTH,
    LANES,
    NEW_STATE,
    RELATIVE,
    SLOPES,
    STATE,
    STEP,
    TIME,
    stepper,
)
from ergoq.simd.calling import call
from ergoq.space import StateSpace

# A trajectory that needs more steps than this from one sample to the next is singular or stiff.
MAX_STEPS_PER_SAMPLE = 20_000


def integrate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, method: str, accuracy: float
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) each trajectory reached."""
    extent = space.upper - space.lower
    work = _aligned_zeros((BLOCKS, space.dimension, LANES))
    work[ALLOWED] = (accuracy * extent / 2)[:, None]
    work[RELATIVE] = np.where(space.periodic, 0.0, accuracy)[:, None]
    work[CENTRE] = (space.lower + extent / 2)[:, None]
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    # A step that has grown through a calm spell must not jump over a pulse of forcing.
    longest = np.inf if space.autonomous or len(times) < 2 else 16 * (times[1] - times[0])
    code = (*stepper(method), kernel.address, kernel.data.ctypes.data)
    circles = np.array([space.lower, extent, space.periodic / extent])
    counts = _drive(code, work, np.append(times, np.inf), longest, circles, points)
    return points, counts


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(int(np.prod(shape)) + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first - 8].reshape(shape)


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _drive(
    code: tuple[int, ...], work: Floats, times: Floats, longest: float, circles: Floats, points: Floats
) -> Array:
    attempt, interpolate, new_slope, kernel, data = code
    total, samples, dimension = points.shape
    end = times[samples - 1]
    counts = np.ones(total, np.int64)
    rows, effort = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    lanes = started = 0
    while samples > 1 and (lanes or started < total):
        if lanes < LANES and started < total:
            known = lanes
            while lanes < LANES and started < total:
                rows[lanes], effort[lanes] = started, 0
                work[TIME, 0, lanes], work[STEP, 0, lanes] = times[0], times[1] - times[0]
                for axis in range(dimension):
                    work[STATE, axis, lanes] = points[started, 0, axis]
                lanes, started = lanes + 1, started + 1
            call(
                kernel,
                (lanes, work[TIME].ctypes.data, work[STATE].ctypes.data, work[CURVE].ctypes.data, data),
            )
            for axis in range(dimension):
                for lane in range(known, lanes):
                    work[SLOPES, axis, lane] = work[CURVE, axis, lane]
            work[CURVE] = 0.0

        arguments = (lanes, dimension, kernel, data, work.ctypes.data)
        call(attempt, arguments)
        for lane in range(lanes):
            if work[TIME, 0, lane] + 1.000001 * work[STEP, 0, lane] >= times[counts[rows[lane]]]:
                call(interpolate, arguments)
                break

        for lane in range(lanes - 1, -1, -1):
            row, time, step = rows[lane], work[TIME, 0, lane], work[STEP, 0, lane]
            sample = counts[row]
            effort[lane] += 1
            if work[ERROR, 0, lane] <= 1:
                reached = end if step >= end - time else time + step
                while times[sample] <= reached:
                    ahead = (times[sample] - time) / step
                    behind = 1 - ahead
                    for axis in range(dimension):
                        value = work[CURVE + 5, axis, lane] + ahead * work[CURVE + 6, axis, lane]
                        value = work[CURVE + 4, axis, lane] + behind * value
                        value = work[CURVE + 3, axis, lane] + ahead * value
                        value = work[CURVE + 2, axis, lane] + behind * value
                        value = work[CURVE + 1, axis, lane] + ahead * value
                        value = work[CURVE, axis, lane] + behind * value
                        value = work[STATE, axis, lane] + ahead * value
                        turns = np.floor((value - circles[0, axis]) * circles[2, axis])
                        points[row, sample, axis] = value - turns * circles[1, axis]
                    sample, effort[lane] = sample + 1, 0
                time, counts[row] = reached, sample
                for axis in range(dimension):
                    work[STATE, axis, lane] = work[NEW_STATE, axis, lane]
                    work[SLOPES, axis, lane] = work[new_slope, axis, lane]
            step = min(step * work[GROWTH, 0, lane], longest)
            work[TIME, 0, lane], work[STEP, 0, lane] = time, min(step, end - time)
            stalled = step < 1e-12 * (times[1] - times[0]) or time + step == time
            if sample == samples or stalled or effort[lane] > MAX_STEPS_PER_SAMPLE:
                lanes -= 1
                rows[lane], effort[lane] = rows[lanes], effort[lanes]
                for block in range(SLOPES + 1):
                    for axis in range(dimension):
                        work[block, axis, lane] = work[block, axis, lanes]
    return counts
