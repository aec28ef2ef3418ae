"""100,000 trajectories on two Dask worker processes, beside the same run on threads.

Each command is a process of its own, so its processor time is the client's. The workers' is read from the
system before and after. The scheduler runs in this process, which otherwise only waits.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import psutil

import ergoq

COUNT = 100_000
SPEC = {"system": {"kind": "standard_map"}, "initial_conditions": {"kind": "grid", "shape": [400, 250]}}
CLIENT = """
import resource, sys, time
from ergoq.cli import main
assert main(sys.argv[1:]) == 0
print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def run(spec, out, *flags):
    """Wall seconds, the client's processor seconds, and its peak GiB."""
    started = time.perf_counter()
    command = [sys.executable, "-c", CLIENT, "run", spec, "--out", out, "--no-report", *flags]
    processor, peak = subprocess.run(command, capture_output=True, check=True).stdout.split()[-2:]
    return (
        time.perf_counter() - started,
        float(processor),
        int(peak) / (2**30 if sys.platform == "darwin" else 2**20),
    )


def busy_seconds(workers):
    """Of the workers, and of the scheduler."""
    own = resource.getrusage(resource.RUSAGE_SELF)
    return np.array([sum(sum(each.cpu_times()[:2]) for each in workers), own.ru_utime + own.ru_stime])


def on_dask(spec, out):
    """As `run`, and then the processor seconds of the workers and of the scheduler."""
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        workers = [psutil.Process(each.pid) for each in cluster.workers.values()]
        before = busy_seconds(workers)
        measured = run(spec, out, "--scheduler", cluster.scheduler_address)
        return *measured, *(busy_seconds(workers) - before)


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        spec, small, local, remote = (Path(scratch, name) for name in ("spec.json", "small", "local", "dask"))
        spec.write_text(json.dumps(SPEC))
        # This compiles, and shows what a run costs whatever its size.
        run(spec, small, "--set", "initial_conditions.shape=[20,20]")
        _, fixed, fixed_peak = run(spec, small, "--set", "initial_conditions.shape=[20,20]", "--overwrite")
        local_wall, local_processor, _ = run(spec, local)
        wall, client, peak, workers, scheduler = on_dask(spec, remote)
        differing = np.count_nonzero(ergoq.load(local).fine_labels != ergoq.load(remote).fine_labels)
        disk = sum(path.stat().st_size for path in remote.glob("result.zarr/**/*") if path.is_file())
    total = client + workers + scheduler
    rows = [
        (
            f"Standard map, N = {COUNT:,}, no settings, on two workers",
            f"{wall:.0f} s",
            f"on two threads: {local_wall:.0f} s",
            f"{wall / local_wall:.2f} × the time",
            f"{differing} labels differ",
        ),
        (
            "Its processor time",
            f"client {client:.0f} s, workers {workers:.0f} s, scheduler {scheduler:.0f} s",
            f"on threads: {local_processor:.0f} s",
            f"the client has {client / total:.0%}",
            "",
        ),
        (
            "For each trajectory",
            f"workers {workers / COUNT * 1e6:.0f} µs; client {(client - fixed) / COUNT * 1e6:.0f} µs and "
            f"{(peak - fixed_peak) * 2**30 / COUNT / 1e3:.1f} kB; disk {disk / COUNT / 1e3:.1f} kB",
            f"beyond N = 400: {fixed:.1f} s, {fixed_peak:.2f} GiB",
            "",
            "",
        ),
    ]
    return [dict(zip(("case", "ergoq", "peer", "ratio", "accuracy"), row, strict=True)) for row in rows]
