"""The parser of users' formulas, against Python's own reading of the same text."""

import contextlib
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from ergoq import Axis, Expression, InputError
from ergoq.expressions import FUNCTIONS, MAX_DEPTH, MAX_LENGTH, derivatives

VALUES = {"x": 0.75, "y": -1.5}
NUMBERS = ["1.25E+1", "2.", ".5", "3e-1", "7"]


def value(text, **values):
    values = VALUES | values
    return Expression.parse(text, values, "key").evaluate(values)


def compound(parts):
    spaces = st.sampled_from(["", " ", "  "])
    return st.one_of(
        st.tuples(parts, spaces, st.sampled_from(["+", "-", "*", "/", "%", "**"]), spaces, parts).map(
            "".join
        ),
        st.tuples(st.sampled_from(["-", "+"]), parts).map("".join),
        st.tuples(st.sampled_from(["", "sin", "atan", "abs"]), parts).map("{0[0]}({0[1]})".format),
        st.tuples(st.sampled_from(["hypot", "max"]), parts, parts).map("{0[0]}({0[1]}, {0[2]})".format),
    )


FORMULAS = st.recursive(st.sampled_from(["x", "y", "pi", *NUMBERS]), compound, max_leaves=9)


@given(FORMULAS)
@settings(max_examples=200)
def test_arithmetic_means_what_it_does_in_python(text):
    names = {name: np.float64(each) for name, each in (VALUES | {"pi": math.pi}).items()}
    functions = {"sin": np.sin, "atan": np.arctan, "abs": np.abs, "hypot": np.hypot, "max": np.maximum}
    # NumPy's numbers give NaN or infinity where Python's would raise or turn complex.
    source = re.sub("|".join(map(re.escape, NUMBERS)), r"number(\g<0>)", text)
    with np.errstate(all="ignore"):
        expected = eval(source, names | functions | {"number": np.float64})
    assert value(text) == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)


@given(
    st.text()
    | st.lists(
        st.sampled_from([*"xy()+-*/^,.<=1e _'[", "sin", "where", "1e999", "diff(", "not ", " or ", "!="])
    ).map("".join)
)
@settings(max_examples=200)
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        assert np.shape(value(text)) == ()
    except InputError as error:
        assert str(error).startswith("key: ")


@given(FORMULAS)
def test_arrays_give_what_their_entries_do(text):
    entries = [-2.0, 0.0, 0.3]
    together = np.broadcast_to(value(text, x=np.array(entries)), 3)
    np.testing.assert_allclose(together, [value(text, x=each) for each in entries], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/2", 0.5),
        ("8/2/2", 2),
        ("1 - 2 - 3", -4),
        ("-1 % 3", 2),
        ("2×3 − 1 – 2·π", 5 - 2 * math.pi),
        ("1 + 1 < 3", 1),
        ("(0 < x)*(x <= 0.75)", 1),
        ("where(y >= 0, sqrt(y), 7)", 7),
        ("ln(e) + arctan2(1, 1)", 1 + math.pi / 4),
        ("sech(1) * cosh(1) + sign(y) + mod(7, 4) + min(x, y) + pow(2, 3)", 9.5),
        ("x +\n y", -0.75),
        ("x == 0.75 and y != 0.75", 1),
        ("1 or 0 and 0", 1),
        ("not x > 1 and y > 0", 0),
        ("not not x", 1),
        ("2*(not 0) + (3 and 4)", 3),
        ("diff(x**3*y, x)", 3 * 0.75**2 * -1.5),
        ("diff(diff(sin(x*y), x), y)", math.cos(-1.125) + 1.125 * math.sin(-1.125)),
        ("1/0", math.inf),
        ("9**9**9**9", math.inf),
    ],
)
def test_known_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_each_function_is_its_namesake(name):
    arguments = [0.6, 1.7][: FUNCTIONS[name]]
    assert value(f"{name}({str(arguments)[1:-1]})") == pytest.approx(getattr(math, name)(*arguments))


def test_a_name_hides_a_constant():
    assert value("e", e=0.1) == 0.1


def test_a_name_may_be_one_of_the_newer_words():
    assert value("not + or*diff - and", **{"not": 1, "or": 2, "diff": 3, "and": 4}) == 3


def test_derivatives_cannot_grow_without_limit(monkeypatch):
    monkeypatch.setattr(derivatives, "MAX_NODES", 2000)
    with pytest.raises(InputError, match=r"^key: the derivatives take over 2,000 operations"):
        value("diff(" * 14 + "tan(x*exp(sin(x*y)))/x" + ", x)" * 14)


def test_a_long_formula_survives_pickling():
    formula = Expression.parse("diff(q, a)" + "+x" * 3000, "x", "key", definitions={"a": "2.5", "q": "a*a*x"})
    assert pickle.loads(pickle.dumps(formula)).evaluate({"x": 1.0}) == 3005


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a number, a name or '\\(' at character 1"),
        ("2x", "operator such as \\* but found 'x' at character 2"),
        ("sin(2x)", "found 'x' at character 6"),
        ("(x", "expected an operator or '\\)'"),
        ("x)", "brackets pair up"),
        ("X", "unknown name 'X'.*Did you mean 'x'"),
        ("sine(x)", "unknown function 'sine'.*Did you mean 'sin'"),
        ("sin x", "write sin\\(...\\)"),
        ("np.sin(x)", "Leave out 'np.'"),
        ("x(1 - x)", "For a product write x\\*"),
        ("x²", "x\\*\\*2"),
        ("0,5*x", "decimal sign is a point"),
        ("0 < x < 1", "cannot be chained"),
        ("x if y else 1", "where\\(condition"),
        ("x = 1", "compare with =="),
        ("x > 0 & y > 0", "Write and, or, not"),
        ("1 + not x", "needs brackets"),
        ("diff(x)", "diff takes a formula and a name"),
        ("diff(x, 2*y)", "cannot differentiate by '2'"),
        ("diff(x, x, 2)", "nest two"),
        ("atan2(x)", "takes 2 argument"),
        ("1e999", "too large"),
        ("x" + "+x" * MAX_LENGTH, "over the limit of 10,000"),
        ("(" * MAX_DEPTH * 2 + "x" + ")" * MAX_DEPTH * 2, "nested deeper than the limit of 50"),
        ("-" * 5000 + "x", "nested deeper"),
        ("x**" * 3000 + "x", "nested deeper"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_pointed_out(text, message):
    with pytest.raises(InputError, match=f"^key: .*{message}"):
        value(text)


@pytest.mark.parametrize(
    "text", ["__import__('os')", "x.real", "x[0]", "lambda: 1", "'x'", "x; y", "open(x)"]
)
def test_python_is_not_the_language(text):
    with pytest.raises(InputError):
        value(text)


def test_formulas_at_the_limits_work():
    assert value("+".join(["1"] * (MAX_LENGTH // 2))) == MAX_LENGTH // 2
    assert value("(" * MAX_DEPTH + "x" + ")" * MAX_DEPTH) == VALUES["x"]


@pytest.mark.slow
@given(
    st.text() | FORMULAS | st.lists(st.sampled_from([*"012()+-*/^,.e ", "pi", "inf", "diff("])).map("".join)
)
@settings(max_examples=1000)
def test_any_text_for_a_real_option_is_a_finite_number_or_refused(text):
    try:
        lower = Axis(lower=text).lower
    except ValidationError:
        return
    assert math.isfinite(lower)
    with contextlib.suppress(ValueError):
        assert lower == float(text)
