"""Poincaré sections and maps against closed forms and SciPy's event finder."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ergoq
from ergoq import InputError, Section
from ergoq.orbits.sections import carry
from ergoq_plugins.systems.abc import ABC
from ergoq_plugins.systems.ode import TypedFlow
from ergoq_plugins.systems.poincare import Poincare

PLANE = dict.fromkeys("xv", {"lower": -2, "upper": 2})  # noqa: RUF024
OSCILLATOR = TypedFlow(axes=PLANE, equations={"x": "v", "v": "-x"})
FORCED = TypedFlow(axes=PLANE, equations={"x": "v", "v": "-2*x + cos(t)"}, period=2 * np.pi)


@pytest.mark.parametrize(
    ("direction", "turns"), [("down", [0, 2, 4]), ("up", [1, 3, 5]), ("both", [0, 1, 2])]
)
def test_crossings_of_a_circle_start_included(direction, turns):
    points, times = Section(OSCILLATOR, "v", direction).crossings(np.array([[1.0, 0]]), np.array([10.0]), 3)
    np.testing.assert_allclose(times[0], 10 + np.pi * np.array(turns), atol=1e-7)
    np.testing.assert_allclose(points[0], np.c_[np.cos(np.pi * np.array(turns)), np.zeros(3)], atol=1e-7)


def test_crossings_of_a_seam_agree_with_scipy():
    seed, system = np.array([[0.3, 0.42, 0.03]]), ABC()
    points, times = Section(system, "y", "both").crossings(seed, np.zeros(1), 12)
    exact = solve_ivp(
        system._kernel,
        (0, times[0, -1] + 0.1),
        seed[0],
        "DOP853",
        events=lambda t, y: np.sin(np.pi * y[1]),
        rtol=1e-12,
        atol=1e-12,
    )
    np.testing.assert_allclose(times[0], exact.t_events[0], atol=1e-6)
    np.testing.assert_allclose((points[0] - exact.y_events[0] + 0.5) % 1, 0.5, atol=1e-6)


def test_an_orbit_that_never_crosses_has_no_points():
    points, _ = Section(OSCILLATOR, "x*x - 1").crossings(np.array([[0.5, 0], [0, 1.5]]), np.zeros(2), 40)
    assert np.isnan(points[0]).all()
    np.testing.assert_allclose(abs(points[1]), np.tile([1, 1.25**0.5], (40, 1)), atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "dop853", "dopri5"])
def test_an_orbit_that_barely_reaches_the_surface_crosses_it(solver):
    radii = 1 + np.geomspace(3e-4, 0.5, 40)
    section = Section(OSCILLATOR.replace(solver=solver), "x - 1")
    _, times = section.crossings(np.c_[0 * radii, radii], np.zeros(40), 30)
    np.testing.assert_allclose(times, np.arcsin(1 / radii)[:, None] + 2 * np.pi * np.arange(30), atol=1e-4)


def test_a_step_may_pass_a_seam_many_times():
    axes = {"x": {"lower": 0, "upper": 1, "periodic": True}, "v": {"lower": -1, "upper": 1}}
    section = Section(TypedFlow(axes=axes, equations={"x": "v", "v": "0"}), "x - 0.25", "both")
    points, times = section.crossings(np.array([[0, 80.0], [0.25, -50]]), np.zeros(2), 200)
    np.testing.assert_allclose(times, [(0.25 + np.arange(200)) / 80, np.arange(200) / 50], atol=1e-10)
    np.testing.assert_allclose(points[..., 0], 0.25, atol=1e-9)


def test_a_forced_flow_starts_each_row_at_its_own_time():
    starts = np.array([0.3, 2.0, 5.0, 100.0])
    _, times = Section(FORCED, "x").crossings(np.c_[np.cos(starts), -np.sin(starts)], starts, 3)
    turns = np.ceil(starts / (2 * np.pi) - 0.75)[:, None] + np.arange(3)
    np.testing.assert_allclose(times, 2 * np.pi * (turns + 0.75), atol=1e-7)


def test_crossings_do_not_depend_on_the_batch():
    section, states = Section(ABC(), "sin(2*pi*z) - 0.3", "both"), np.random.default_rng(0).random((70, 3))
    together = section.crossings(states, np.zeros(70), 60)[0]
    for rows in ([5], [69, 0, 33]):
        assert np.array_equal(
            section.crossings(states[rows], np.zeros(len(rows)), 60)[0], together[rows], equal_nan=True
        )


class OwnAdvance(TypedFlow):
    def advance(self, states, times, indices):
        return super().advance(states, times, indices)


@pytest.mark.parametrize("force", ["-x - x**3", "-abs(x)*x - x", "-sqrt(x**2)*x - x"])
def test_a_flow_with_its_own_advance_gets_the_same_crossings_from_samples(force):
    options = {"axes": PLANE, "equations": {"x": "v", "v": force}}
    states = np.random.default_rng(0).uniform(0.3, 0.9, (5, 2))
    compiled, sampled = (
        Section(kind(**options), "x + v**3 - 0.2", "down").crossings(states, np.zeros(5), 6)
        for kind in (TypedFlow, OwnAdvance)
    )
    np.testing.assert_allclose(np.dstack(compiled), np.dstack(sampled), atol=3e-5, equal_nan=False)


def test_carry_keeps_each_state_on_its_own_clock():
    starts = np.array([0, 1, 1 + 4 * np.pi, 2.5])
    ends = starts + np.array([1, 2, 2, 0])
    carried = carry(FORCED, np.c_[np.cos(starts), -np.sin(starts)], starts, ends)
    np.testing.assert_allclose(carried, np.c_[np.cos(ends), -np.sin(ends)], atol=1e-8)


def test_the_periodic_orbit_is_a_fixed_point_at_any_phase():
    state = np.array([[np.cos(0.6 * np.pi), -np.sin(0.6 * np.pi)]])
    samples = Poincare(system=FORCED, phase=0.3).advance(state, np.arange(5.0), np.arange(1))
    np.testing.assert_allclose(samples.points[0], np.tile(state, (5, 1)), atol=1e-7)


def test_a_forced_return_map_carries_the_phase():
    system = Poincare(system=FORCED, surface="x")
    samples = system.advance(np.array([[1.0, 0, 0]]), np.arange(4.0), np.arange(1))
    np.testing.assert_allclose(samples.points[0], np.tile([0, 1, 0.75], (4, 1)), atol=1e-7)
    assert system.observed_space().names == ("v",)


def test_a_return_map_runs_from_a_spec():
    inner = {"kind": "ode", "axes": PLANE, "equations": {"x": "v", "v": "-x"}}
    result = ergoq.run({
        "system": {"kind": "poincare", "system": inner, "surface": "x"},
        "initial_conditions": {"count": 6, "lower": [0, 0.2], "upper": [0, 1.8]},
        "basis": {"max_wavenumber": 2},
        "averager": {"duration": 20},
    })  # fmt: skip
    exact = np.exp(2j * np.pi * np.outer(result.initial_states[:, 1] / 4 + 0.5, result.wavevectors))
    np.testing.assert_allclose(result.averages, exact / np.sqrt(2 * np.pi), atol=1e-5)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ({"system": {"kind": "abc"}}, "no forcing period"),
        ({"system": {"kind": "abc"}, "surface": "w"}, "system.surface: unknown name 'w'"),
        ({"system": {"kind": "abc"}, "surface": "x", "phase": 0}, "cannot go with phase"),
        ({"system": {"kind": "standard_map"}, "period": 1}, "needs a flow"),
        ({"system": {"kind": "abc", "D": 1}, "period": 1}, "system.system.D: unknown key"),
    ],
)
def test_impossible_maps_are_refused(system, cause):
    with pytest.raises(InputError, match=cause):
        ergoq.run({"system": {"kind": "poincare", **system}})
