"""Runs that are killed, run out of disk or lose a worker end with the bits of an undisturbed one."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zarr

import ergoq

SPEC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 128},
    "basis": {"max_wavenumber": 3},
    "averager": {"step": 0.2, "min_time": 100, "max_time": 800, "tolerance": 3e-4},
    "clustering": {"kind": "kmeans", "clusters": 3},
}
SHORTER = {"averager.max_time": 400}

# Dies without any clean-up just before the store's given write of a key that contains the given text.
KILLED_RUN = """
import json, os, sys, zarr, ergoq
spec, out, text, remaining = json.loads(sys.argv[1]), sys.argv[2], sys.argv[3], [int(sys.argv[4])]
write = zarr.storage.LocalStore.set
async def dying(store, key, value):
    remaining[0] -= text in key
    if not remaining[0]:
        os._exit(137)
    await write(store, key, value)
zarr.storage.LocalStore.set = dying
ergoq.run(spec, out, report=False)
"""


@pytest.fixture(scope="module")
def undisturbed():
    return ergoq.run(SPEC)


def assert_same(result, expected):
    for name in ("averages", "durations", "status", "labels", "kept_states"):
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))


@pytest.mark.parametrize(
    ("text", "count", "continuing"),
    [
        ("ledger/2", 1, True),
        pytest.param(".zattrs", 1, False, marks=pytest.mark.slow),
        pytest.param("kept_times/.zarray", 1, False, marks=pytest.mark.slow),
        pytest.param("kept_states/", 5, False, marks=pytest.mark.slow),
        pytest.param("ledger/2", 1, False, marks=pytest.mark.slow),
        pytest.param("labels/0", 1, False, marks=pytest.mark.slow),
        pytest.param(".zmetadata", 1, False, marks=pytest.mark.slow),
        pytest.param("journal", 2, True, marks=pytest.mark.slow),
    ],
)
def test_a_killed_run_resumes(tmp_path, undisturbed, text, count, continuing):
    if continuing:
        ergoq.run(SPEC, tmp_path, overrides=SHORTER, report=False)
    killed = subprocess.run([sys.executable, "-c", KILLED_RUN, json.dumps(SPEC), tmp_path, text, str(count)])
    assert killed.returncode == 137
    if text != ".zmetadata":
        with pytest.raises(ergoq.InputError, match=r"not complete|holds no"):
            ergoq.load(tmp_path)
    assert_same(ergoq.run(SPEC, tmp_path, report=False), undisturbed)


@pytest.mark.parametrize("continuing", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_full_disk_at_any_write_loses_nothing(tmp_path, monkeypatch, undisturbed, continuing):
    if continuing:
        ergoq.run(SPEC, tmp_path, overrides=SHORTER, report=False)
    write, failed = zarr.storage.LocalStore.set, []

    async def failing(store, key, value):
        if key.split("/")[0] in ("stored_averages", "kept_times", "progress", "errors") and key not in failed:
            failed.append(key)
            raise OSError(errno.ENOSPC, "No space left on device")
        await write(store, key, value)

    monkeypatch.setattr(zarr.storage.LocalStore, "set", failing)
    for _ in range(40):
        try:
            result = ergoq.run(SPEC, tmp_path, report=False, workers=1)
            break
        except OSError:
            time.sleep(0.02)  # Zarr's other writes of the same moment go on in its own thread.
    assert len(failed) > 12
    assert_same(result, undisturbed)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_an_interrupted_command_says_how_to_carry_on(tmp_path):
    spec = SPEC | {"averager": {"step": 0.2, "duration": 100_000}}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    command = [
        sys.executable,
        "-m",
        "ergoq",
        "run",
        "spec.json",
        "--out",
        "out",
        "--no-report",
        "--workers",
        "1",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (tmp_path / "out/result.zarr/progress/ledger/0.0").exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert "same command carries on" in process.stderr.read()
    assert process.returncode == 1
    resumed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "were done already" in resumed.stderr
    assert_same(ergoq.load(tmp_path / "out"), ergoq.run(spec))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler with two worker processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_dask_gives_the_local_bits_with_a_folder_without_one_and_when_continuing(
    cluster, tmp_path, undisturbed
):
    assert_same(ergoq.run(SPEC, scheduler=cluster), undisturbed)
    assert_same(ergoq.run(SPEC, "memory://unseen-by-workers", scheduler=cluster, report=False), undisturbed)
    ergoq.run(SPEC, tmp_path, overrides=SHORTER, scheduler=cluster.scheduler.address, report=False)
    assert_same(ergoq.run(SPEC, tmp_path, scheduler=cluster.scheduler.address, report=False), undisturbed)


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(cluster, tmp_path, monkeypatch):
    spec = SPEC | {"initial_conditions": {"count": 320}, "averager": {"step": 0.2, "duration": 20_000}}
    victim, written = next(iter(cluster.run(os.getpid).values())), []

    def kill():
        for _ in range(6000):
            written[:] = tmp_path.glob("result.zarr/progress/ledger/*.0")
            if len(written) >= 2:
                return os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(0.01)
        return None

    killer = threading.Thread(target=kill)
    killer.start()
    with monkeypatch.context() as patch:
        patch.setattr(
            "ergoq.store.archive.Archive.write", lambda *_: pytest.fail("workers write their own chunks")
        )
        result = ergoq.run(spec, tmp_path, scheduler=cluster, report=False)
    killer.join()
    assert 2 <= len(written) < 10 and victim not in cluster.run(os.getpid).values()
    assert_same(result, ergoq.run(spec))
