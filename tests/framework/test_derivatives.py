"""`diff`, against finite differences of random formulas."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ergoq import Axis, Equations, Expression, InputError, StateSpace
from ergoq.expressions import FUNCTIONS
from ergoq.expressions.operations import NUMPY

PLANE = StateSpace(axes=dict.fromkeys("xy", Axis(lower=0, upper=1)))
POINTS = dict(zip("xy", np.random.default_rng(0).uniform(-1.5, 1.5, (2, 60)), strict=True))
OPERATORS = ["+", "-", "*", "/", "**", "%", "<", "==", " and ", " or "]


def compound(parts):
    calls = [
        st.tuples(*[parts] * arity).map(lambda given, name=name: f"{name}({', '.join(given)})")
        for name, arity in FUNCTIONS.items()
    ]
    infix = st.tuples(parts, st.sampled_from(OPERATORS[:5] * 3 + OPERATORS), parts).map(
        "({0[0]}{0[1]}{0[2]})".format
    )
    inner = st.tuples(parts, st.sampled_from("xy")).map("diff({0[0]}, {0[1]})".format)
    return st.sampled_from(
        [infix, infix, infix, st.one_of(calls), st.one_of(calls), inner, parts.map("(-{})".format)]
    ).flatmap(lambda each: each)


FORMULAS = st.recursive(st.sampled_from(["x", "y", "x", "y", "2", "0.5", "3", "pi"]), compound, max_leaves=10)


def compare_with_differences(text, name):
    """Returns at how many points: those where differences of two lengths agree, away from poles and kinks."""
    formula = Expression.parse(text, "xy", "test")

    def at(shift):
        return np.broadcast_to(formula.evaluate(POINTS | {name: POINTS[name] + shift}), 60)

    exact = np.broadcast_to(Expression.parse(f"diff({text}, {name})", "xy", "test").evaluate(POINTS), 60)
    with np.errstate(all="ignore"):
        wide, narrow = ((at(gap) - at(-gap)) / (2 * gap) for gap in (2e-5, 1e-5))
        scale = 1 + abs(narrow) + abs(at(0))
        smooth = (abs(wide - narrow) < 1e-6 * scale) & (abs(at(1e-5) - 2 * at(0) + at(-1e-5)) < 1e-7 * scale)
        smooth &= np.isfinite(scale) & finite_throughout(formula)
        assert (abs(exact - narrow) <= 1e-5 * scale)[smooth].all(), text
    return smooth.sum()


def finite_throughout(formula):
    """Where no part of the formula is infinite or NaN, or at the edge of its domain."""
    fine = np.ones(60, bool)

    def watched(name):
        def operation(*arguments):
            value = NUMPY[name](*arguments)
            fine[:] &= abs(value) < 1e8
            if name in ("sqrt", "hypot", "asin", "acos", "pow", "atan2"):
                edge = 1 if name in ("asin", "acos") else 0
                fine[:] &= abs(abs(arguments[0]) - edge) > 1e-6
            if name == "pow" and np.ndim(arguments[1]):
                fine[:] &= arguments[0] > 0
            return value

        return operation

    formula.evaluate(POINTS, {name: watched(name) for name in NUMPY})
    return fine


@given(FORMULAS, st.sampled_from("xy"))
@settings(max_examples=150)
def test_derivatives_agree_with_finite_differences(text, name):
    assume(compare_with_differences(text, name))


@pytest.mark.slow
@given(FORMULAS, st.sampled_from("xy"))
@settings(max_examples=2000)
def test_many_more_derivatives(text, name):
    assume(compare_with_differences(text, name))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_in_each_argument(name):
    arguments = ["x*y/3 + 0.2", "x - 2*y", "x*x"][: FUNCTIONS[name]]
    assert compare_with_differences(f"{name}({', '.join(arguments)})", "x") > 20


def test_derivatives_pass_through_definitions_and_compile():
    definitions = {"r2": "x**2 + y**2", "psi": "a*exp(-r2)*cos(t)"}
    rule = Equations(
        {"x": "-diff(psi, y)", "y": "diff(psi, x) + diff(psi, a) + diff(psi, t)"}, {"a": 3}, definitions
    )
    x, y, t = 0.3, -0.7, 0.4
    bell = np.exp(-x * x - y * y)
    exact = [6 * y * bell * np.cos(t), (1 - 6 * x) * bell * np.cos(t) - 3 * bell * np.sin(t)]
    np.testing.assert_allclose(rule.compile(PLANE)(t, [x, y]), exact, rtol=1e-14)


def test_the_jacobian_is_exact():
    rule = Equations({"x": "a*x*y", "y": "sin(x) + t*y"}, {"a": 2})
    states, times = np.array([[0.5, 3], [1, 2]]), np.array([7.0, 8])
    exact = [[[2 * y, 2 * x], [np.cos(x), t]] for (x, y), t in zip(states, times, strict=True)]
    np.testing.assert_allclose(rule.jacobian(PLANE, times, states), exact, rtol=1e-15)


def test_a_definition_is_not_a_variable():
    with pytest.raises(InputError, match=r"system.equations.x: cannot differentiate by 'r'.*Valid: t, x, y"):
        Equations({"x": "diff(r**2, r)", "y": "0"}, definitions={"r": "x*y"}).parse(PLANE)
