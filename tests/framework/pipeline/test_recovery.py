"""Runs that are killed or run out of disk end with the bits of an undisturbed one."""

import contextlib
import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ergoq
from ergoq.store.files import LocalFiles

SPEC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 128},
    "basis": {"max_wavenumber": 3},
    "averager": {"step": 0.2, "min_time": 100, "max_time": 800, "tolerance": 3e-4},
    "clustering": {"kind": "kmeans", "clusters": 3},
}
SHORTER = {"averager.max_time": 400}

# Dies without any clean-up just before the given write or move of a key that contains the given text.
KILLED_RUN = """
import json, os, sys, ergoq
from ergoq.store.files import LocalFiles
spec, out, method, text, remaining = json.loads(sys.argv[1]), *sys.argv[2:5], [int(sys.argv[5])]
original = getattr(LocalFiles, method)
def dying(files, key, *rest):
    remaining[0] -= text in key
    if not remaining[0]:
        os._exit(137)
    original(files, key, *rest)
setattr(LocalFiles, method, dying)
ergoq.run(spec, out, report=False)
"""


@pytest.fixture(scope="module")
def undisturbed():
    return ergoq.run(SPEC)


@pytest.fixture(scope="module")
def shorter(tmp_path_factory):
    return ergoq.run(SPEC, tmp_path_factory.mktemp("shorter"), overrides=SHORTER, report=False)


def assert_same(result, expected):
    for name in ("averages", "durations", "status", "labels", "kept_states"):
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "text", "count", "before", "after"),
    [
        ("write", "experiment.json", 1, None, None),
        ("write", "receipts/2", 1, None, None),
        ("write", "labels/0", 1, None, None),
        ("move", "stored_averages", 1, None, "new"),
        ("write", "ledger/2", 1, "shorter", "shorter"),
        ("move", "stored_averages", 3, "shorter", "new"),
    ],
)
def test_a_killed_run_resumes(tmp_path, undisturbed, shorter, method, text, count, before, after):
    if before:
        shutil.copytree(shorter.folder, tmp_path, dirs_exist_ok=True)
    arguments = json.dumps(SPEC), tmp_path, method, text, str(count)
    assert subprocess.run([sys.executable, "-c", KILLED_RUN, *arguments]).returncode == 137
    if after:
        assert_same(ergoq.load(tmp_path), undisturbed if after == "new" else shorter)
    else:
        with pytest.raises(ergoq.InputError, match="not complete"):
            ergoq.load(tmp_path)
    assert_same(ergoq.run(SPEC, tmp_path, report=False), undisturbed)


@pytest.mark.parametrize("continuing", [False, True])
def test_a_full_disk_at_any_step_leaves_the_old_result_or_the_new(
    tmp_path, monkeypatch, undisturbed, shorter, continuing
):
    if continuing:
        shutil.copytree(shorter.folder, tmp_path, dirs_exist_ok=True)
    failed, seen = set(), []

    def fail_once(method):
        original = getattr(LocalFiles, method)

        def failing(files, key, *rest):
            telling = re.search(r"averages/[12]|receipts/[12]|labels/0|manifest|zmetadata|csv", key)
            if telling and (step := (method, telling[0], "pending" in key)) not in failed:
                failed.add(step)
                raise OSError(errno.ENOSPC, "No space left on device")
            original(files, key, *rest)

        monkeypatch.setattr(LocalFiles, method, failing)

    fail_once("write")
    fail_once("move")
    for _ in range(40):
        with contextlib.suppress(OSError):
            result = ergoq.run(SPEC, tmp_path, report=False, workers=1)
            break
        if continuing:
            loaded = ergoq.load(tmp_path)
            seen.append(loaded.spec["averager"]["max_time"])
            assert_same(loaded, shorter if seen[-1] == 400 else undisturbed)
    assert len(failed) > 10 and seen == sorted(seen) and set(seen) == ({400, 800} if continuing else set())
    assert_same(result, undisturbed)
    assert np.array_equal(pd.read_csv(tmp_path / "trajectories.csv")["status"], undisturbed.status)


@pytest.mark.skipif(sys.platform == "win32", reason="cannot flush a folder")
def test_every_file_is_on_the_disk_before_it_becomes_the_result(tmp_path, monkeypatch):
    flushed, unflushed, move = set(), [], LocalFiles.move
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))

    def checking(files, source, target):
        if not unflushed:
            unflushed.append(
                [each for each in Path(files.location).rglob("*") if each.stat().st_ino not in flushed]
            )
        move(files, source, target)

    monkeypatch.setattr(LocalFiles, "move", checking)
    ergoq.run(SPEC, tmp_path, overrides=SHORTER, report=False)
    assert unflushed == [[]]


def test_a_longer_run_that_stopped_does_not_stand_in_the_way_of_the_shorter(tmp_path, monkeypatch, shorter):
    shutil.copytree(shorter.folder, tmp_path, dirs_exist_ok=True)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("ergoq.store.archive.Archive.finish", lambda *_: 1 / 0)
        ergoq.run(SPEC, tmp_path, report=False)
    assert_same(ergoq.run(SPEC, tmp_path, overrides=SHORTER, report=False), shorter)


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
    # A shell's background job ignores SIGINT, and so would its children.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, **options) as process:
        while process.poll() is None and not (tmp_path / "out/result.zarr/progress/receipts/0.json").exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert "same command carries on" in process.stderr.read()
    assert process.returncode == 1
    resumed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "were done already" in resumed.stderr
    assert_same(ergoq.load(tmp_path / "out"), ergoq.run(spec))
