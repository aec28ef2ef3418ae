"""Runs on real Dask schedulers and worker processes, and on a real S3 server, all on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ergoq
from ergoq.pipeline import dask_workers
from ergoq.store.files import open_files

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")

SPEC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 128},
    "basis": {"max_wavenumber": 3},
    "averager": {"step": 0.2, "min_time": 100, "max_time": 800, "tolerance": 3e-4},
    "clustering": {"kind": "kmeans", "clusters": 3},
}
LONG = SPEC | {"initial_conditions": {"count": 768}, "averager": {"step": 0.2, "duration": 10_000}}
PLUGIN = """
from typing import Literal
from ergoq.interfaces.diagnostic import Diagnostic

class Height(Diagnostic):
    kind: Literal["height"] = "height"

    def measure(self, system, states, indices):
        return states[:, 1] + indices
"""
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def local_cluster(folder, workers, **options):
    """The scheduler listens on a free port of loopback, and has no dashboard."""
    options |= {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options |= {"scheduler_kwargs": {"dashboard": False}}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, local_directory=folder, **options
    )


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), 2) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def long_run():
    return ergoq.run(LONG)


def assert_same(result, expected):
    xr.testing.assert_equal(result.to_xarray(), expected.to_xarray())


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_local_bits_with_a_folder_without_one_and_when_continuing(client, tmp_path, caplog):
    (tmp_path / "height.py").write_text(PLUGIN)
    spec = SPEC | {"plugins": [str(tmp_path / "height.py")], "diagnostics": ["height"]}
    expected = ergoq.run(spec)
    assert_same(ergoq.run(spec, scheduler=client), expected)
    for out in (tmp_path / "out", "memory://unseen-by-workers"):
        assert "cannot reach" not in caplog.text
        ergoq.run(spec, out, overrides={"averager.max_time": 400}, scheduler=client, report=False)
        assert_same(ergoq.run(spec, out, scheduler=client.scheduler.address, report=False), expected)
    assert "a Dask worker cannot reach this store" in caplog.text


def test_the_workers_find_the_nearest_points_and_the_coordinates_of_very_many(client, tmp_path, monkeypatch):
    spec = {"system": {"kind": "standard_map"}, "initial_conditions": {"count": 21_000}}
    expected = ergoq.run(spec)
    monkeypatch.setattr("ergoq.analysis.compression.in_parallel", lambda *_: pytest.fail("workers do it"))
    result = ergoq.run(spec, tmp_path, scheduler=client, report=False)
    for name in ("coordinates", "fine_labels", "confidence", "coherence", "branches"):
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))


def test_a_killed_worker_changes_nothing(client, tmp_path, monkeypatch, long_run):
    victim = next(iter(client.run(os.getpid).values()))
    receipts = []

    def kill():
        wait_for(lambda: len(list(tmp_path.glob("result.zarr/progress/receipts/*.json"))) >= 2)
        os.kill(victim, KILL)
        receipts.extend(tmp_path.glob("result.zarr/progress/receipts/*.json"))

    killer = threading.Thread(target=kill)
    killer.start()
    for method in ("write", "read_averages"):
        monkeypatch.setattr(
            f"ergoq.store.archive.Archive.{method}", lambda *_, **__: pytest.fail("workers do it")
        )
    result = ergoq.run(LONG, tmp_path, scheduler=client, report=False)
    killer.join()
    assert 2 <= len(receipts) < 24 and victim not in client.run(os.getpid).values()
    assert_same(result, long_run)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("height.py", "+ indices", "- indices", "another plugin file height.py"),
        ("tracks.csv", "0.", "1.", "other data"),
    ],
)
def test_a_worker_that_sees_another_file_at_the_same_path_is_refused(
    client, tmp_path, monkeypatch, name, old, new, cause
):
    (tmp_path / "height.py").write_text(PLUGIN)
    rows = [f"{n},{t},{n * np.cos(t):.3f},{n * np.sin(t):.3f}" for n in range(1, 5) for t in range(30)]
    (tmp_path / "tracks.csv").write_text("\n".join(["id,t,x,y", *rows]))
    system = {"kind": "trajectories", "path": str(tmp_path / "tracks.csv")}
    describe = dask_workers._job

    def describe_then_change(*arguments):
        job = describe(*arguments)
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        return job

    monkeypatch.setattr(dask_workers, "_job", describe_then_change)
    with pytest.raises(ergoq.InputError, match=f"A Dask worker has {cause}"):
        ergoq.run(
            {"plugins": [str(tmp_path / "height.py")], "system": system}, tmp_path / "out", scheduler=client
        )
    assert not (tmp_path / "out/result.zarr/stored_averages").exists()


@pytest.mark.parametrize("older", [False, True])
def test_a_worker_with_another_ergoq_is_refused(tmp_path, older):
    copy = shutil.copytree(Path(ergoq.__file__).parent, tmp_path / "ergoq")
    if older:
        (copy / "pipeline/remote.py").unlink()
    else:
        (copy / "conjugates.py").write_text((copy / "conjugates.py").read_text() + "# Mended.\n")
    with local_cluster(tmp_path, 0) as cluster:
        options = ["--no-nanny", "--no-dashboard", "--host=127.0.0.1", "--nthreads=1"]
        # `python -m` puts the current folder, with the copy, first on the path.
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *options]
        with subprocess.Popen(command, cwd=tmp_path) as worker:
            try:
                with pytest.raises(ergoq.InputError, match="A Dask worker has another version of ergoq"):
                    ergoq.run(SPEC, scheduler=cluster.scheduler_address)
            finally:
                worker.kill()


def test_a_scheduler_with_no_workers_and_then_its_loss_are_told_in_words(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(dask_workers, "_CHECK_SECONDS", 0.5)
    options = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command = [
        sys.executable,
        "-m",
        "dask",
        "scheduler",
        *options,
        f"--scheduler-file={tmp_path / 'at.json'}",
    ]
    with subprocess.Popen(command) as scheduler:
        try:
            wait_for(lambda: (tmp_path / "at.json").exists() and (tmp_path / "at.json").read_text())
            address = json.loads((tmp_path / "at.json").read_text())["address"]
            killer = threading.Thread(
                target=lambda: (wait_for(lambda: "no workers" in caplog.text), scheduler.kill())
            )
            killer.start()
            with pytest.raises(ergoq.InputError, match=r"scheduler was lost.*same command carries on"):
                ergoq.run(SPEC, tmp_path / "out", scheduler=address)
            killer.join()
        finally:
            scheduler.kill()
    assert f"dask worker {address}" in caplog.text


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """A bucket on moto's server. This process and its children know only that server, and dummy credentials."""
    s3fs, server = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "BOTO_CONFIG": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    moto = server.ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    moto.start()
    endpoint = f"http://127.0.0.1:{moto.get_host_and_port()[1]}"
    monkeypatch.setenv("FSSPEC_S3_ENDPOINT_URL", endpoint)
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    # fsspec has read the environment already.
    monkeypatch.setitem(pytest.importorskip("fsspec.config").conf, "s3", {"endpoint_url": endpoint})
    s3fs.S3FileSystem().mkdir("runs")
    yield "s3://runs"
    s3fs.S3FileSystem.clear_instance_cache()
    moto.stop()


def test_a_run_to_s3_survives_a_killed_worker_and_a_killed_client(bucket, tmp_path, long_run):
    (tmp_path / "spec.json").write_text(json.dumps(LONG))
    out = f"{bucket}/abc"
    store = open_files(f"{out}/result.zarr")

    def written():
        return len(store.names("progress/receipts"))

    with local_cluster(tmp_path, 2) as cluster, distributed.Client(cluster) as watcher:
        victim = next(iter(watcher.run(os.getpid).values()))
        options = ["--out", out, "--no-report", "--scheduler", cluster.scheduler_address]
        command = [sys.executable, "-m", "ergoq", "run", tmp_path / "spec.json", *options]
        with subprocess.Popen(command) as first:
            try:
                wait_for(lambda: written() >= 2 or first.poll() is not None)
                os.kill(victim, KILL)
                wait_for(lambda: written() >= 6 or first.poll() is not None)
            finally:
                first.kill()
        assert 6 <= written() < 24
        with pytest.raises(ergoq.InputError, match="not complete"):
            ergoq.load(out)
        second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 0 and "were done already" in second.stderr, second.stderr
    assert "cannot reach" not in second.stderr
    assert_same(ergoq.load(out), long_run)
    assert np.array_equal(xr.open_zarr(f"{out}/result.zarr", chunks=None)["labels"], long_run.labels)
    assert open_files(out).names() == {"result.zarr", "trajectories.csv"}
