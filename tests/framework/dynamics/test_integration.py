"""Flows and maps against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ergoq
from ergoq import Status
from ergoq_plugins.systems.abc import ABC
from ergoq_plugins.systems.map import TypedMap
from ergoq_plugins.systems.ode import TypedFlow

COMPILED = ["auto", "dop853", "dopri5"]


def flow(equations, **options):
    return TypedFlow(
        axes={name: {"lower": -2, "upper": 2} for name in equations}, equations=equations, **options
    )


def follow(system, states, times):
    states = np.array(states, dtype=float)
    return system.advance(states, np.asarray(times, dtype=float), np.arange(len(states)))


@pytest.mark.parametrize("solver", [*COMPILED, "radau", "bdf", "lsoda"])
def test_forced_oscillator_meets_its_closed_form(solver):
    times = np.linspace(0, 6, 61)
    points = follow(flow({"x": "v", "v": "-x + cos(2*t)"}, solver=solver), [[1, 0]], times).points[0]
    np.testing.assert_allclose(points[:, 0], (4 * np.cos(times) - np.cos(2 * times)) / 3, rtol=0, atol=1e-6)


@pytest.mark.parametrize("solver", COMPILED)
def test_the_error_follows_the_accuracy_asked_for(solver):
    times = np.linspace(0, 20, 777)
    for accuracy in (1e-5, 1e-8, 1e-11):
        points = follow(flow({"x": "v", "v": "-x"}, solver=solver, accuracy=accuracy), [[1, 0]], times).points
        assert abs(points[0, :, 0] - np.cos(times)).max() < 50 * accuracy


@pytest.mark.parametrize(
    "formula",
    [
        *[
            "tan(x)*cos(t)",
            "exp(-x) - t",
            "log(2 + x)*sin(3*t)",
            "atan(x + t)",
            "cosh(x)/3 - sinh(x)",
            "tanh(t - x)",
        ],
        *[
            "sech(x*t)",
            "sqrt(1 + x*x)/(2 + t)",
            "(1 + x)**-1.5",
            "(1 + x)**0.3",
            "2**(-x)",
            "-x**3",
            "abs(-2)*cos(x)",
        ],
        *["asin(x/3)*cos(t)", "acos(x/3) - t", "log10(2 + x*t)", "hypot(x, 1 + t)/3", "diff(sin(x*t), x)"],
    ],
)
def test_each_taylor_recurrence_agrees_with_scipy(formula):
    system, times = flow({"x": formula}, accuracy=1e-12), np.linspace(0, 2, 9)
    parsed = ergoq.Expression.parse(formula, "xt", "test")
    expected = solve_ivp(
        lambda t, x: parsed.evaluate({"x": x, "t": t}), (0, 2), [0.3], "DOP853", times, rtol=1e-13, atol=1e-13
    )
    # Called directly, so that the fallback cannot hide a wrong recurrence.
    points, counts = system._follow(system._kernel, [[0.3]], times, system._taylor)
    assert system._taylor is not None and counts[0] == len(times)
    np.testing.assert_allclose(points[0], expected.y.T, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("sqrt((t - 0.7)**2)", lambda t: (0.49 + (t - 0.7) * abs(t - 0.7)) / 2),
        ("abs(t - 0.7)", lambda t: (0.49 + (t - 0.7) * abs(t - 0.7)) / 2),
        ("21*t**20", lambda t: t**21),
        ("1.5*sqrt(t)", lambda t: t**1.5),
        ("where(t < 0.7, 0, 1)", lambda t: np.maximum(t - 0.7, 0)),
    ],
)
@pytest.mark.parametrize("samples", [2, 11])
def test_kinks_and_flat_starts_are_not_stepped_over(formula, exact, samples):
    times = np.linspace(0, 1, samples)
    np.testing.assert_allclose(
        follow(flow({"x": formula}), [[0]], times).points[0, :, 0], exact(times), atol=1e-5
    )


@pytest.mark.parametrize("solver", COMPILED)
def test_a_trajectory_does_not_depend_on_its_batch(solver):
    states, times = np.random.default_rng(0).random((70, 3)), np.linspace(0, 200, 402)
    together = follow(ABC(solver=solver), states, times).points
    assert ((together >= 0) & (together <= 1)).all()
    for rows in ([5], [69, 0, 33], slice(20, 61)):
        assert np.array_equal(follow(ABC(solver=solver), states[rows], times).points, together[rows])


@pytest.mark.parametrize("solver", [*COMPILED, "radau"])
def test_a_blow_up_stops_only_its_own_trajectory(solver):
    times = np.linspace(0, 2, 21) + 1e-3 * np.arange(21)
    samples = follow(flow({"x": "x*x"}, solver=solver, accuracy=1e-7), [[1], [-1], [np.nan]], times)
    assert samples.status.tolist() == [Status.FAILED, Status.RUNNING, Status.FAILED]
    assert samples.counts.tolist() == [10, 21, 1]
    np.testing.assert_allclose(samples.points[1, :, 0], -1 / (1 + times), atol=1e-5)


def test_radau_crosses_a_stiff_problem():
    points = follow(flow({"x": "-1e9*(x - cos(t))"}, solver="radau", accuracy=1e-6), [[0]], [0, 1, 2]).points
    np.testing.assert_allclose(points[0, 1:, 0], np.cos([1, 2]), atol=1e-5)


@pytest.mark.parametrize(
    "function", [lambda t, y: [y[1], -y[0]], lambda t, y: np.array([float(y[1]), -float(y[0])])]
)
def test_a_python_function_serves_whether_or_not_it_takes_arrays(function):
    system = TypedFlow(axes=flow({"x": "0", "v": "0"}).axes, function=function)
    times = np.linspace(0, 3, 7)
    np.testing.assert_allclose(
        follow(system, [[1, 0], [0, 1]], times).points[0, :, 0], np.cos(times), atol=1e-8
    )
    assert system.space().autonomous


def test_an_exception_in_a_python_function_comes_out():
    def function(t, y):
        if np.any(t > 2000):
            raise KeyError("late")
        return 0 * y

    with pytest.raises(KeyError, match="late"):
        follow(TypedFlow(axes={"x": {"lower": 0, "upper": 1}}, function=function), [[0.5]], [0, 3000])


def test_a_map_wraps_counts_time_and_stops_at_overflow():
    axes = {"x": {"lower": 0, "upper": 1, "periodic": True}, "y": {"lower": 0, "upper": 1}}
    samples = follow(
        TypedMap(axes=axes, equations={"x": "x + t/8", "y": "y*y"}), [[0, 1]] * 40 + [[0, 2]], range(40)
    )
    assert np.array_equal(samples.points[35, :, 0], np.arange(40) * np.arange(-1, 39) / 16 % 1)
    assert samples.counts.tolist() == [40] * 40 + [10]
