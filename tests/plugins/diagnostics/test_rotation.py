"""The LAVD and the rotation number, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import ellipk

from ergoq import InputError
from ergoq.spec.model import Spec

ANGLE = {"lower": 0, "upper": 2 * np.pi, "periodic": True}
SEEDS = np.array([[1.2, 1.4], [0.3, 2.0], [4.0, 6.1], [5.0, 1.0]])


def cells(drift=0.0):
    """The stream function sin(x) sin(y), carried along x. Its vorticity, twice that, is constant on a path."""
    equations = {"x": "drift + sin(x - drift*t)*cos(y)", "y": "-cos(x - drift*t)*sin(y)"}
    return {
        "kind": "ode",
        "axes": {"x": ANGLE, "y": ANGLE},
        "equations": equations,
        "parameters": {"drift": drift},
    }


def test_the_lavd_of_cells_on_a_torus_at_rest_and_drifting(measure):
    for drift in (0, 0.8):
        found = measure(cells(drift), {"kind": "lavd", "duration": 9}, SEEDS, averager={"duration": 9})
        assert found.values == pytest.approx(9 * abs(2 * np.sin(SEEDS).prod(axis=1)), rel=1e-4)


def test_the_lavd_is_the_same_for_a_turning_observer(measure, typed):
    # The angular velocity r² has the vorticity 4r², whose mean over the box is 8/3.
    seeds = SEEDS / 10
    for spin in ("0", "3*cos(t)"):
        system = typed(size=1, x=f"-y*(x**2 + y**2 + {spin})", y=f"x*(x**2 + y**2 + {spin})")
        found = measure(system, {"kind": "lavd", "duration": 5}, seeds, averager={"duration": 5})
        assert found.values == pytest.approx(5 * abs(4 * (seeds**2).sum(axis=1) - 8 / 3), rel=1e-4)


def test_the_box_of_the_mean_can_be_chosen(measure, typed):
    lavd = {"kind": "lavd", "duration": 1, "lower": [0, 0], "upper": [1, 2]}
    assert measure(typed(x="y**2/2", y="0"), lavd, SEEDS / 4).values == pytest.approx(
        abs(SEEDS[:, 1] / 4 - 1), abs=1e-4
    )


@pytest.mark.parametrize("rule", ["formulas", "function"])
def test_the_lavd_in_three_dimensions(measure, rule):
    system = {
        "kind": "ode",
        "axes": dict.fromkeys("xyz", ANGLE),
        "equations": {"x": "sin(z)", "y": "2*cos(z)", "z": "0"},
    }
    if rule == "function":
        system |= {"equations": {}, "function": lambda t, s: [np.sin(s[2]), 2 * np.cos(s[2]), 0 * s[2]]}
    heights = np.array([0.3, 2, 4.4])
    found = measure(
        system, {"kind": "lavd", "duration": 3}, np.c_[heights, heights, heights], averager={"duration": 3}
    )
    assert found.values == pytest.approx(3 * np.hypot(2 * np.sin(heights), np.cos(heights)), rel=1e-4)


def test_the_lavd_of_a_velocity_field(measure):
    nodes = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    t, y, x = np.meshgrid(np.linspace(0, 9, 46), nodes, nodes, indexing="ij")
    components = {"u": 0.8 + np.sin(x - 0.8 * t) * np.cos(y), "v": -np.cos(x - 0.8 * t) * np.sin(y)}
    data = xr.Dataset({name: (("t", "y", "x"), each) for name, each in components.items()})
    data = data.assign_coords(t=t[:, 0, 0], x=nodes, y=nodes)
    found = measure({"kind": "velocity", "data": data, "periodic": ["x", "y"]}, "lavd", SEEDS)
    assert found.values == pytest.approx(9 * abs(2 * np.sin(SEEDS).prod(axis=1)), abs=5e-3)


@pytest.mark.slow
def test_the_lavd_and_ftle_on_a_curved_grid(measure):
    j, i = np.meshgrid(*[np.linspace(-0.5, 3.7, 70)] * 2, indexing="ij")
    x, y = i + 0.15 * np.sin(2 * j), j + 0.15 * np.sin(2 * i)
    velocity = {"u": np.sin(x) * np.cos(y), "v": -np.cos(x) * np.sin(y), "x": x, "y": y}
    data = xr.Dataset({name: (("j", "i"), each) for name, each in velocity.items()}).set_coords(["x", "y"])
    system, seeds = {"kind": "velocity", "data": data}, np.random.default_rng(0).uniform(0.5, 2.6, (300, 2))
    lavd = {"kind": "lavd", "lower": [0, 0], "upper": [np.pi, np.pi], "step": 0.02}
    found = measure(system, lavd, seeds, averager={"duration": 6})
    assert found.values == pytest.approx(6 * abs(2 * np.sin(seeds).prod(axis=1) - 8 / np.pi**2), abs=0.2)
    on_grid, typed = (
        measure(each, "ftle", seeds[:30], averager={"duration": 6}) for each in (system, cells())
    )
    assert np.median(abs(on_grid.values - typed.values)) < 0.005


def test_a_small_jump_in_the_velocity_makes_no_spike_in_the_lavd(measure, typed):
    system = typed(x="0", y="0") | {
        "equations": {},
        "function": lambda t, s: [0.01 * (s[1] > -1) + s[1] ** 2 / 2, 0 * s[1]],
    }
    found = measure(system, "lavd", [[0, -1 - 1e-7], [0, 2]], averager={"duration": 1})
    assert found.values == pytest.approx([1, 2], abs=1e-4)


def test_the_lavd_of_a_rigid_turn_of_the_globe(measure, tilted_globe, tracks):
    def exact(seeds):
        """The vorticity is twice the cosine of the angle from the axis, and its mean over the globe is 0."""
        return 2 * 2 * np.cos(np.radians(seeds)).prod(axis=1)

    seeds = np.array([[10, 50], [350, 20], [200, -60], [0, 65]])
    on_grid = measure(tilted_globe.field(), {"kind": "lavd", "duration": 2}, seeds, averager={"duration": 2})
    assert on_grid.values == pytest.approx(abs(exact(seeds)), rel=2e-3)
    seeds, times = np.random.default_rng(0).uniform([-40, -40], [40, 40], (200, 2)), np.linspace(0, 2, 41)
    recorded = measure(tracks(times, tilted_globe.positions(seeds, times), ["lon", "lat"]), "lavd")
    assert recorded.values == pytest.approx(abs(exact(seeds) - exact(seeds).mean()), abs=5e-3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_lavd_of_tracks_in_a_vortex(measure, tracks, dimension):
    seeds, times = np.random.default_rng(0).uniform(-1, 1, (4000, dimension)), np.linspace(0, 1, 11)
    squares = (seeds[:, :2] ** 2).sum(axis=1)
    turned = (seeds[:, :1] + 1j * seeds[:, 1:2]) * np.exp(1j * squares[:, None] * times)
    positions = np.dstack([turned.real, turned.imag, seeds[:, -1:] + 0 * times])[..., :dimension]
    found = measure(tracks(times, positions, "xyz"[:dimension]), "lavd")
    # The error of a linear fit is in proportion to the spacing of the tracks.
    spacing = 2 / len(seeds) ** (1 / dimension)
    assert np.median(abs(found.values - 4 * abs(squares - squares.mean()))) < 1.5 * spacing


def test_the_rotation_number_of_a_twist_map_and_of_islands(measure):
    twist = measure(
        {"kind": "standard_map", "epsilon": 0}, "rotation_number", [[0.1, 0.2], [0.3, 0.5], [0.9, 0.83]]
    )
    assert twist.values == pytest.approx([0.2, 0.5, 0.83], abs=1e-12)
    islands = [[0.45, 0.02], [0.55, 0.97], [0.01, 0.5]]
    found = measure({"kind": "standard_map"}, {"kind": "rotation_number", "duration": 3000}, islands)
    assert found.values == pytest.approx([0, 0, 0.5], abs=1e-8)


def test_the_rotation_number_of_a_pendulum_that_swings_or_goes_over(measure):
    system = {"kind": "ode", "axes": {"x": ANGLE, "v": {"lower": -4, "upper": 4}}}
    system["equations"] = {"x": "v", "v": "-sin(x)"}
    seeds, moduli = [[0, 1.0], [0, 3.0], [0, -3.0]], np.array([0.5, 2 / 3])
    over = 1 / (2 * moduli[1] * ellipk(moduli[1] ** 2))
    assert measure(system, "rotation_number", seeds).values == pytest.approx([0, over, -over], abs=1e-7)
    # The swing is clockwise, and crosses the seam of the axis.
    swing = measure(system, {"kind": "rotation_number", "plane": ["x", "v"]}, seeds[:1])
    assert swing.values == pytest.approx(-1 / (4 * ellipk(moduli[0] ** 2)), abs=1e-7)


def test_a_map_turns_about_each_orbit_s_own_centre(measure, typed):
    turn = {"x": "1 + (x - 1)*cos(2.5) - 2*y*sin(2.5)", "y": "(x - 1)*sin(2.5)/2 + y*cos(2.5)"}
    found = measure(
        typed("map", **turn), {"kind": "rotation_number", "duration": 2000}, [[2, 0], [1, 1], [1, 0]]
    )
    assert found.values == pytest.approx([2.5 / (2 * np.pi)] * 2 + [np.nan], nan_ok=True)


def test_the_averager_s_transient_is_left_out_of_the_rotation_number(measure):
    # The angle turns at the rate v, which decays to 1 from 5, or blows up from -5.
    system = {"kind": "ode", "axes": {"x": ANGLE, "v": {"lower": -6, "upper": 6}}}
    system["equations"] = {"x": "v", "v": "(1 - v**2)/4"}
    averager = {"transient": 50, "duration": 5, "step": 0.1}
    found = measure(system, "rotation_number", [[0, 5], [0, 0], [0, -5]], averager=averager)
    assert found.values == pytest.approx([1 / (2 * np.pi)] * 2 + [np.nan], nan_ok=True)


def test_tracks_turn_for_as_long_as_they_last_and_not_across_gaps(measure, tracks):
    times, rates = np.arange(0, 20, 0.05), np.array([[1.0], [-0.5], [0.7]])
    turned = 0.5 * np.exp(2j * np.pi * rates * times)
    positions = np.dstack([(turned.real + 360) % 360 - 180, turned.imag])
    positions[1, :150] = positions[2, 100:130] = np.nan
    rotation = {"kind": "rotation_number", "centre": [180, 0]}
    assert measure(tracks(times, positions, ["lon", "lat"]), rotation).values == pytest.approx(
        rates[:, 0], rel=1e-4
    )
    own_centres = measure(tracks(times, positions, ["lon", "lat"]), "rotation_number")
    assert own_centres.values == pytest.approx(rates[:, 0], rel=5e-3)
    assert "an eddy that drifts" in own_centres.warnings


def test_samples_too_far_apart_to_show_the_sense_of_rotation_give_no_value(measure, typed):
    rotation = {"kind": "rotation_number", "step": 3, "duration": 300}
    assert np.isnan(measure(typed(x="-y", y="x"), rotation, SEEDS / 4).values).all()


@pytest.mark.parametrize(
    ("system", "diagnostic", "message"),
    [
        ({"kind": "standard_map"}, "lavd", "A map has no velocity"),
        ({"kind": "hill_vortex"}, "lavd", "needs Cartesian axes"),
        ({"kind": "magnetic_pendulum"}, "lavd", "2 or 3 axes, not 4"),
        ({"kind": "double_gyre"}, {"kind": "lavd", "lower": [0]}, "a number for each of x, y"),
        ({"kind": "double_gyre"}, {"kind": "lavd", "lower": [3, 0], "upper": [4, 1]}, "outside the system's"),
        ({"kind": "magnetic_pendulum"}, "rotation_number", "Give the two axes"),
        ({"kind": "double_gyre"}, {"kind": "rotation_number", "axis": "x"}, "not periodic"),
        ({"kind": "double_gyre"}, {"kind": "rotation_number", "plane": ["x", "z"]}, "no axis 'z'"),
        ({"kind": "double_gyre"}, {"kind": "rotation_number", "plane": ["x", "x"]}, "two different"),
    ],
)
def test_what_has_no_meaning_is_refused_at_validation(system, diagnostic, message):
    with pytest.raises(InputError, match=message):
        Spec.load({"system": system, "diagnostics": [diagnostic]})
