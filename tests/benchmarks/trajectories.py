"""Trajectories alone, beside NumbaCS: its forced double gyre, as equations and sampled on a grid.

Both follow 20,000 particles for two periods on all cores, and return 101 samples of each. Compilation and fitting the
splines are left out on both sides. The error is the median distance at the end from SciPy's DOP853 at 1e-13, on the
equations. NumbaCS runs at its default tolerances, and ergoq at the loosest power of ten that is no less accurate.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from averaging import timed
from numbacs.flows import get_flow_2D, get_interp_arrays_2D, get_predefined_flow
from numbacs.integration import flowmap_n
from scipy.integrate import solve_ivp

from ergoq.pipeline.work import core_count
from ergoq_plugins.systems.double_gyre import DoubleGyre
from ergoq_plugins.systems.velocity import Velocity

TIMES = np.linspace(0, 20, 101)
SEEDS = np.random.default_rng(0).uniform([0.01, 0.01], [1.99, 0.99], (20_000, 2))
CHECKED = 500


def gyre(t, x, y):
    sway = 0.25 * np.sin(np.pi * t / 5)
    phase, slope = np.pi * x * (1 + sway * (x - 2)), 1 + 2 * sway * (x - 1)
    return -0.1 * np.pi * np.sin(phase) * np.cos(np.pi * y), 0.1 * np.pi * np.cos(phase) * np.sin(
        np.pi * y
    ) * slope


def with_ergoq(system):
    def advance(rows):
        return system.advance(SEEDS[rows], TIMES, rows).points

    with ThreadPoolExecutor(core_count()) as pool:
        return np.concatenate(list(pool.map(advance, np.array_split(np.arange(len(SEEDS)), 40))))


def with_numbacs(flow, parameters):
    return flowmap_n(flow, 0.0, TIMES[-1], SEEDS, parameters, n=len(TIMES))[0]


def compare(case, system, peer, truth):
    def error(points):
        return np.median(np.linalg.norm(points[:CHECKED, -1] - truth, axis=1))

    theirs, points = timed(with_numbacs, *peer, repeats=3)
    allowed = error(points)
    for accuracy in 10.0 ** -np.arange(4, 12):
        if (reached := error(with_ergoq(tuned := system.replace(accuracy=accuracy)))) <= allowed:
            break
    ours = timed(with_ergoq, tuned, repeats=3)[0]
    return {
        "case": case,
        "ergoq": f"{ours:.2f} s",
        "peer": f"NumbaCS: {theirs:.2f} s",
        "ratio": f"{theirs / ours:.1f} × as fast",
        "accuracy": f"error {reached:.0e}, against the peer's {allowed:.0e}",
    }


def measure():
    def rates(t, flat):
        return np.concatenate(gyre(t, *flat.reshape(2, -1)))

    solved = solve_ivp(rates, TIMES[[0, -1]], SEEDS[:CHECKED].T.ravel(), "DOP853", rtol=1e-13, atol=1e-13)
    truth = solved.y[:, -1].reshape(2, -1).T
    # The grid reaches beyond the flow's walls and times, where the peer's splines would be poor.
    axes = {"t": np.linspace(-2, 22, 121), "x": np.linspace(-0.2, 2.2, 121), "y": np.linspace(-0.2, 1.2, 71)}
    u, v = gyre(*np.meshgrid(*axes.values(), indexing="ij"))
    field = Velocity(data=xr.Dataset({"u": (list(axes), u), "v": (list(axes), v)}, axes), start=0)
    gridded = get_flow_2D(*get_interp_arrays_2D(*axes.values(), u, v)), np.ones(1)
    return [
        compare("Double gyre", DoubleGyre(), get_predefined_flow("double_gyre", return_domain=False), truth),
        compare("The same on a 121 × 71 × 121 grid, cubic", field, gridded, truth),
    ]
