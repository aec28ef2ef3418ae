"""Trajectories alone, beside NumbaCS: its forced double gyre, as equations and sampled on a grid.

Both follow 20,000 particles for two periods on all cores, and return 101 samples of each. Compilation and fitting the
splines are left out on both sides. Errors are median distances at the end: the integration error from the same program
at 1e-12, and the whole error from SciPy's DOP853 at 1e-13 on the equations. NumbaCS runs at its default tolerances, and
ergoq at the loosest that integrates no less accurately.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from averaging import timed
from numbacs.flows import get_flow_2D, get_interp_arrays_2D, get_predefined_flow
from numbacs.integration import flowmap_n
from scipy.integrate import solve_ivp

from ergoq.parallel import core_count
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


def with_numbacs(flow, parameters, seeds=SEEDS, rtol=1e-6, atol=1e-8):
    return flowmap_n(flow, 0.0, TIMES[-1], seeds, parameters, n=len(TIMES), rtol=rtol, atol=atol)[0]


def distance(points, ends):
    return np.median(np.linalg.norm(points[:CHECKED, -1] - ends[:CHECKED], axis=1))


def compare(case, system, peer, truth):
    theirs, other = timed(with_numbacs, *peer, repeats=3)
    allowed = distance(other, with_numbacs(*peer, SEEDS[:CHECKED], 1e-12, 1e-12)[:, -1])
    limit = system.replace(accuracy=1e-12).advance(SEEDS[:CHECKED], TIMES, np.arange(CHECKED)).points[:, -1]
    for accuracy in 10.0 ** -np.arange(4, 12, 0.5):
        if (reached := distance(with_ergoq(tuned := system.replace(accuracy=accuracy)), limit)) <= allowed:
            break
    ours, own = timed(with_ergoq, tuned, repeats=3)
    return {
        "case": case,
        "ergoq": f"{ours:.2f} s",
        "peer": f"NumbaCS: {theirs:.2f} s",
        "ratio": f"{theirs / ours:.1f} × as fast",
        "accuracy": f"integration error {reached:.0e}, against the peer's {allowed:.0e}; "
        f"whole error {distance(own, truth):.0e}, against {distance(other, truth):.0e}",
    }


def measure():
    def rates(t, flat):
        return np.concatenate(gyre(t, *flat.reshape(2, -1)))

    solved = solve_ivp(rates, TIMES[[0, -1]], SEEDS[:CHECKED].T.ravel(), "DOP853", rtol=1e-13, atol=1e-13)
    truth = solved.y[:, -1].reshape(2, -1).T
    # The grid reaches beyond the flow's walls and times, where the peer's splines would be poor.
    axes = {"t": np.linspace(-2, 22, 241), "x": np.linspace(-0.2, 2.2, 121), "y": np.linspace(-0.2, 1.2, 71)}
    u, v = gyre(*np.meshgrid(*axes.values(), indexing="ij"))
    field = Velocity(data=xr.Dataset({"u": (list(axes), u), "v": (list(axes), v)}, axes), start=0)
    splines = get_interp_arrays_2D(*axes.values(), u, v)  # The compiled flow holds only their addresses.
    gridded = get_flow_2D(*splines), np.ones(1)
    return [
        compare("Double gyre", DoubleGyre(), get_predefined_flow("double_gyre", return_domain=False), truth),
        compare("The same on a grid of 121 × 71 nodes and 241 times, cubic", field, gridded, truth),
    ]
