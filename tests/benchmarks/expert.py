"""What an expert would write: heyoka's Taylor integrator in batch mode, and FINUFFT. A peer, not a benchmark."""

import functools
import math

import finufft
import heyoka as hy
import numpy as np


def abc():
    x, y, z = hy.make_vars("x", "y", "z")
    a, b, c, k = math.sqrt(3), math.sqrt(2), 1.0, 2 * math.pi
    return [
        (x, (a * hy.sin(k * z) + c * hy.cos(k * y)) / k),
        (y, (b * hy.sin(k * x) + a * hy.cos(k * z)) / k),
        (z, (c * hy.sin(k * y) + b * hy.cos(k * x)) / k),
    ]


def hill(strength=0.3495):
    r, z, theta = hy.make_vars("r", "z", "theta")
    forcing, radius = strength * hy.sin(2 * math.pi * hy.time), hy.sqrt(2 * r)
    return [
        (r, 2 * r * z + radius * hy.sin(theta) * forcing),
        (z, 1 - 4 * r - z * z + z / radius * hy.sin(theta) * forcing),
        (theta, strength / (2 * r) + 2 * hy.cos(theta) * forcing),
    ]


@functools.cache
def _tools(flow, cutoffs, exact):
    lanes = hy.recommended_simd_size()
    integrator = hy.taylor_adaptive_batch(flow(), np.full((3, lanes), 0.2), tol=1e-16 if exact else 1e-9)
    precision = {"eps": 1e-12} if exact else {"eps": 1e-5, "dtype": "complex64"}
    return integrator, finufft.Plan(
        1, tuple(2 * each + 1 for each in cutoffs), isign=1, nthreads=1, **precision
    )


def averages(case, seeds, exact=False):
    """(N, M) averages over case.duration, with the paper's check after every case.check_every."""
    integrator, transform = _tools(case.flow, case.cutoffs, exact)
    lanes, steps = integrator.batch_size, round(case.check_every / case.step)
    real = np.float64 if exact else np.float32
    weights = np.full(steps + 1, case.step * (2 * np.pi) ** -1.5, np.result_type(real, 1j))
    weights[[0, -1]] /= 2
    lower, extent = np.array(case.lower)[:, None], np.subtract(case.upper, case.lower)[:, None]
    rows = []
    for first in range(0, len(seeds), lanes):
        group = seeds[first : first + lanes]
        integrator.set_time(0.0)
        integrator.state[:] = np.resize(group, (lanes, 3)).T
        sums = np.zeros((len(group), math.prod(2 * each + 1 for each in case.cutoffs)), complex)
        mean = sums.copy()
        for check in range(round(case.duration / case.check_every)):
            times = (check + np.arange(steps + 1) / steps) * case.check_every
            unit = (integrator.propagate_grid(np.repeat(times[:, None], lanes, axis=1))[-1] - lower) / extent
            angles = np.ascontiguousarray((2 * np.pi * (unit - np.rint(unit))).T, dtype=real)
            for lane in range(len(group)):
                transform.setpts(*angles[lane])
                sums[lane] += transform.execute(weights).ravel()
            before, mean = mean, sums / times[-1]
            abs(mean - before).max(axis=1)
        rows.append(mean)
    return np.concatenate(rows)
