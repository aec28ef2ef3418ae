"""Compiled formulas against NumPy, and the cache of machine code."""

import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numba.core.registry import cpu_target

from ergoq import Axis, Equations, Expression, InputError, Kernel, StateSpace
from ergoq.expressions import FUNCTIONS
from ergoq.simd import compiler

PLANE = StateSpace(axes=dict.fromkeys("xy", Axis(lower=0, upper=1)))
CALLS = [f"{name}({', '.join(['x', 'y', '2'][:arity])})" for name, arity in FUNCTIONS.items()]
OPERATORS = [
    "x < y",
    "x >= y",
    "x == 0",
    "x != 0",
    "x and y",
    "x or y < 0",
    "not x",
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
    np.testing.assert_allclose([kernel(0, state)[0] for state in states], expected, rtol=1e-14, atol=1e-15)


def test_sine_is_accurate_at_any_size():
    random = np.random.default_rng(1)
    x = np.r_[random.choice([-1, 1], 3000) * 10 ** random.uniform(0, 20, 3000), 1e300, np.inf]
    values = Equations({"x": "sin(x)", "y": "cos(x)"}).compile(PLANE).evaluate(np.c_[x, x], 0.0)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(values, np.c_[np.sin(x), np.cos(x)], rtol=0, atol=1e-15)


def test_a_remainder_is_exactly_pythons():
    sizes = [0, 1e-300, 1e-20, 0.1, 0.3, 0.7, 1, 3, 2 * np.pi, 1e9 + 0.1, 1e17, 1e300, np.inf, np.nan]
    signed = np.r_[sizes, np.negative(sizes)]
    pairs = np.stack(np.meshgrid(np.r_[signed, 0.1 * np.arange(200)], signed), axis=-1).reshape(-1, 2)
    values = Equations({"x": "mod(x, y)", "y": "0"}).compile(PLANE).evaluate(pairs, 0.0)[:, 0]
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(values, np.mod(*pairs.T))


@pytest.mark.parametrize("state", [[1.0], [1, 2, 3], [], 1.0, [[1, 2]]])
def test_a_state_of_the_wrong_length_is_refused(state):
    for kernel in Equations({"x": "y", "y": "x"}).compile(PLANE), Kernel.from_function(lambda t, y: y, PLANE):
        with pytest.raises(InputError, match="state: expected 2 numbers"):
            kernel(0, state)


def test_a_kernel_of_unknown_dimension_has_room_beyond_a_short_state():
    space = StateSpace(axes={f"x{k}": Axis(lower=0, upper=1) for k in range(40)})
    compiled = Equations(dict.fromkeys(space.names, "x0 + x39 + 1")).compile(space)
    assert Kernel(compiled.address, compiled.data)(0, [2.0]).tolist() == [3]


@pytest.fixture
def value_in_a_new_process(tmp_path, monkeypatch):
    """Gives a compiled formula's value, and how often that formula has been translated."""
    monkeypatch.setenv("ERGOQ_CACHE", str(tmp_path / "cache"))
    Equations({"x": "y", "y": "x"}).compile(PLANE)(0, np.ones(2))
    shutil.rmtree(tmp_path / "cache", ignore_errors=True)
    translations, translate, loaded = [], compiler._translate, []
    monkeypatch.setattr(compiler, "_translate", lambda *given: translations.append(1) or translate(*given))

    def value(parameter=1, constant=41):
        loaded.append({})
        monkeypatch.setattr(compiler, "_LOADED", loaded[-1])
        kernel = Equations({"x": f"a*x + {constant}", "y": "y"}, {"a": parameter}).compile(PLANE)
        return kernel(0, np.ones(2))[0], len(translations)

    return value


def test_cached_code_is_reused_and_damaged_code_is_not(tmp_path, value_in_a_new_process):
    assert [value_in_a_new_process(1), value_in_a_new_process(2)] == [(42, 1), (43, 1)]
    (file,) = (tmp_path / "cache").iterdir()
    value_in_a_new_process(constant=7)
    (other,) = set((tmp_path / "cache").iterdir()) - {file}
    sound = file.read_bytes()
    for count, content in enumerate(
        [sound[:-40], b"", sound[:99] + b"?!" + sound[101:], other.read_bytes()], 3
    ):
        file.write_bytes(content)
        assert [value_in_a_new_process(), value_in_a_new_process()] == [(42, count)] * 2


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, value_in_a_new_process):
    (tmp_path / "cache").write_text("A file is in the way, which stops even the superuser.")
    assert [value_in_a_new_process(), value_in_a_new_process()] == [(42, 1), (42, 2)]


def test_code_for_another_processor_is_not_taken(value_in_a_new_process, monkeypatch):
    value_in_a_new_process()
    monkeypatch.setattr(compiler, "_processor", lambda: {"cpu": "generic", "features": ""})
    assert value_in_a_new_process() == (42, 2)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86-64 processor")
def test_the_kernels_pass_on_plain_x86_64(root, tmp_path):
    plain = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    caches = {"ERGOQ_CACHE": str(tmp_path / "code"), "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    tests = [
        "framework/simd",
        "framework/dynamics",
        "framework/test_sections.py",
        "plugins/bases/test_products.py",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(
        command, cwd=root / "tests", env=os.environ | plain | caches, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:]


def test_the_processor_is_the_one_that_numba_compiles_for():
    if os.environ.get("NUMBA_CPU_NAME") == "x86-64":
        assert (compiler._processor(), compiler.vector_bytes()) == ({"cpu": "x86-64", "features": ""}, 32)
    assert compiler._processor()["cpu"] == cpu_target.target_context.codegen().magic_tuple()[1]
