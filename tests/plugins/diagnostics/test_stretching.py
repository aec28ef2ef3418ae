"""The FTLE, the Lyapunov exponent and mesohyperbolicity, against closed forms and SciPy."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from ergoq import InputError
from ergoq.spec.model import Spec
from ergoq_plugins.systems.double_gyre import DoubleGyre

METHODS = pytest.mark.parametrize("method", ["variational", "neighbors"])
SEEDS = np.array([[0.3, 0.2], [1.1, 0.7], [0.9, 0.45], [1.7, 0.15]])
GYRE = {"kind": "double_gyre"}
CAT = np.log((3 + np.sqrt(5)) / 2)


def gyre_velocity(t, x, y):
    sway = 0.25 * np.sin(np.pi * t / 5)
    phase, slope = np.pi * x * (1 + sway * (x - 2)), 1 + 2 * sway * (x - 1)
    return (
        0.1
        * np.pi
        * np.array([-np.sin(phase) * np.cos(np.pi * y), np.cos(phase) * np.sin(np.pi * y) * slope])
    )


def gyre_gradients(start, end):
    """(N, 2, 2) by SciPy and a complex step, which is exact to rounding."""
    nudged = (SEEDS[:, None] + 1e-30j * np.eye(2)).transpose(2, 0, 1)

    def rates(t, flat):
        return gyre_velocity(t, *flat.reshape(2, -1)).ravel()

    ends = solve_ivp(rates, (start, end), nudged.ravel(), "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    return 1e30 * ends.imag.reshape(nudged.shape).transpose(1, 0, 2)


def exponents(matrices, duration):
    return np.log(np.linalg.norm(matrices, 2, axis=(-2, -1))) / duration


def gridded_gyre(**options):
    axes = {"t": np.linspace(-2, 22, 97), "x": np.linspace(-0.2, 2.2, 97), "y": np.linspace(-0.2, 1.2, 57)}
    u, v = gyre_velocity(*np.meshgrid(*axes.values(), indexing="ij"))
    return {
        "kind": "velocity",
        "data": xr.Dataset({"u": (list(axes), u), "v": (list(axes), v)}, axes),
        **options,
    }


@METHODS
def test_the_ftle_of_a_shear_and_a_saddle(measure, typed, method):
    ftle = {"kind": "ftle", "method": method, "duration": 2}
    shear = measure(typed(x="1.5*y", y="0"), ftle, SEEDS)
    assert shear.values == pytest.approx(np.arcsinh(1.5) / 2, abs=1e-7)
    saddle = measure(typed(x="0.7*x", y="-0.7*y"), ftle, SEEDS)
    assert saddle.values == pytest.approx(0.7, abs=1e-7)


@METHODS
def test_neither_overflow_nor_decay_spoils_a_long_ftle(measure, typed, method):
    cat = measure({"kind": "cat_map"}, {"kind": "ftle", "method": method, "duration": 1000}, SEEDS / 2)
    assert cat.values == pytest.approx(CAT, abs=1e-7)
    ftle = {"kind": "ftle", "method": method, "duration": 100, "step": 5}
    sink = measure(typed(x="-x", y="-2*y"), ftle, SEEDS, averager={"duration": 1})
    assert sink.values == pytest.approx(-1, abs=1e-4)


@METHODS
@pytest.mark.parametrize("direction", ["forward", "backward", "from the ends"])
def test_the_ftle_of_the_double_gyre(measure, method, direction):
    options, gradients = {
        "forward": ({}, gyre_gradients(0, 13)),
        "backward": ({"direction": "backward"}, gyre_gradients(0, -13)),
        "from the ends": ({"direction": "backward", "origin": "ends"}, np.linalg.inv(gyre_gradients(0, 13))),
    }[direction]
    found = measure(GYRE, {"kind": "ftle", "method": method, "duration": 13, **options}, SEEDS)
    assert found.values == pytest.approx(exponents(gradients, 13), abs=1e-5)


@pytest.mark.parametrize("rule", ["function", "derivative by time"])
def test_any_flow_runs_backward(measure, typed, rule):
    system = typed(x="diff(t**2/2, t)*x", y="-3*t*y") | {"start": 2}
    if rule == "function":
        system |= {"equations": {}, "function": lambda t, state: [t * state[0], -3 * t * state[1]]}
    ftle = {"kind": "ftle", "direction": "backward", "duration": 1}
    assert measure(system, ftle, SEEDS / 100, averager={"duration": 0.1}).values == pytest.approx(
        4.5, abs=1e-4
    )


def test_the_ftle_of_a_velocity_field_both_ways(measure):
    forward = measure(gridded_gyre(start=0), {"kind": "ftle", "duration": 13}, SEEDS)
    assert forward.values == pytest.approx(exponents(gyre_gradients(0, 13), 13), abs=1e-3)
    backward = measure(
        gridded_gyre(start=15), {"kind": "ftle", "direction": "backward", "duration": 13}, SEEDS
    )
    assert backward.diagnostic.origin == "seeds"
    assert backward.values == pytest.approx(exponents(gyre_gradients(15, 2), 13), abs=1e-3)
    no_past = measure(gridded_gyre(), {"kind": "ftle", "direction": "backward", "duration": 13}, SEEDS)
    assert no_past.diagnostic.origin == "ends"
    assert no_past.values == pytest.approx(exponents(np.linalg.inv(gyre_gradients(-2, 11)), 13), abs=1e-3)


def test_the_integrator_s_error_in_a_rough_field_is_not_taken_for_stretching(measure):
    # A parallel flow with a random profile u(y), beside a drift across it. F is then a shear of (u(end) - u(start))/v.
    nodes, random = np.arange(200) / 200, np.random.default_rng(0)
    u = np.tile(random.normal(size=(200, 1)), 200)
    data = xr.Dataset({"u": (("y", "x"), u), "v": (("y", "x"), 0 * u + 1)}, {"x": nodes, "y": nodes})
    starts = np.arange(0, 200, 10)
    system = {"kind": "velocity", "data": data, "periodic": ["x", "y"]}
    found = measure(system, "ftle", np.c_[nodes[starts], nodes[starts]], averager={"duration": 0.5})
    shears = u[(starts + 100) % 200, 0] - u[starts, 0]
    assert np.median(abs(found.values * 0.5 - np.arcsinh(abs(shears) / 2))) < 5e-3


def test_backward_with_no_known_past_goes_back_from_the_ends_and_says_so(measure, typed):
    found = measure(typed("map", x="0.5*x", y="0.9*y"), {"kind": "ftle", "direction": "backward"}, SEEDS)
    assert found.values == pytest.approx(np.log(2))
    assert "at the final positions" in found.warnings


def test_a_rigid_turn_of_the_globe_stretches_nothing(measure, tilted_globe, tracks):
    seeds = np.array([[10, 50], [350, 20], [200, -60], [0, 65]])
    on_grid = measure(tilted_globe.field(), {"kind": "ftle", "duration": 2}, seeds, averager={"duration": 2})
    assert on_grid.values == pytest.approx(0, abs=1e-3)
    # These pass over the pole and the date line.
    seeds, times = np.random.default_rng(0).uniform([60, -20], [120, 60], (200, 2)), np.linspace(0, 2, 21)
    recorded = measure(tracks(times, tilted_globe.positions(seeds, times), ["lon", "lat"]), "ftle")
    assert recorded.values == pytest.approx(0, abs=1e-9)


def test_axes_in_different_units_of_length_are_converted(measure):
    axes = {"x": {"lower": -9, "upper": 9, "unit": "km"}, "z": {"lower": -900, "upper": 900, "unit": "m"}}
    system = {"kind": "ode", "axes": axes, "equations": {"x": "1.5*z/1000", "z": "0"}}
    found = measure(system, {"kind": "ftle", "duration": 2}, [[0, 100], [1, 50]])
    assert found.values == pytest.approx(np.arcsinh(1.5) / 2)


def test_a_jump_in_the_velocity_is_left_to_neighbours(measure, typed):
    # Two particles that cross x = 0 one after the other end up three times as far apart.
    system = typed(x="where(x < 0, 1, 3)", y="0")
    found = measure(
        system, {"kind": "ftle", "duration": 1}, [[-0.37, 0], [-0.61, 1]], averager={"duration": 1}
    )
    assert found.diagnostic.method == "neighbors"
    assert found.values == pytest.approx(np.log(3), abs=0.01)


def test_a_trajectory_that_stops_has_no_value_and_one_on_a_wall_has(measure):
    x, y = np.meshgrid(*[np.linspace(0, 1, 9)] * 2)
    data = xr.Dataset({"u": (("y", "x"), 0.1 * y), "v": (("y", "x"), 0 * y)}, {"x": x[0], "y": y[:, 0]})
    found = measure(
        {"kind": "velocity", "data": data}, {"kind": "ftle", "duration": 4}, [[0.9, 0.9], [0, 0.5]]
    )
    assert found.values == pytest.approx([np.nan, np.arcsinh(0.2) / 4], nan_ok=True, abs=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_ragged_tracks_of_a_linear_flow(measure, tracks, dimension):
    random, times = np.random.default_rng(dimension), np.linspace(0, 3, 31)
    rates = random.normal(0, 0.4, (dimension, dimension))
    positions = np.einsum(
        "tij,nj->nti", [expm(rates * t) for t in times], random.normal(size=(150, dimension))
    )
    positions[:40, :8] = positions[40:80, 25:] = positions[149, 9:] = np.nan
    system = tracks(times, positions, "xyz"[:dimension])
    for options, sign in [({}, 1), ({"direction": "backward"}, -1)]:
        found = measure(system, {"kind": "ftle", "duration": 1.6, **options}).values
        assert found[:-1] == pytest.approx(exponents(expm(sign * 1.6 * rates), 1.6), abs=1e-8)
        assert np.isnan(found[-1])
    assert np.isfinite(measure(system, "ftle").values).mean() > 2 / 3


def test_neighbouring_tracks_are_found_across_a_periodic_axis(measure, tracks):
    seeds, times = np.random.default_rng(0).random((400, 2)), np.linspace(0, 1, 21)
    positions = seeds[:, None] + seeds[:, None, 1:] * times[:, None] * [1, 0]
    positions[..., 0] %= 1
    system = tracks(times, positions, axes={"x": {"lower": 0, "upper": 1, "periodic": True}})
    assert measure(system, "ftle").values == pytest.approx(np.arcsinh(0.5))
    assert measure(system, "mesohyperbolicity").values == pytest.approx(0, abs=1e-9)


def test_tracks_too_sparse_for_their_stretching_are_warned_of(measure, tracks):
    times, random = np.arange(41.0), np.random.default_rng(0)
    positions = DoubleGyre().advance(random.uniform(0, [2, 1], (800, 2)), times, np.arange(800)).points
    assert "linear fit" in measure(tracks(times, positions), "ftle").warnings
    assert "diagnostics" not in measure(tracks(times, positions), {"kind": "ftle", "duration": 2}).warnings
    assert "among only 20" in measure(tracks(times, positions[:20]), "lavd").warnings


@METHODS
def test_lyapunov_exponents_of_maps(measure, typed, method):
    lyapunov = {"kind": "lyapunov", "method": method, "duration": 2000}
    assert measure({"kind": "cat_map"}, lyapunov, SEEDS / 2).values == pytest.approx(CAT, abs=1e-7)
    henon = measure(typed("map", x="1 - 1.4*x**2 + y", y="0.3*x"), lyapunov, SEEDS / 10)
    assert henon.values.mean() == pytest.approx(0.419, abs=0.015)


def test_a_superstable_orbit_has_a_finite_exponent_far_below_zero(measure, typed):
    found = measure(typed("map", x="2*x*(1 - x)"), {"kind": "lyapunov", "duration": 100}, [[0.5], [0.3]])
    assert np.isfinite(found.values).all()
    assert (found.values < -10).all()


@pytest.mark.slow
@METHODS
def test_the_exponent_of_lorenz_with_no_settings(measure, typed, method):
    lorenz = typed(size=60, x="10*(y - x)", y="x*(28 - z) - y", z="x*y - 8/3*z")
    found = measure(
        lorenz, {"kind": "lyapunov", "method": method}, np.random.default_rng(0).uniform(-9, 9, (24, 3))
    )
    assert found.values == pytest.approx(0.906, abs=0.02)
    assert found.values.mean() == pytest.approx(0.906, abs=0.005)


def test_neighbours_feel_the_same_noise(measure, typed):
    # With dx = a x dt + b x dW, offsets grow at the rate a - b²/2.
    system = typed(x="0.1*x") | {"noise": {"x": "0.8*x"}}
    lyapunov = {"kind": "lyapunov", "duration": 100, "step": 0.25}
    found = measure(system, lyapunov, np.full((100, 1), 0.01), averager={"duration": 1, "step": 0.25})
    assert found.values.mean() == pytest.approx(0.1 - 0.8**2 / 2, abs=0.03)


def test_outputs_do_not_change_the_exponent(measure):
    seen = {"kind": "output", "system": {"kind": "cat_map"}, "axes": {"s": {"lower": 0, "upper": 1}}}
    found = measure(seen | {"outputs": {"s": "t*0"}}, {"kind": "lyapunov", "duration": 200}, SEEDS / 2)
    assert found.values == pytest.approx(CAT)


def test_a_stroboscopic_map_stretches_as_its_flow_does(measure):
    found = measure({"kind": "poincare", "system": GYRE}, {"kind": "ftle", "duration": 2}, SEEDS)
    assert found.values == pytest.approx(exponents(gyre_gradients(0, 20), 2), abs=1e-3)


@METHODS
def test_mesohyperbolicity_tells_strain_from_rotation(measure, typed, method):
    def scaled(system, duration, seeds=SEEDS):
        table = {"kind": "mesohyperbolicity", "method": method, "duration": duration}
        return measure(system, table, seeds).values * duration**2

    assert scaled(typed(x="-y", y="x"), 2) == pytest.approx(2 - 2 * np.cos(2), rel=1e-6)
    assert scaled(typed(x="0.7*x", y="-0.7*y"), 2) == pytest.approx(2 - 2 * np.cosh(1.4), rel=1e-6)
    assert scaled(GYRE, 13) == pytest.approx(np.linalg.det(gyre_gradients(0, 13) - np.eye(2)), rel=1e-3)
    # Here the determinant of F is lost in the rounding of its entries.
    assert scaled({"kind": "cat_map"}, 60, SEEDS / 2) == pytest.approx(2 - 2 * np.cosh(60 * CAT), rel=1e-5)


@pytest.mark.parametrize(
    ("system", "diagnostic", "message"),
    [
        ({"kind": "abc"}, "mesohyperbolicity", "only with 2 axes, not 3"),
        ({"kind": "poincare", "system": {"kind": "abc"}, "surface": "z"}, "lyapunov", "on the flow itself"),
        (
            {"kind": "poincare", "system": GYRE},
            {"kind": "ftle", "method": "variational"},
            "not given by formulas",
        ),
        (
            {"kind": "cat_map"},
            {"kind": "ftle", "direction": "backward", "origin": "seeds"},
            "does not know the past",
        ),
        (GYRE, {"kind": "ftle", "origin": "ends"}, 'only for direction = "backward"'),
        (GYRE, {"kind": "ftle", "neighbors": 5}, "only for recorded tracks"),
        (GYRE, {"kind": "lyapunov", "duration": 5, "transient": 5}, "below the duration"),
        (gridded_gyre(), {"kind": "ftle", "duration": 25}, "the data cover only 24"),
    ],
)
def test_what_has_no_meaning_is_refused_at_validation(system, diagnostic, message):
    with pytest.raises(InputError, match=message):
        Spec.load({"system": system, "diagnostics": [diagnostic]})


def test_tracks_have_no_lyapunov_exponent(measure, tracks):
    with pytest.raises(InputError, match='Use "ftle"'):
        measure(tracks(np.arange(9.0), np.random.default_rng(0).random((5, 9, 2))), "lyapunov")
