"""Many short runs at once, with freed memory overwritten, so that any use of it shows."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import ergoq

SYSTEMS = ["abc", "standard_map", "pendulum", "double_gyre", "froeschle_map"]

def averages(number):
    case = number % 40
    spec = {
        "system": {"kind": SYSTEMS[case % 5]},
        "initial_conditions": {"count": 3 + 2 * case},
        "basis": {"max_wavenumber": 1 + case % 2, "accuracy": [1e-4, 1e-9][case // 20]},
        "averager": {"duration": 40 + case},
        "clustering": {"kind": "kmeans", "clusters": 2},
    }
    return ergoq.run(spec, workers=1 + number % 3).averages

with ThreadPoolExecutor(4) as pool:
    runs = list(pool.map(averages, range(200)))
assert all(np.array_equal(each, runs[number % 40]) for number, each in enumerate(runs))
print(len(runs))
"""


@pytest.mark.slow
def test_200_runs_on_several_threads_neither_crash_nor_differ():
    # The C library's cache for each thread hands small blocks out again without overwriting them.
    variables = os.environ | {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    command = [sys.executable, "-X", "faulthandler", "-c", SCRIPT]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["200"]), done.stderr[-3000:]
