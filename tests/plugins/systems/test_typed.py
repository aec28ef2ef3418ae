"""The systems `ode` and `map`, against closed forms."""

import math

import numpy as np
import pytest

from ergoq import InputError, Status
from ergoq.spec.model import Spec

LINE = {"x": {"lower": -2, "upper": 2}}
PLANE = LINE | {"v": {"lower": -2, "upper": 2}}
TIMES = np.linspace(0, 3, 7)


def system(kind="ode", axes=LINE, **options):
    return Spec.load({"system": {"kind": kind, "axes": axes, **options}}).system


def follow(typed, states, times=TIMES):
    return typed.advance(np.array(states, dtype=float), times, np.arange(len(states)))


@pytest.mark.parametrize(
    "rule",
    [
        {"equations": {"v": "-k*x", "x": "v"}, "parameters": {"w": 2}, "definitions": {"k": "w**2"}},
        {"function": lambda t, state: [state[1], -4 * state[0]]},
        {"function": lambda t, state: [float(state[1]), -4 * float(state[0])]},
    ],
    ids=["formulas", "vectorised", "scalar"],
)
def test_an_oscillator(rule):
    typed = system(axes=PLANE, **rule)
    assert typed.space().autonomous
    np.testing.assert_allclose(follow(typed, [[1, 0]]).points[0, :, 0], np.cos(2 * TIMES), atol=1e-7)


@pytest.mark.parametrize(
    "rule", [{"equations": {"x": "cos(t)"}}, {"function": lambda t, state: [math.cos(t)]}]
)
def test_forcing_is_noticed_and_starts_at_its_phase(rule):
    typed = system(start=1, **rule)
    assert (typed.space().autonomous, typed.space().start) == (False, 1)
    np.testing.assert_allclose(
        follow(typed, [[0]], 1 + TIMES).points[0, :, 0], np.sin(1 + TIMES) - np.sin(1), atol=1e-7
    )


def test_a_map_changes_all_axes_at_once_and_wraps():
    axes = {name: {"lower": 0, "upper": 8, "periodic": True} for name in "xy"}
    typed = system("map", axes, equations={"x": "y", "y": "x + y"})
    assert typed.space().discrete
    assert follow(typed, [[0, 1]], np.arange(8.0)).points[0, :, 1].tolist() == [1, 1, 2, 3, 5, 0, 5, 5]


def test_a_blow_up_stops_one_trajectory():
    samples = follow(system(equations={"x": "x**2"}), [[0.8], [-1]])
    assert (samples.counts.tolist(), samples.status.tolist()) == ([3, 7], [Status.FAILED, Status.RUNNING])
    np.testing.assert_allclose(samples.points[1, :, 0], -1 / (1 + TIMES), atol=1e-7)


def test_options_are_dumped_as_runs_of_the_first_release_are_known_by_them():
    table = system(equations={"x": "a"}, parameters={"a": 1}, period=2).model_dump(exclude_none=True)
    assert list(table) == [
        "kind",
        "solver",
        "accuracy",
        "axes",
        "equations",
        "parameters",
        "definitions",
        "period",
        "start",
    ]
    assert table["axes"] == {"x": {"lower": -2, "upper": 2, "periodic": False, "unit": ""}}


def test_a_function_may_be_undefined_in_places():
    assert system(function=lambda t, state: [1 / int(state[0] > 0)]).space().autonomous


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "system.equations: the axis 'x' needs an equation"),
        ({"equations": {"x": 1, "X": 1}}, "system.equations.X: there is no such axis. Did you mean 'x'"),
        (
            {"equations": {"x": 1}, "parameters": {"t": 1}},
            "system.parameters.t: 't' already stands for the time",
        ),
        ({"equations": {"x": 1}, "parameters": {"a b": 1}}, "cannot stand in a formula"),
        (
            {"equations": {"x": "a"}, "definitions": {"a": "b", "b": 1}},
            "system.definitions.a: unknown name 'b'",
        ),
        ({"equations": {"x": 1}, "function": max}, "system.function: give either it, or equations"),
        ({"function": "os.getcwd"}, "system.function: expected callable"),
        (
            {"function": lambda t, state: [1, 2]},
            "system.function: returned 2 numbers; expected one for each of x",
        ),
        ({"function": lambda state: state}, r"system.function: .*function\(t, state\)"),
        (
            {"equations": {"x": 1}, "definitions": {f"a{k}": "x" + "+x" * 4000 for k in range(7)}},
            "operations is over the limit of 50,000",
        ),
    ],
)
def test_faults(options, message):
    with pytest.raises(InputError, match=message):
        system(**options)
