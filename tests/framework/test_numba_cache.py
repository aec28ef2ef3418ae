"""Compiled code is reused wherever the code is the same, and never where it is not."""

import subprocess
import sys

import numba
import pytest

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
    from ergoq_plugins.bases.lattice_sums import fourier_sums

    assert isinstance(fourier_sums._cache, ContentCache)
    script = """
import sys, ergoq
assert "numba" not in sys.modules
from ergoq_plugins.bases.lattice_sums import fourier_sums
print(fourier_sums._cache)
"""
    assert b"ContentCache" in subprocess.check_output([sys.executable, "-c", script])
