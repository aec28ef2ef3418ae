"""Error-controlled integration of a batch of trajectories, each with steps of its own.

Each trajectory occupies a lane of the vector code. A lane that finishes is refilled from those waiting, and
when none wait the lanes close up, so no work goes to finished trajectories.
"""

import functools

import numba
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import (
    ALLOWED,
    BLOCKS,
    CENTRE,
    CURVE,
    ERROR,
    GROWTH,
    LANES,
    NEW_SLOPE,
    NEW_STATE,
    RELATIVE,
    SLOPE,
    STATE,
    STEP,
    TIME,
    Stepper,
)
from ergoq.simd.builder import INTEGER, Function
from ergoq.simd.calling import aligned, call
from ergoq.simd.compiler import compile_function
from ergoq.space import StateSpace

# A trajectory that needs more steps than this from one sample to the next is singular or stiff.
MAX_STEPS_PER_SAMPLE = 20_000
_RUN = 4


def integrate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, accuracy: float, stepper: Stepper
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) each trajectory reached."""
    lower, extent, periodic = space.lower, space.upper - space.lower, space.periodic
    size = BLOCKS * space.dimension * LANES
    work = aligned(np.zeros(size + 8))[:size].reshape(BLOCKS, -1, LANES)
    work[ALLOWED] = (accuracy * extent / 2)[:, None]
    work[RELATIVE] = np.where(periodic, 0.0, accuracy)[:, None]
    work[CENTRE] = (lower + extent / 2)[:, None]
    points = np.empty((len(states), len(times), space.dimension))
    points[:, 0] = space.wrap(states)
    # A step that has grown through a calm spell must not jump over a pulse of forcing.
    longest = np.inf if space.autonomous or len(times) < 2 else 16 * (times[1] - times[0])
    sampler = _sampler(stepper.degree, tuple(periodic))
    code = stepper.attempt, stepper.interpolate, sampler, kernel.address, kernel.data.ctypes.data
    padded, circles = np.append(times, [np.inf] * _RUN), np.array([lower, extent, 1 / extent]).T.copy()
    return points, _drive(code, stepper.hindsight, work, padded, longest, circles, points)


@functools.cache
def _sampler(degree: int, periodic: tuple[bool, ...]) -> int:
    """Compiles sample(runs, jobs, circles). A job has the addresses of a lane, of `_RUN` times and of their points."""
    function, dimension = Function("ipp"), len(periodic)
    count, jobs, circles = function.arguments
    with function.loop(count) as job:
        lane, times, points = (
            function.memory((jobs.of(INTEGER) + job * 3 + index).load()) for index in range(3)
        )
        since = times.load(_RUN) - (lane + TIME * dimension * LANES).load()
        for axis in range(dimension):
            curve = [
                (lane + ((CURVE + power) * dimension + axis) * LANES).load() for power in range(degree + 1)
            ]
            # Even and odd powers apart make two short chains of dependent instructions, not one long one.
            even, odd = ((since * since).polynomial(curve[first::2]) for first in (0, 1))
            values = even + since * odd
            if periodic[axis]:
                lower, extent, rate = ((circles + 3 * axis + index).load() for index in range(3))
                values = values - ((values - lower) * rate).intrinsic("floor") * extent
            for sample in range(_RUN):
                (points + sample * dimension + axis).store(values.lane(sample))
    return compile_function(function.finish())


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _drive(
    code: tuple[int, ...],
    hindsight: bool,
    work: Floats,
    times: Floats,
    longest: float,
    circles: Floats,
    points: Floats,
) -> Array:
    attempt, interpolate, sampler, kernel, data = code
    total, samples, dimension = points.shape
    end, first_step = times[samples - 1], times[1] - times[0]
    counts = np.ones(total, np.int64)
    rows, effort, reached = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64), np.zeros(LANES)
    jobs, spare = np.zeros((LANES + 1, 3), np.int64), np.zeros((_RUN, dimension))
    waiting = np.zeros(LANES, np.int64)
    lanes = started = 0
    while samples > 1 and (lanes or started < total):
        if lanes < LANES and started < total:
            known = lanes
            while lanes < LANES and started < total:
                rows[lanes], effort[lanes] = started, 0
                work[TIME, 0, lanes], work[STEP, 0, lanes] = times[0], first_step
                for axis in range(dimension):
                    work[STATE, axis, lanes] = points[started, 0, axis]
                lanes, started = lanes + 1, started + 1
            call(
                kernel,
                (lanes, work[TIME].ctypes.data, work[STATE].ctypes.data, work[NEW_SLOPE].ctypes.data, data),
            )
            for axis in range(dimension):
                for lane in range(known, lanes):
                    work[SLOPE, axis, lane] = work[NEW_SLOPE, axis, lane]

        arguments = (lanes, dimension, kernel, data, work.ctypes.data)
        call(attempt, arguments)
        pending = 0
        for lane in range(lanes):
            time, step = work[TIME, 0, lane], work[STEP, 0, lane]
            after = end if step == end - time else time + step
            reached[lane] = after if work[ERROR, 0, lane] <= 1 else time
            waiting[pending] = lane
            pending += times[counts[rows[lane]]] <= reached[lane]
            effort[lane] += 1
        if pending and interpolate:
            call(interpolate, arguments)

        # How many samples a step holds cannot be predicted, so they are taken in runs, and without branching.
        while pending:
            runs = again = 0
            for lane in waiting[:pending]:
                row = rows[lane]
                sample = counts[row]
                jobs[runs, 0], jobs[runs, 1] = work.ctypes.data + 8 * lane, times.ctypes.data + 8 * sample
                jobs[runs, 2] = points.ctypes.data + 8 * dimension * (row * samples + sample)
                if sample + _RUN > samples:
                    jobs[runs, 2] = spare.ctypes.data
                    call(sampler, (1, jobs[runs].ctypes.data, circles.ctypes.data))
                    for ahead in range(samples - sample):
                        for axis in range(dimension):
                            points[row, sample + ahead, axis] = spare[ahead, axis]
                taken = 0
                for ahead in range(_RUN):
                    taken += times[sample + ahead] <= reached[lane]
                counts[row], effort[lane], waiting[again] = sample + taken, 0, lane
                runs, again = runs + 1, again + (times[sample + taken] <= reached[lane])
            call(sampler, (runs, jobs.ctypes.data, circles.ctypes.data))
            pending = again

        for lane in range(lanes - 1, -1, -1):
            good, time, row = work[ERROR, 0, lane] <= 1, reached[lane], rows[lane]
            done = good and (work[TIME, 0, lane] if hindsight else time) >= end
            if good:
                for axis in range(dimension):
                    work[STATE, axis, lane] = work[NEW_STATE, axis, lane]
                    work[SLOPE, axis, lane] = work[NEW_SLOPE, axis, lane]
            step = min(work[STEP, 0, lane] * work[GROWTH, 0, lane], longest)
            work[TIME, 0, lane], work[STEP, 0, lane] = time, step if hindsight else min(step, end - time)
            if (
                done
                or step < 1e-12 * first_step
                or time + step == time
                or effort[lane] > MAX_STEPS_PER_SAMPLE
            ):
                counts[row] = min(counts[row], samples if done else samples - 1)
                lanes -= 1
                rows[lane], effort[lane] = rows[lanes], effort[lanes]
                for block in range(SLOPE + 1):
                    for axis in range(dimension):
                        work[block, axis, lane] = work[block, axis, lanes]
    return counts
