"""The transform on one core, beside the most that the core can do.

Spreading is bound by additions to memory: a load, a multiply-add and a store of 16 numbers in single precision. The
matrix products are bound by multiply-adds in registers. The peers are loops that do only the one or the other, within
the first-level cache. The transform's times include all else that it does: finding cells, evaluating the stencils,
clearing the grid and writing the sums.
"""

import math
import time

import numpy as np

from ergoq.simd.builder import SINGLE, Function, Variable
from ergoq.simd.compiler import aligned_zeros, compile_function, run, vector_bytes
from ergoq.spec.model import Spec
from ergoq.transform.program import Products, compile_transform, design_grid

LANES, ROWS, ACCURACY = 16, 32, 5e-5
# The system, the cut-offs, the sets of weights, the step and the samples in a stretch.
CASES = {
    "ABC": ("abc", (10, 10, 10), 1, 0.1, 5001),
    "Standard map": ("standard_map", (16, 16), 2, 1.0, 1321),
}


def nanoseconds(work):
    times = []
    for _ in range(15):
        start = time.thread_time_ns()
        work()
        times.append(time.thread_time_ns() - start)
    return min(times)


def peak(*, in_memory):
    """Nanoseconds for one multiply-add of LANES numbers."""
    function, repeats = Function("ip"), 200_000
    count, memory = function.arguments[0], function.arguments[1].of(SINGLE)
    chains = 36 if in_memory else 12 * vector_bytes() // 64
    places, factor = [memory + (1 + each) * LANES for each in range(chains)], memory.load(LANES)
    totals = [Variable(place.load(LANES)) for place in places]
    with function.loop(count) as index:
        for place, total in zip(places, totals, strict=True):
            if in_memory:
                # An address that changes keeps the compiler from holding the sum in a register.
                target = place + (index & 1) * (chains * LANES)
                target.store(target.load(LANES) * factor + factor)
            else:
                total.value = total.value * factor + factor
    for place, total in zip(places, totals, strict=True):
        place.store(place.load(LANES) + total.value)
    address, numbers = compile_function(function.finish()), aligned_zeros(1024)
    return nanoseconds(lambda: run(address, repeats, numbers)) / (repeats * chains)


def operations(products):
    """The additions to memory for one point, and the multiply-adds for one grid."""
    stencils, last = design_grid(products, ACCURACY, single=True)
    sizes, multiply_adds = [stencil.size for stencil, _ in stencils], 0
    for axis in reversed(range(len(sizes))):
        halved, sizes[axis] = math.ceil(sizes[axis] / 2), products.shape[axis]
        multiply_adds += halved * math.prod(sizes) * last.size // LANES
    vectors = math.ceil(2 * (products.cutoffs[-1] + 1) / LANES)
    multiply_adds += math.prod(sizes) * last.size * vectors
    return math.prod(stencil.width for stencil, _ in stencils) * last.coefficients.shape[
        2
    ] // LANES, multiply_adds


def compare(name, kind, cutoffs, channels, step, samples):
    system, products = (
        Spec.load({"system": {"kind": kind}}).system,
        Products(cutoffs, (False,) * len(cutoffs)),
    )
    box, rows = system.space(), np.arange(ROWS)
    seeds = np.random.default_rng(0).uniform(box.lower, box.upper, (ROWS, box.dimension))
    points, weights = (
        system.advance(seeds, step * np.arange(samples), rows).points,
        np.ones((1, channels, samples)),
    )
    affine = np.r_[box.lower, 1 / (box.upper - box.lower)]
    sums = np.zeros((ROWS, channels, math.prod(products.shape)), complex)
    transform = compile_transform(products, ACCURACY, single=True)

    def time_of(count):
        return (
            nanoseconds(lambda: transform(rows, points, weights, np.full(ROWS, count), affine, sums)) / ROWS
        )

    fixed = time_of(1)
    each = (time_of(samples) - fixed) / (samples - 1)
    additions, multiply_adds = (channels * count for count in operations(products))
    for case, ours, count, what, least, unit, size in (
        ("spreading a sample", each, additions, "additions to memory", peak(in_memory=True), "ns", 1),
        ("from grid to modes", fixed, multiply_adds, "multiply-adds", peak(in_memory=False), "µs", 1000),
    ):
        yield {
            "case": f"{name}, {case}",
            "ergoq": f"{ours / size:.1f} {unit}",
            "peer": f"{count:,} {what} alone: {count * least / size:.1f} {unit}",
            "ratio": f"{count * least / ours:.0%} of the peak",
            "accuracy": "",
        }


def measure():
    return [row for name, case in CASES.items() for row in compare(name, *case)]
