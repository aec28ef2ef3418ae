"""Axes with no bounds, against the known extent of attractors and orbits."""

import numpy as np
import pytest

import ergoq
from ergoq import Axis, Status
from ergoq.interfaces.context import Journal
from ergoq.spec.model import Spec


def resolved(system, lower, upper):
    spec = Spec.load({"system": system, "initial_conditions": {"count": 100, "lower": lower, "upper": upper}})
    context = spec.context()
    context.initial_states = spec.initial_conditions.draw(
        spec.system, np.random.default_rng(0), Journal()
    ).states
    return spec.system.resolve(context)


def typed(equations, kind="ode", **options):
    return {"kind": kind, "axes": {name: {} for name in equations}, "equations": equations, **options}


@pytest.mark.parametrize(
    ("system", "seeds", "extent"),
    [
        (typed({"x": "v", "v": "-9e6*x"}), ([0.9, 0], [1, 0]), ([-1, -3000], [1, 3000])),
        (typed({"x": "v", "v": "0.02*(1 - x*x)*v - x"}), ([-0.1, -0.1], [0.1, 0.1]), ([-2, -2], [2, 2])),
        (typed({"x": "v", "v": "-x"}), ([1, 0], [1 + 1e-7, 1e-7]), ([-1, -1], [1, 1])),
        (typed({"x": "v", "v": "50*(1 - x*x)*v - x"}), ([0.1, 0], [1, 1]), ([-2, -67], [2, 67])),
        (typed({"x": "1e-6*x*(1 - x/1e9)"}), ([1], [10]), ([1], [1e9])),
        (typed({"x": "1", "v": "-v"}), ([-1, -1], [1, 1]), ([-1, -1], [1, 1])),
        (typed({"x": "v", "v": "x*x - x"}), ([0, -0.7], [0, 0.7]), ([-0.5, -0.7], [0.9, 0.7])),
        (
            typed({"x": "1 - 1.4*x*x + y", "y": "0.3*x"}, "map"),
            ([0, 0], [0.1, 0.1]),
            ([-1.28, -0.385], [1.27, 0.38]),
        ),
        (typed({"x": "-x"}, noise={"x": "sqrt(2)"}), ([0], [0.5]), ([-4.3], [4.3])),
        (typed({"x": "x - x**3"}, noise={"x": "0.01"}), ([1], [1]), ([1 - 4.3 * 0.005], [1 + 4.3 * 0.005])),
    ],
    ids=[
        "fast",
        "slowly growing",
        "close seeds",
        "relaxing",
        "far away",
        "drifting",
        "partly escaping",
        "Hénon map",
        "noisy",
        "barely noisy",
    ],
)
def test_the_box_frames_the_seeds_and_the_bounded_orbits(system, seeds, extent):
    space = resolved(system, *seeds).space()
    assert all(axis.unbounded for axis in space.axes.values())
    lower, upper = space.to_unit(np.array(extent))
    assert (lower > 0).all() and (lower < 0.17).all() and (upper > 0.83).all() and (upper < 1).all(), (
        space.axes
    )


def test_a_trial_in_which_nothing_stays_says_so():
    result = ergoq.run({
        "system": typed({"x": "v", "v": "0"}),
        "initial_conditions": {"count": 8, "lower": [0, 1], "upper": [1, 2]},
        "averager": {"duration": 0.01, "step": 0.001},
    })  # fmt: skip
    assert any("kept moving outwards" in each for each in result.warnings)


def test_given_bounds_stay_and_a_resolved_system_is_left_alone():
    axes = {"x": {"lower": -5, "upper": 5}, "v": {"lower": "-2*pi"}}
    system = resolved(typed({"x": "v", "v": "-x"}) | {"axes": axes}, [0, 1], [0, 2])
    assert system.axes["x"] == Axis(lower=-5, upper=5)
    assert system.axes["v"].lower == -2 * np.pi and 2 < system.axes["v"].upper < 2.5
    assert resolved(system.model_dump(exclude_none=True), [0, 0], [0, 9]).axes == system.axes


def test_outputs_and_wrapped_systems_get_bounds_too():
    inner = typed({"x": "v", "v": "-x"}, definitions={"energy": "x*x + v*v"})
    system = resolved(
        {"kind": "output", "system": inner, "axes": {"E": {}}, "outputs": {"E": "energy"}}, [0, 1], [0, 3]
    )
    assert 3 < system.space().upper[0] < 3.5
    assert 0 < system.observed_space().lower[0] < 1 and 9 < system.observed_space().upper[0] < 10


@pytest.mark.parametrize(("kind", "formula"), [("ode", "x**3 - sqrt(x)"), ("map", "x*x - sqrt(x)")])
def test_infinity_is_an_escape_and_nan_a_failure(kind, formula):
    system = resolved(typed({"x": formula}, kind), [0], [3])
    samples = system.advance(np.array([[2.9], [0.5]]), np.arange(30.0), np.arange(2))
    assert samples.status.tolist() == [Status.ESCAPED, Status.FAILED]


def test_constant_formulas_serve_for_any_real_number():
    spec = Spec.load({
        "system": {"kind": "duffing", "forcing": "1/4", "period": "2*pi"},
        "initial_conditions": {"kind": "points", "values": [["1/3", 0]]},
        "basis": {"lower": ["-pi", -3], "upper": ["pi", "sqrt(9)"]},
    })  # fmt: skip
    assert (spec.system.forcing, spec.system.period, spec.basis.upper) == (0.25, 2 * np.pi, [np.pi, 3])
    assert spec.initial_conditions.values == [[1 / 3, 0]]
    assert spec.system.space().duration("20*pi", "key") == 20 * np.pi
