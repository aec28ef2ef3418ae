"""Averaging 1000 trajectories, beside the expert's pair of libraries and beside a plain script.

Every trajectory runs for the whole duration, with the paper's check at every interval. The peer has a process on each
core. Compilation is left out on both sides. The error is the median, over 16 regular orbits, of the largest error in
any average, against heyoka at machine precision with FINUFFT at 1e-12.
"""

import dataclasses
import functools
import math
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import expert
import numpy as np
from scipy.integrate import solve_ivp

from ergoq.conjugates import expand
from ergoq.parallel import core_count
from ergoq.pipeline.runner import average

REFERENCE = Path(__file__).parent.parent / "reference"
TYPED_ABC = {
    "kind": "ode",
    "axes": {name: {"lower": 0, "upper": 1, "periodic": True} for name in "xyz"},
    "parameters": {"A": 3**0.5, "B": 2**0.5, "C": 1},
    "equations": {
        "x": "(A*sin(2*pi*z) + C*cos(2*pi*y))/(2*pi)",
        "y": "(B*sin(2*pi*x) + A*cos(2*pi*z))/(2*pi)",
        "z": "(C*sin(2*pi*y) + B*cos(2*pi*x))/(2*pi)",
    },
}


@dataclasses.dataclass(frozen=True)
class Case:
    flow: Callable
    cutoffs: tuple
    lower: tuple
    upper: tuple
    step: float
    check_every: float
    duration: float


ABC = Case(expert.abc, (10, 10, 10), (0, 0, 0), (1, 1, 1), 0.1, 500, 5000)
HILL = Case(expert.hill, (8, 8, 4), (0, -1, 0), (0.5, 1, math.tau), 0.05, 200, 1000)


def with_ergoq(system, case, seeds, workers=None):
    times = {"step": case.step, "min_time": case.check_every, "check_every": case.check_every}
    spec = {
        "system": system,
        "initial_conditions": {"kind": "points", "values": seeds.tolist()},
        "basis": {"max_wavenumber": list(case.cutoffs), "lower": case.lower, "upper": case.upper},
        "averager": times | {"max_time": case.duration, "tolerance": 0},
    }
    archive = average(spec, workers)[1]
    assert (archive.ledger().durations > 0.999 * case.duration).all()
    return archive


def stored(archive):
    layout = archive.layout
    return expand(archive.read_averages(np.arange(layout.count)), layout.columns, layout.conjugated)


def with_expert(pool, case, seeds):
    batches = np.split(seeds, range(32, len(seeds), 32))
    return np.concatenate(list(pool.map(functools.partial(expert.averages, case), batches)))


def with_scipy(case, seed):
    """DOP853 at 1e-9, and the sum as products of one exponential per axis."""

    def abc(_, state):
        sine, cosine = np.sin(math.tau * state), np.cos(math.tau * state)
        return ([3**0.5, 2**0.5, 1] * sine[[2, 0, 1]] + [1, 3**0.5, 2**0.5] * cosine[[1, 2, 0]]) / math.tau

    times = np.linspace(0, case.duration, round(case.duration / case.step) + 1)
    path = solve_ivp(abc, times[[0, -1]], seed, "DOP853", times, rtol=1e-9, atol=1e-9).y
    x, y, z = np.exp(1j * math.tau * path[:, :, None] * np.arange(-10, 11))
    x[[0, -1]] /= 2
    sums = (x[:, :, None] * y[:, None]).reshape(len(times), -1).T @ z
    return sums.ravel() / (len(times) - 1) * math.tau**-1.5


def timed(work, *arguments, repeats=3):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        values = work(*arguments)
        seconds.append(time.perf_counter() - start)
    return min(seconds), values


def compare(pool, case, seeds, regular, systems):
    """The rows for one flow, and the seconds that its first system took."""
    regular = np.flatnonzero(regular)[:16]
    truth = expert.averages(case, seeds[regular], exact=True)

    def error(values):
        return f"{np.median(abs(values[regular] - truth).max(axis=1)):.0e}"

    with_expert(pool, case, seeds[:128])
    peer, theirs = timed(with_expert, pool, case, seeds)
    for name, system in systems.items():
        with_ergoq(system, case, seeds[:8])
        seconds, ours = timed(with_ergoq, system, case, seeds)
        yield {
            "case": f"{name}, T = {case.duration:g}",
            "ergoq": f"{seconds:.1f} s",
            "peer": f"heyoka and FINUFFT: {peer:.1f} s",
            "ratio": f"{peer / seconds:.1f} × as fast",
            "accuracy": f"error {error(stored(ours))}, against the peer's {error(theirs)}",
        }


def measure():
    abc, hill = (
        np.loadtxt(REFERENCE / name, delimiter=",", skiprows=1)
        for name in ("abc_vortices.csv", "hill_resonance.csv")
    )
    seeds, cores, built_in = abc[:, :3], core_count(), {"kind": "abc"}
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        rows = [
            *compare(
                pool,
                ABC,
                seeds,
                abc[:, 4] > 0,
                {"ABC, built in": built_in, "ABC, typed in a spec": TYPED_ABC},
            ),
            *compare(pool, HILL, hill[:, :3], hill[:, 4] > 0, {"Hill's vortex": {"kind": "hill_vortex"}}),
        ]
    (one, alone), (every, together) = (
        timed(with_ergoq, built_in, ABC, seeds, workers) for workers in (1, cores)
    )
    regular, alone, together = np.flatnonzero(abc[:, 4] > 0)[0], stored(alone), stored(together)
    plain, values = timed(with_scipy, ABC, seeds[regular], repeats=1)
    return [
        *rows,
        {
            "case": "ABC, one trajectory on one core",
            "ergoq": f"{one / len(seeds) * 1e3:.0f} ms",
            "peer": f"SciPy and NumPy: {plain:.1f} s",
            "ratio": f"{plain / one * len(seeds):.0f} × as fast",
            "accuracy": f"they differ by {abs(values - alone[regular]).max():.0e}",
        },
        {
            "case": f"ABC on {cores} cores",
            "ergoq": f"{every:.1f} s",
            "peer": f"ergoq on one: {one:.1f} s",
            "ratio": f"{one / every:.2f} × as fast",
            "accuracy": "the same bits" if np.array_equal(alone, together) else "DIFFERENT BITS",
        },
    ]
