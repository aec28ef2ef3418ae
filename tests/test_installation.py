"""Wheels of ergoq and of plugins, installed by pip in a new environment outside the checkout.

That environment borrows this one's dependencies through a .pth file, so nothing is downloaded.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import ergoq

pytestmark = pytest.mark.slow

OFFLINE = ["--no-index", "--no-build-isolation", "--disable-pip-version-check", "--quiet"]
MIXED = """
[system]
kind = "kicked_top"
[initial_conditions]
count = 80
[basis]
kind = "{}"
[averager]
kind = "{}"
duration = 200
{}
[metric]
kind = "{}"
[embedding]
kind = "{}"
"""
ON_DASK = """
import sys
import distributed, ergoq
if __name__ == "__main__":
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        for name in sys.argv[1:]:
            ergoq.run(f"{name}.toml", f"{name}-dask", scheduler=cluster.scheduler_address, report=False)
"""


class Environment:
    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "venv")
        paths = sysconfig.get_paths("venv", {"base": folder / "venv", "platbase": folder / "venv"})
        self.scripts = Path(paths["scripts"])
        # A folder that a .pth file names has its own .pth files ignored, and so any editable ergoq.
        borrowed = {sysconfig.get_path(name) for name in ("purelib", "platlib")}
        Path(paths["purelib"], "dependencies.pth").write_text("\n".join(borrowed))
        self.packages = Path(paths["purelib"])

    def run(self, program, *arguments, status=0, variables=None):
        variables = variables or {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [self.scripts / program, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=variables, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stderr if status else done.stdout

    def install(self, *arguments):
        self.run("python", "-m", "pip", "install", *OFFLINE, *arguments)


@pytest.fixture(scope="module")
def environment(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    environment = Environment(folder)
    environment.install("--no-deps", "--ignore-installed", "--no-compile", *folder.glob("*.whl"))
    shutil.copytree(root / "examples", folder / "examples")
    return environment


@pytest.fixture(scope="module")
def extras(environment):
    environment.install("./examples/ergoq-extras")
    return environment


def test_the_main_job_runs_from_the_wheel(environment):
    places = environment.run(
        "python", "-c", "import ergoq, ergoq_plugins as p; print(ergoq.__file__, p.__file__)"
    )
    assert places.count(str(environment.folder)) == 2
    changes = ["initial_conditions.count=200", "basis.max_wavenumber=3", "averager.max_time=1000"]
    environment.run(
        "ergoq", "run", "examples/abc.toml", "--workers=1", *[f"--set={each}" for each in changes]
    )
    assert set(ergoq.load(environment.folder / "results/abc").labels) == set(range(7))
    assert (environment.folder / "results/abc/report.html").stat().st_size > 10**5
    assert "[system]" in environment.run("ergoq", "init")


@pytest.mark.skipif(sys.platform == "win32", reason="finds its home in another way")
def test_a_run_needs_to_write_neither_in_the_installation_nor_at_home(environment):
    # Permissions do not stop root, but nobody can make a folder where a file is.
    folders = {path.parent for path in environment.packages.glob("ergoq*/**/*.py")}
    blocked = [folder / "__pycache__" for folder in folders] + [environment.folder / "home"]
    for path in blocked:
        shutil.rmtree(path, ignore_errors=True)
        path.touch()
    before = set(environment.packages.rglob("*"))
    changes = ["initial_conditions.count=40", "basis.max_wavenumber=1", "averager.duration=20"]
    arguments = ["run", "examples/abc.toml", "--out=homeless", *[f"--set={each}" for each in changes]]
    try:
        environment.run("ergoq", *arguments, variables={"HOME": str(blocked[-1]), "PATH": os.environ["PATH"]})
        assert set(environment.packages.rglob("*")) == before
    finally:
        for path in blocked:
            path.unlink()
    assert len(ergoq.load(environment.folder / "homeless")) == 40
    assert (environment.folder / "homeless/overview.png").exists()


def test_a_new_plugin_installs_and_passes_its_tests(environment):
    environment.run("ergoq", "new-plugin", "ergoq-cells")
    environment.install("./ergoq-cells[test]")
    assert re.search(r"\b\d\d passed in", environment.run("python", "-m", "pytest", "ergoq-cells"))
    assert "cells (from ergoq-cells 0.1.0)" in environment.run("ergoq", "plugins", "cells")


def test_the_example_distribution_passes_its_tests(extras):
    assert re.search(r"\b\d\d passed in", extras.run("python", "-m", "pytest", "examples/ergoq-extras"))


def test_its_options_are_listed_checked_and_in_the_schema(extras):
    listing, schema = extras.run("ergoq", "plugins"), json.loads(extras.run("ergoq", "schema"))["$defs"]
    options = {
        "KickedTop": "twist",
        "Haar": "levels",
        "Settled": "transient",
        "Transport": "exponent",
        "Isomap": "neighbors",
        "ReturnTime": "radius",
    }
    assert listing.count("(from ergoq-extras 0.1.0)") == 6
    for name, option in options.items():
        assert f"options: {option}" in listing
        assert schema[name]["properties"][option]["description"]
    changes = ["--set=system.twst=1", "--set=basis.levels=0"]
    error = extras.run("ergoq", "validate", "examples/ergoq-extras/kicked_top.toml", *changes, status=2)
    assert "system.twst: unknown key for the kind 'kicked_top'. Did you mean 'twist'?" in error
    assert "basis.levels: expected a number greater than or equal to 1; got 0" in error


def test_its_five_components_find_the_basins_and_the_result_opens_without_them(extras):
    extras.run("ergoq", "run", "examples/ergoq-extras/kicked_top.toml", "--no-report", "--workers=1")
    assert "ergoq_extras" not in sys.modules
    result = ergoq.load(extras.folder / "results/kicked_top")

    phi, z = result.initial_states.T
    spin = np.sqrt(1 - z**2) * np.exp(1j * phi)
    for _ in range(1000):
        turned, z = z + 1j * spin.imag, -0.95 * spin.real
        spin = np.sqrt(1 - z**2) * np.exp(1j * (np.angle(turned) - 3 * spin.real))
    # The two fixed points lie at y > 0, one above the equator and one below, and the 2-cycle at y < 0.
    attractors = np.where(spin.imag > 0, np.sign(z), 0)
    # A few orbits wander chaotically for so long that rounding decides where they end.
    assert len(set(attractors)) == 3
    assert adjusted_rand_score(attractors, result.labels) > 0.8
    phi, z = result.kept_states[np.arange(len(result)), np.nanargmax(result.kept_times, axis=1)].T
    assert adjusted_rand_score(np.sign(z) * (phi > 0), result.labels) > 0.99


def test_mixed_with_built_ins_they_give_the_same_on_dask(extras):
    specs = {
        "first": MIXED.format("haar", "ergodic", "", "sobolev", "isomap"),
        "second": MIXED.format("fourier", "settled", "transient = 20", "transport", "diffusion"),
    }
    (extras.folder / "on_dask.py").write_text(ON_DASK)
    for name, text in specs.items():
        (extras.folder / f"{name}.toml").write_text(text)
        extras.run("ergoq", "run", f"{name}.toml", "--out", name, "--no-report", "--workers=1")
    extras.run("python", "on_dask.py", *specs)
    for name in specs:
        local, remote = (ergoq.load(extras.folder / each) for each in (name, f"{name}-dask"))
        assert np.ptp(local.averages.real, axis=0).max() > 0.01
        np.testing.assert_array_equal(local.averages, remote.averages)
        np.testing.assert_array_equal(local.labels, remote.labels)
