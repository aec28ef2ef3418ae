"""Recorded tracks: a CSV file of 1 and of 10 million rows, against `pandas.read_csv`.

The file has the columns id, t, x and y, and is written a moment at a time, so its rows must be sorted into
tracks. Each figure comes from a fresh process, after its imports. ergoq's time is that to read, check, sort
and weigh the samples: all that a run does before the stage that it times as averaging. The table also gives the
time with that of handing every sample out, which is that stage's first step. Memory is the rise of
the process's peak over what it held before.
"""

import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
from pyarrow import csv

from ergoq_plugins.systems.trajectories import Trajectories

SAMPLES_PER_TRACK = 1000


def write(path, rows):
    random, count = np.random.default_rng(0), rows // SAMPLES_PER_TRACK
    ids, times = (
        np.tile(np.arange(count), SAMPLES_PER_TRACK),
        np.repeat(np.arange(SAMPLES_PER_TRACK) / 10, count),
    )
    radii, angles = random.random(count)[ids], random.uniform(0, 7, count)[ids] + times
    columns = {
        "id": ids,
        "t": times,
        "x": (radii * np.cos(angles)).round(6),
        "y": (radii * np.sin(angles)).round(6),
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def with_pandas(path):
    return len(pd.read_csv(path)), time.perf_counter()


def with_ergoq(path):
    system = Trajectories(path=path)
    space, states = system.space(), system.seeds().states
    ready, times = time.perf_counter(), np.array([space.start, space.end])
    groups = np.array_split(np.arange(len(states)), len(states) // 250 + 1)
    return sum(int(system.advance(states[group], times, group).counts.sum()) for group in groups), ready


def trial(read, path):
    """The samples found, the seconds to read, the peak of added memory in bytes, and the seconds in all."""
    small = Path(path).with_name("small.csv")
    write(small, 600 * SAMPLES_PER_TRACK)  # Enough to load all the compiled code.
    read(small)
    process, done, peaks = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.005):
            peaks.append(process.memory_info().rss)

    before = process.memory_info().rss
    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    samples, ready = read(path)
    whole = time.perf_counter() - start
    done.set()
    return samples, ready - start, max(peaks) - before, whole


def best_of_three(who, path):
    runs = [
        subprocess.run([sys.executable, __file__, who, path], capture_output=True, check=True)
        for _ in range(3)
    ]
    return min((json.loads(run.stdout) for run in runs), key=lambda figures: figures[1])


def measure():
    rows = []
    for size in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "tracks.csv"))
            write(path, size)
            ours, theirs = best_of_three("ergoq", path), best_of_three("pandas", path)
        rows.append(
            {
                "case": f"{size:,} CSV rows",
                "ergoq": f"{ours[1]:.2f} s, {ours[2] / 2**20:.0f} MiB",
                "peer": f"pandas.read_csv: {theirs[1]:.2f} s, {theirs[2] / 2**20:.0f} MiB",
                "ratio": f"{ours[1] / theirs[1]:.2f} × the time; {ours[3] / theirs[1]:.2f} with handing out",
                "accuracy": f"{ours[0]:,} samples found",
            }
        )
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(trial({"ergoq": with_ergoq, "pandas": with_pandas}[sys.argv[1]], sys.argv[2])))
    else:
        print(*measure(), sep="\n")
