"""Compiled code is reused wherever the code is the same, and never where it is not."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import ergoq
from ergoq.numba_cache.cache import ContentCache

CONSTANTS = """
import numpy as np
DIRECT, BY_MODULE, BY_CALLEE, BY_OVERLOAD, UNUSED = 1, 20, 300, 4000, 0
TABLE = np.array([50_000])
"""
CALLEES = """
import numba
from numba.extending import overload
from {package}.constants import BY_CALLEE, BY_OVERLOAD

@numba.njit
def callee():
    return BY_CALLEE

def stub(): ...

@overload(stub)
def _stub():
    return lambda: BY_OVERLOAD
"""
CALLER = """
import numba
from {package} import constants
from {package}.callees import callee, stub
from {package}.constants import DIRECT, TABLE

@numba.njit(cache=True)
def total():
    return DIRECT + constants.BY_MODULE + callee() + stub() + TABLE[0]
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ERGOQ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def call(tmp_path_factory, monkeypatch):
    """Import three modules afresh from a new folder, and return the total and whether it came from the cache."""

    def call(old="", new="", package="ergoq_plugins.trial"):
        folder = tmp_path_factory.mktemp("checkout")
        sources = {"": "", ".constants": CONSTANTS.replace(old, new), ".callees": CALLEES, ".caller": CALLER}
        for name, source in sources.items():
            path, module = folder / f"module{name}.py", type(sys)(package + name)
            path.write_text(source.format(package=package))
            monkeypatch.setitem(sys.modules, module.__name__, module)
            exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.total(), bool(module.total.stats.cache_hits)

    return call


def test_a_constant_from_another_module_is_never_stale_and_checkouts_share(cache, call):
    assert call() == (54_321, False)
    assert call() == call("4000, 0", "4000, 7") == (54_321, True)
    assert call("= 1,", "= 2,") == (54_322, False)
    assert call(" 20,", " 30,") == (54_331, False)
    assert call(" 300,", " 400,") == (54_421, False)
    assert call(" 4000,", " 5000,") == (55_321, False)
    assert call("50_000", "60_000") == (64_321, False)


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:-9], lambda old: old[:-99] + bytes(99)])
def test_a_damaged_file_is_replaced(cache, call, damage):
    call()
    (file,) = cache.glob("numba/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [(54_321, False), (54_321, True)]


def test_a_cache_that_cannot_be_written_costs_only_time(cache, call):
    cache.write_text("a file, where the folder should be")
    assert call() == call() == (54_321, False)


def test_other_packages_keep_numbas_own_cache(cache, call):
    assert call(package="somebody_else") == (54_321, False)
    assert type(sys.modules["somebody_else.caller"].total._cache) is numba.core.caching.FunctionCache
    assert not cache.exists()


def test_it_serves_whichever_of_numba_and_ergoq_is_imported_first():
    from ergoq.simd.calling import aligned

    assert isinstance(aligned._cache, ContentCache)
    script = """
import sys, ergoq
assert "numba" not in sys.modules
from ergoq.simd.calling import aligned
print(aligned._cache)
"""
    assert b"ContentCache" in subprocess.check_output([sys.executable, "-c", script])


@pytest.mark.slow
def test_a_copy_with_another_slot_compiles_its_own_transform(tmp_path):
    script = """
import ergoq, numpy as np
from ergoq.transform import sums
box = ergoq.StateSpace(axes={name: {"lower": 0, "upper": 1, "periodic": True} for name in "xyz"})
points = np.random.default_rng(0).random((1, 500, 3))
found = ergoq.trigonometric_sums(points, np.ones((1, 1, 500)), [500], box, (1, 1, 1), (False,) * 3, 1e-9)
assert abs(found[0, 0, -1] - np.exp(2j * np.pi * points.sum(axis=2)).sum() / (2 * np.pi) ** 1.5) < 1e-6
print(len(sums._transform.stats.cache_hits))
"""
    variables = os.environ | {"ERGOQ_CACHE": str(tmp_path / "cache")}

    def hits(folder):
        return int(subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=variables))

    for name in ("first", "second"):
        shutil.copytree(Path(ergoq.__file__).parent, tmp_path / name / "ergoq")
    assert [hits(tmp_path / "first"), hits(tmp_path / "second")] == [0, 1]
    spreader = tmp_path / "second/ergoq/transform/spreader.py"
    spreader.write_text(spreader.read_text().replace("\nSLOT = ", "\nSLOT = 64 + "))
    assert [hits(tmp_path / "second"), hits(tmp_path / "first")] == [0, 1]


@pytest.mark.slow
def test_a_first_run_waits_for_the_transform_that_is_compiled_beside_it(cache):
    script = """
import os, ergoq
from ergoq.pipeline.compiling_ahead import compiling_ahead
os.sched_getaffinity = lambda pid: {0, 1}
with compiling_ahead(None):
    from ergoq.transform import sums
    spec = {"system": {"kind": "standard_map"}, "initial_conditions": {"count": 9}, "averager": {"duration": 99}}
    ergoq.run(spec)
print(len(sums._transform.stats.cache_hits) > 0, len(sums._transform.stats.cache_misses))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"True", b"0"]
