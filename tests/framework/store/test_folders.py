"""What a run's folder holds, and what a second run may do to it."""

import errno
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ergoq
from ergoq import InputError
from ergoq.pipeline.work import Task
from ergoq.store.folder import Folder

SPEC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 70},
    "basis": {"max_wavenumber": 2},
    "averager": {"step": 0.2, "min_time": 50, "max_time": 300, "tolerance": 1e-3},
    "clustering": {"kind": "kmeans", "clusters": 3},
}


def run(out, overrides=(), **options):
    return ergoq.run(SPEC, out, overrides=overrides, report=False, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return run(tmp_path_factory.mktemp("finished"))


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "run")


@pytest.fixture
def performed(monkeypatch):
    tasks, perform = [], Task.perform
    monkeypatch.setattr(Task, "perform", lambda task, *rest: tasks.append(task) or perform(task, *rest))
    return tasks


def test_the_files_hold_what_the_result_does(folder, tmp_path):
    loaded, fresh = ergoq.load(folder), run(None)
    xr.testing.assert_equal(loaded.to_xarray(), fresh.to_xarray())
    plain = xr.open_zarr(folder / "result.zarr")
    assert (
        plain.attrs["format_version"] == 2 and json.loads(plain.attrs["spec"])["basis"]["max_wavenumber"] == 2
    )
    assert np.array_equal(plain["labels"], fresh.labels) and plain["stored_averages"].shape == (70, 63)
    table = pd.read_csv(folder / "trajectories.csv")
    assert np.array_equal(table[["x", "y", "z"]], fresh.initial_states) and np.array_equal(
        table["status"], fresh.status
    )
    loaded.to_xarray().to_netcdf(tmp_path / "copy.nc", auto_complex=True)


def test_the_same_spec_again_changes_nothing(folder, performed):
    before = contents(folder)
    run(folder)
    assert contents(folder) == before and not performed


@pytest.mark.parametrize(
    "change", [{"clustering.clusters": 5}, {"metric.order": 1}, {"embedding.coordinates": 2}]
)
def test_a_new_analysis_reuses_the_averages(folder, performed, change):
    reused = run(folder, change)
    assert not performed
    xr.testing.assert_equal(reused.to_xarray(), run(None, change).to_xarray())
    assert np.array_equal(pd.read_csv(folder / "trajectories.csv")["label"], reused.labels)


@pytest.mark.parametrize(("window", "longer"), [("flat", 600), ("bump", 750)])
def test_raising_max_time_carries_on_to_the_same_bits(tmp_path, performed, window, longer):
    settings = {"averager.window": window, "averager.max_time": 350}
    assert "max_time" in run(tmp_path, settings).status
    performed.clear()
    carried = run(tmp_path, settings | {"averager.max_time": longer})
    assert performed and all(task.begun for task in performed)
    direct = run(None, settings | {"averager.max_time": longer})
    for name in ("averages", "durations", "status", "kept_states"):
        np.testing.assert_array_equal(getattr(carried, name), getattr(direct, name))


@pytest.mark.parametrize(
    "change", [{"system.A": 1}, {"random_seed": 1}, {"averager.max_time": 200}, {"basis.max_wavenumber": 1}]
)
def test_another_experiment_replaces_this_one_only_when_asked(folder, change):
    before = contents(folder)
    with pytest.raises(InputError, match=f"different experiment.*{next(iter(change))} was.*--overwrite"):
        run(folder, change)
    assert contents(folder) == before
    xr.testing.assert_equal(run(folder, change, overwrite=True).to_xarray(), run(None, change).to_xarray())


@pytest.mark.parametrize("name", ["thesis.tex", "report.html", "result.zarr/temperature/0"])
def test_other_peoples_files_are_left_alone(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not a run's"):
        run(tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_overwriting_spares_what_is_not_the_runs(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    run(tmp_path, overwrite=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"
    with pytest.raises(InputError, match="is a file"):
        run(tmp_path / "thesis.tex")


@pytest.mark.parametrize("remote", [False, True])
def test_a_second_run_is_kept_out(tmp_path, finished, remote):
    out = f"memory://{tmp_path.name}" if remote else tmp_path
    with Folder(out).locked(), pytest.raises(InputError, match="another run"):
        run(out)
    run(out)
    assert np.array_equal(ergoq.load(out).averages, finished.averages)
    assert Folder(out).contents() == ["result.zarr", "trajectories.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="has no flock")
def test_neither_hard_links_nor_flock_are_needed(tmp_path, monkeypatch, finished):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(os, "link", unsupported)
    with Folder(tmp_path).locked():
        (marker,) = tmp_path.glob(".lock-*")
        content = json.loads(marker.read_text())
        with pytest.raises(InputError, match="another run"):
            run(tmp_path)
    # The marker of a process that was killed holds nobody up.
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        marker.write_text(json.dumps(content | {"pid": ended.pid}))
    assert np.array_equal(run(tmp_path).averages, finished.averages)
    assert not list(tmp_path.glob(".lock-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="forbids these names")
@pytest.mark.parametrize("name", ["run::b", "ru[n]", "ru*"])
def test_a_folders_name_is_only_a_name(folder, name):
    before = contents(folder)
    out = folder.with_name(name)
    run(out, overwrite=True)
    assert contents(folder) == before and len(ergoq.load(out)) == 70
    assert Folder(out).contents() == ["result.zarr", "trajectories.csv"]


def test_a_report_that_is_outdated_and_not_drawn_again_is_kept_under_another_name(folder, caplog):
    (folder / "report.html").write_text("of three clusters")
    run(folder)
    assert (folder / "report.html").exists() and not caplog.text
    run(folder, {"clustering.clusters": 2})
    assert Folder(folder).contents() == ["earlier-report.html", "result.zarr", "trajectories.csv"]
    assert (folder / "earlier-report.html").read_text() == "of three clusters"
    assert "kept as earlier-report.html" in caplog.text


def test_what_a_killed_report_left_is_removed(folder):
    before = contents(folder)
    (folder / ".partial-report.html-abc").mkdir()
    (folder / ".partial-report.html-abc/report.html").write_text("<html")
    run(folder)
    assert contents(folder) == before


def test_data_may_be_touched_or_copied_but_not_changed(tmp_path):
    def spec(name, radius=1):
        rows = [
            f"{track},{time},{radius * track * np.cos(time):+.3f},{track * np.sin(time):+.3f}"
            for track in range(1, 5)
            for time in range(30)
        ]
        (tmp_path / name).write_text("\n".join(["id,t,x,y", *rows]))
        system = {"kind": "trajectories", "path": str(tmp_path / name)}
        return {"system": system, "clustering": {"kind": "kmeans", "clusters": 2}}

    first = ergoq.run(spec("tracks.csv"), tmp_path / "out", report=False)
    for name in ("tracks.csv", "copy.csv"):
        assert (
            ergoq.run(spec(name), tmp_path / "out", report=False).timings["averaging"]
            == first.timings["averaging"]
        )
    with pytest.raises(InputError, match=r"different experiment \(the data changed"):
        ergoq.run(spec("tracks.csv", radius=2), tmp_path / "out")


def test_a_function_is_recognised_by_its_values(tmp_path):
    def spec(rate):
        axes = {"x": {"lower": 0, "upper": 1, "periodic": True}}
        system = {"kind": "ode", "axes": axes, "function": lambda t, x: rate + 0 * x}
        return {
            "system": system,
            "initial_conditions": {"count": 2},
            "averager": {"duration": 1, "step": 0.1},
        }

    assert (
        len(ergoq.run(spec(1), tmp_path, report=False))
        == len(ergoq.run(spec(1), tmp_path, report=False))
        == 2
    )
    with pytest.raises(InputError, match="data or code changed"):
        ergoq.run(spec(2), tmp_path)


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda store: (store / "stored_averages/1.0").unlink(), "chunks of stored_averages are missing"),
        (lambda store: (store / "stored_averages/1.0").write_bytes(b"short"), "damaged"),
        (lambda store: shutil.rmtree(store / "labels"), "labels is missing"),
        (lambda store: edit(store / ".zattrs", format_version=99), "Upgrade ergoq"),
        (lambda store: edit(store / ".zattrs", complete=0), "not complete"),
        (
            lambda store: edit(store / "labels/.zarray", filters=[{"id": "pickle"}]),
            "labels/.zarray has changed",
        ),
        (shutil.rmtree, "holds no result.zarr"),
    ],
)
def test_a_damaged_store_never_loads(folder, damage, cause):
    damage(folder / "result.zarr")
    with pytest.raises(InputError, match=cause):
        ergoq.load(folder)
