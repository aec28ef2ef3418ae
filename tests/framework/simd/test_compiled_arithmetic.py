"""Compiled formulas against NumPy, and the cache of machine code."""

import numpy as np
import pytest

from ergoq import Axis, Equations, Expression, StateSpace
from ergoq.expressions import FUNCTIONS
from ergoq.simd import compiler

PLANE = StateSpace(axes=dict.fromkeys("xy", Axis(lower=0, upper=1)))
CALLS = [f"{name}({', '.join(['x', 'y', '2'][:arity])})" for name, arity in FUNCTIONS.items()]
OPERATORS = [
    "x < y",
    "x >= y",
    "-x / y",
    "x % y",
    "x**3",
    "x**-2",
    "x**2.5",
    "x**0",
    "x**0.3",
    "where(x < 0, y, x)",
]


@pytest.mark.parametrize("formula", CALLS + OPERATORS)
def test_every_operation_agrees_with_numpy(formula):
    random = np.random.default_rng(0)
    states = random.normal(size=(300, 2)) * np.c_[10 ** random.uniform(-4, 2.5, 300), np.ones(300)]
    states = np.r_[states, [[0, 1], [np.nan, 1], [800, 2], [-800, 2]]]
    kernel = Equations({"x": formula, "y": "0"}).compile(PLANE)
    expected = Expression.parse(formula, "xy", "test").evaluate(dict(zip("xy", states.T, strict=True)))
    slack = 2e-13 if "mod" in formula or "%" in formula else 1e-15
    np.testing.assert_allclose([kernel(0, state)[0] for state in states], expected, rtol=1e-14, atol=slack)


def test_sine_stays_accurate_far_from_zero():
    kernel = Equations({"x": "sin(x)", "y": "cos(x)"}).compile(PLANE)
    for x in np.random.default_rng(1).uniform(-1e7, 1e7, 200):
        np.testing.assert_allclose(kernel(0, np.array([x, 0])), [np.sin(x), np.cos(x)], rtol=0, atol=1e-15)


def test_cached_code_is_reused_and_damaged_code_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("ERGOQ_CACHE", str(tmp_path))
    translations, translate = [], compiler._translate
    monkeypatch.setattr(compiler, "_translate", lambda *given: translations.append(1) or translate(*given))

    def value_in_a_new_process(parameter):
        monkeypatch.setattr(compiler, "_LOADED", {})
        return Equations({"x": "a*x + 41", "y": "y"}, {"a": parameter}).compile(PLANE)(0, np.ones(2))[0]

    assert (value_in_a_new_process(1), value_in_a_new_process(2), len(translations)) == (42, 43, 1)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-40])
    assert (value_in_a_new_process(1), len(translations)) == (42, 2)
