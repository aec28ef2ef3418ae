"""FTLE and LAVD fields of the forced double gyre, beside NumbaCS: as equations, and sampled on a grid.

Both compute 200 × 100 values over 16 units of time, on all cores. Compilation and fitting the splines are left out on
both sides, and so is NumbaCS's grid of vorticities. The error is the median over 400 nodes, against SciPy's DOP853 at
1e-12 with exact derivatives. NumbaCS runs at its default tolerances, or looser where that adds less than a tenth to
its error. ergoq runs at the loosest setting that is no less accurate. "Apart" is the median difference between the
two fields.
"""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import xarray as xr
from averaging import timed
from numbacs import diagnostics, flows, integration, utils
from scipy.integrate import solve_ivp
from trajectories import gyre

from ergoq.parallel import core_count
from ergoq_plugins.diagnostics.ftle import Ftle
from ergoq_plugins.diagnostics.lavd import Lavd
from ergoq_plugins.systems.double_gyre import DoubleGyre
from ergoq_plugins.systems.velocity import Velocity

DURATION, SPACING, SAMPLES = 16.0, 0.01, 81
X, Y = np.arange(0.005, 2, SPACING), np.arange(0.005, 1, SPACING)
SEEDS = np.stack(np.meshgrid(X, Y, indexing="ij"), axis=-1).reshape(-1, 2)
# NumbaCS gives no FTLE on the rim of the grid, and 0 for one below 0.
INNER = np.flatnonzero((abs(SEEDS - [1, 0.5]) < [0.98, 0.48]).all(axis=1))
CHECKED = np.random.default_rng(0).choice(INNER, 400, replace=False)
ACCURACIES = 10.0 ** -np.arange(2, 11, 0.5)


def vorticity(t, x, y):
    sway = 0.25 * np.sin(np.pi * t / 5)
    phase, slope = np.pi * x * (1 + sway * (x - 2)), 1 + 2 * sway * (x - 1)
    across = 2 * sway * np.cos(phase) - np.pi * (1 + slope**2) * np.sin(phase)
    return 0.1 * np.pi * np.sin(np.pi * y) * across


def true_fields():
    """The FTLE by a complex step, and the LAVD by the trapezoid rule on 4000 steps."""
    nudged = (SEEDS[CHECKED, None] + 1e-30j * np.eye(2)).transpose(2, 0, 1)
    times = np.linspace(0, DURATION, 4001)

    def rates(t, flat):
        return np.concatenate(gyre(t, *flat.reshape(2, -1)))

    solved = solve_ivp(rates, (0, DURATION), nudged.ravel(), "DOP853", times, rtol=1e-12, atol=1e-12)
    paths = solved.y.reshape(*nudged.shape, -1)
    ftle = np.log(1e30 * np.linalg.norm(paths[..., -1].imag.transpose(1, 0, 2), 2, axis=(1, 2))) / DURATION
    nodes, weights = np.polynomial.legendre.leggauss(40)
    means = weights @ vorticity(times[:, None, None], 1 + nodes[:, None], (1 + nodes) / 2) @ weights / 4
    return ftle, np.trapezoid(abs(vorticity(times, *paths[:, :, 0].real) - means), times)


def peer_ftle_by_grid(flow, parameters, looseness):
    ends = integration.flowmap_grid_2D(flow, 0.0, DURATION, X, Y, parameters, **tolerances(looseness))
    return diagnostics.ftle_grid_2D(ends, DURATION, SPACING, SPACING).ravel()


def peer_ftle_by_neighbours(flow, parameters, looseness):
    options = {"eig_main": False, **tolerances(looseness)}
    ends = integration.flowmap_aux_grid_2D(flow, 0.0, DURATION, X, Y, parameters, **options)
    eigenvalues = diagnostics.C_eig_aux_2D(ends, SPACING, SPACING, eig_main=False)[0]
    return diagnostics.ftle_from_eig(eigenvalues[..., 1], DURATION).ravel()


def peer_lavd(curl):
    def field(flow, parameters, looseness):
        options = {"n": SAMPLES, **tolerances(looseness)}
        paths, times = integration.flowmap_n_grid_2D(flow, 0.0, DURATION, X, Y, parameters, **options)
        return diagnostics.lavd_grid_2D(paths, times, DURATION, curl, *SEEDS.T.copy()).ravel()

    return field


def tolerances(looseness):
    return {"rtol": 1e-6 * looseness, "atol": 1e-8 * looseness}


def with_ergoq(diagnostic, system):
    # A fresh copy has kept nothing from an earlier call, such as the mean vorticity.
    diagnostic = diagnostic.replace()

    def batch(rows):
        return diagnostic.measure(system, SEEDS[rows], rows)

    with ThreadPoolExecutor(core_count()) as pool:
        return np.concatenate(list(pool.map(batch, np.array_split(np.arange(len(SEEDS)), 20))))


def at_accuracy(diagnostic, system, accuracy):
    if getattr(diagnostic, "method", None) == "neighbors":
        return diagnostic.replace(accuracy=accuracy), system
    return diagnostic, system.replace(accuracy=accuracy)


def compare(case, candidates, system, peer, flow, truth):
    """`candidates` are ergoq's diagnostics, the cheapest first."""

    def error(checked):
        return np.median(abs(checked - truth))

    default = error(peer(*flow, 1.0)[CHECKED])
    looseness = next(
        each for each in (1e3, 100.0, 10.0, 1.0) if error(peer(*flow, each)[CHECKED]) <= 1.1 * default
    )
    theirs, other = timed(peer, *flow, looseness)
    allowed = error(other[CHECKED])

    def is_accurate(diagnostic, tuned, margin=1.0):
        return error(diagnostic.measure(tuned, SEEDS[CHECKED], CHECKED)) <= margin * allowed

    settings = next(
        at_accuracy(diagnostic, system, accuracy)
        for diagnostic in candidates
        if is_accurate(*at_accuracy(diagnostic, system, ACCURACIES[-1]), margin=0.9)
        for accuracy in ACCURACIES
        if is_accurate(*at_accuracy(diagnostic, system, accuracy))
    )
    ours, own = timed(with_ergoq, *settings)
    return {
        "case": case,
        "ergoq": f"{ours:.3f} s",
        "peer": f"NumbaCS: {theirs:.3f} s",
        "ratio": f"{theirs / ours:.1f} × as fast",
        "accuracy": f"error {error(own[CHECKED]):.0e}, against {allowed:.0e}; "
        f"apart {np.median(abs(own - other)[INNER]):.0e}",
    }


def cases():
    ftle, lavd = true_fields()
    exact = numba.njit(vorticity)
    formula = flows.get_predefined_flow("double_gyre", return_domain=False)
    variational = [Ftle(duration=DURATION, step=0.25, method="variational")]
    lavds = [Lavd(duration=DURATION, step=DURATION / steps) for steps in (40, 60, 80, 120, 160)]
    curl = numba.njit(lambda points: exact(points[:, 0], points[:, 1], points[:, 2]))
    yield "FTLE; the peer by neighbours", variational, DoubleGyre(), peer_ftle_by_neighbours, formula, ftle
    yield (
        "FTLE; the peer by differences on the grid",
        variational,
        DoubleGyre(),
        peer_ftle_by_grid,
        formula,
        ftle,
    )
    yield "LAVD", lavds, DoubleGyre(), peer_lavd(curl), formula, lavd

    # The grid reaches beyond the flow's walls and times, where the peer's splines would be poor.
    axes = {"t": np.linspace(-2, 18, 201), "x": np.linspace(-0.2, 2.2, 121), "y": np.linspace(-0.2, 1.2, 71)}
    u, v = gyre(*np.meshgrid(*axes.values(), indexing="ij"))
    field = Velocity(data=xr.Dataset({"u": (list(axes), u), "v": (list(axes), v)}, axes), start=0)
    splines = flows.get_interp_arrays_2D(
        *axes.values(), u, v
    )  # The compiled flow holds only their addresses.
    gridded = flows.get_flow_2D(*splines), np.ones(1)
    curls = flows.get_interp_arrays_scalar(*axes.values(), utils.curl_vel_tspan(u, v, 0.02, 0.02))
    neighbours = [Ftle(duration=DURATION, step=0.5, method="neighbors")]
    lavds = [each.replace(lower=[0, 0], upper=[2, 1]) for each in lavds]
    yield "FTLE of a field; the peer by neighbours", neighbours, field, peer_ftle_by_neighbours, gridded, ftle
    yield (
        "FTLE of a field; the peer by differences on the grid",
        neighbours,
        field,
        peer_ftle_by_grid,
        gridded,
        ftle,
    )
    yield "LAVD of a field", lavds, field, peer_lavd(flows.get_callable_scalar(*curls)), gridded, lavd


def measure():
    return [compare(*case) for case in cases()]
