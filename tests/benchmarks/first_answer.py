"""From the command to the report for small systems with no settings, beside the first release.

The release is taken from this repository's history, so the benchmark needs git and a full clone. Both sides run in the
same environment, from copies whose bytecode is compiled, as after `pip install`. Each has a cache of machine code of
its own, which is empty for the first run. Later runs take turns, and the quickest counts.
"""

import compileall
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from commands import ROOT, row, run

import ergoq

RELEASE = "fcd6550"
PACKAGES = ("framework", "plugins")
LATER_RUNS = 4
CIRCLE = {"lower": 0, "upper": 1, "periodic": True}
PENDULUM = {
    "kind": "ode",
    "axes": {"x": CIRCLE, "v": {"lower": -1.5, "upper": 1.5}},
    "equations": {"x": "v", "v": "-sin(2*pi*x)/(2*pi)"},
}
HENON = {
    "kind": "map",
    "axes": {"x": {"lower": -1.5, "upper": 1.5}, "y": {"lower": -0.5, "upper": 0.5}},
    "equations": {"x": "1 - 1.4*x**2 + y", "y": "0.3*x"},
}
FLOW_IN_SPACE = {
    "kind": "ode",
    "axes": dict.fromkeys("xyz", CIRCLE),
    "equations": {
        "x": "sin(2*pi*z) + 0.5*cos(2*pi*y)",
        "y": "0.8*sin(2*pi*x) + cos(2*pi*z)",
        "z": "0.5*sin(2*pi*y) + 0.8*cos(2*pi*x)",
    },
}
SPECS = {
    "Duffing": {"system": {"kind": "duffing"}},
    "Standard map": {"system": {"kind": "standard_map"}},
    # Orbits that touched a wall would widen the basis's box, and the two sides' averages could not be compared.
    "A typed pendulum": {"system": PENDULUM, "initial_conditions": {"lower": [0, -1], "upper": [1, 1]}},
    "Hénon's map, typed": {"system": HENON},
    "A typed 3D flow": {"system": FLOW_IN_SPACE},
    "ABC": {"system": {"kind": "abc"}},
    "Double gyre": {"system": {"kind": "double_gyre"}},
    "Hill's vortex": {"system": {"kind": "hill_vortex"}},
}


def install(folder):
    """The search paths of the present code and of the release, both put in `folder`."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / "present" / package)
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "--output", archive, RELEASE, *PACKAGES], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder / "release")
    compileall.compile_dir(folder, quiet=2)
    return [
        os.pathsep.join(str(folder / side / each) for each in PACKAGES) for side in ("present", "release")
    ]


def agreement(ours, theirs):
    """Chaotic orbits part, so only those that converged on both sides are compared. If none did, the errors are."""
    ours, theirs = ergoq.load(ours.name), ergoq.load(theirs.name)
    both = (ours.status == "converged") & (theirs.status == "converged")
    if not both.any():
        return f"error {np.nanmedian(ours.errors):.0e}, against the peer's {np.nanmedian(theirs.errors):.0e}"
    if ours.averages.shape != theirs.averages.shape or (ours.box.lower != theirs.box.lower).any():
        return "the bases differ"
    differences = abs(ours.averages[both] - theirs.averages[both]).max(axis=1)
    return f"converged averages differ by {np.median(differences):.0e}"


def compare(name, paths, caches):
    def both_sides():
        return [
            run(SPECS[name], PYTHONPATH=path, ERGOQ_CACHE=str(cache), NUMBA_CACHE_DIR=str(cache))
            for path, cache in zip(paths, caches, strict=True)
        ]

    first, *later = (both_sides() for _ in range(1 + LATER_RUNS))
    accuracy = agreement(*(folder for _, _, folder in first))
    for case, runs in (("first run", [first]), ("later runs", later)):
        ours, theirs = (min(each[side][0] for each in runs) for side in range(2))
        peer, ratio = f"the first release: {theirs:.1f} s", f"{theirs / ours:.2f} × as fast"
        yield row(f"{name}, {case}", f"{ours:.1f} s", peer, ratio, accuracy)


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = install(folder)
        return [
            each
            for number, system in enumerate(SPECS)
            for each in compare(system, paths, [folder / f"cache-{number}-{side}" for side in range(2)])
        ]
