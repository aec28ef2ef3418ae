"""Whole commands, each in a process of its own: wall time from start to exit, and peak resident memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import ergoq

ROOT = Path(__file__).parent.parent.parent
EXAMPLE = ROOT / "examples/abc.toml"
VORTICES = ROOT / "tests/reference/abc_vortices.csv"
# A child starts with its parent's peak memory, so the command is a grandchild, and a small child watches it.
WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
print(time.perf_counter() - start, peak)
"""


def python(*arguments, **environment):
    """Seconds and GiB."""
    command = [sys.executable, "-c", WATCHER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return tuple(map(float, done.stdout.split()))


def run(spec, *flags, **environment):
    """Seconds, GiB, and the finished folder, which lasts until its `TemporaryDirectory` is let go."""
    folder = tempfile.TemporaryDirectory()
    if isinstance(spec, dict):
        Path(folder.name, ".spec.json").write_text(json.dumps(spec))
        spec = Path(folder.name, ".spec.json")
    return *python("-m", "ergoq", "run", spec, "--out", folder.name, *flags, **environment), folder


def row(case, ours, peer="", ratio="", accuracy=""):
    return {"case": case, "ergoq": ours, "peer": peer, "ratio": ratio, "accuracy": accuracy}


def start_up():
    def best(*arguments):
        return min(python(*arguments)[0] for _ in range(5))

    peer = best("-c", "import sklearn")
    for words in (["--help"], ["validate", EXAMPLE]):
        ours = best("-m", "ergoq", *words)
        yield row(
            f"`ergoq {words[0]}`",
            f"{ours:.2f} s",
            f"`import sklearn`: {peer:.2f} s",
            f"{ours / peer:.2f} × the time",
        )
    with tempfile.TemporaryDirectory() as cache:
        times, files = [], []
        for _ in range(2):
            small = "--no-report", "--set", "initial_conditions.count=64"
            times.append(run(EXAMPLE, *small, ERGOQ_CACHE=cache, NUMBA_CACHE_DIR=cache)[0])
            files.append({(each, each.stat().st_mtime_ns) for each in Path(cache).rglob("*.*")})
    compiled = f"{len(files[1] - files[0])} files compiled, after {len(files[0])}"
    yield row(
        "ABC, 64 trajectories, second run", f"{times[1]:.1f} s", f"first run: {times[0]:.1f} s", "", compiled
    )


def headline():
    truth = np.loadtxt(VORTICES, delimiter=",", skiprows=1)
    seeds = {"kind": "points", "values": truth[:, :3].tolist()}

    def agreement(folder):
        labels, known = ergoq.load(folder.name).labels, truth[:, 4] >= 0
        return f"{labels.max() + 1} structures, ARI {adjusted_rand_score(truth[known, 4], labels[known]):.3f}"

    paper, peak, folder = run(tomllib.loads(EXAMPLE.read_text()) | {"initial_conditions": seeds})
    yield row(
        "`examples/abc.toml`, to the report", f"{paper:.0f} s, {peak:.2f} GiB", accuracy=agreement(folder)
    )
    result, report = ergoq.load(folder.name), Path(folder.name, "report.html")
    start = time.perf_counter()
    ergoq.views.write_report(result, report)
    seconds, averaging = time.perf_counter() - start, result.timings["averaging"]
    size = f"{seconds:.1f} s, {report.stat().st_size / 1e6:.1f} MB"
    yield row(
        "Its report", size, f"its averaging: {averaging:.1f} s", f"{seconds / averaging:.2f} × the time"
    )
    seconds, peak, folder = run({"system": {"kind": "abc"}, "initial_conditions": seeds})
    peer, ratio = f"the paper's settings: {paper:.0f} s", f"{seconds / paper:.2f} × the time"
    yield row("ABC with no settings", f"{seconds:.0f} s, {peak:.2f} GiB", peer, ratio, agreement(folder))
    seconds, peak, _ = run(EXAMPLE, "--set", "averager.duration=1e6", "--set", "initial_conditions.count=16")
    yield row("ABC, 16 trajectories, T = 1,000,000", f"{seconds:.0f} s, {peak:.2f} GiB")


def scale():
    times = []
    for count in (10_000, 100_000):
        seconds, peak, folder = run(
            EXAMPLE, "--set", "averager.duration=500", "--set", f"initial_conditions.count={count}"
        )
        shares = np.bincount(ergoq.load(folder.name).labels) / count
        beside = (
            [f"N = 10,000: {times[0]:.0f} s", f"{seconds / times[0]:.1f} × the time"] if times else ["", ""]
        )
        found = "shares " + ", ".join(f"{each:.0%}" for each in shares)
        yield row(
            f"ABC, N = {count:,}, T = 500, to the report", f"{seconds:.0f} s, {peak:.2f} GiB", *beside, found
        )
        times.append(seconds)


def measure():
    return [*start_up(), *headline(), *scale()]
