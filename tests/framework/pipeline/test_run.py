"""Whole runs in one process: statuses, determinism, and what is kept."""

import numpy as np
import pytest

import ergoq
from ergoq.pipeline import workspace

ABC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 90},
    "basis": {"max_wavenumber": 3},
    "averager": {"step": 0.2, "min_time": 100, "max_time": 900, "tolerance": 1e-3},
    "clustering": {"kind": "kmeans", "clusters": 3},
}
BOX = {"lower": -1, "upper": 1}


def test_the_same_bits_twice_with_any_workers_and_in_any_company():
    one, again, two = (ergoq.run(ABC, workers=workers) for workers in (1, 1, 2))
    for name in ("averages", "durations", "errors", "coordinates", "labels", "kept_states"):
        for other in (again, two):
            assert np.array_equal(getattr(one, name), getattr(other, name), equal_nan=True), name
    rows = [77, 3, 41, 40]
    few = ergoq.run(ABC | {"initial_conditions": {"kind": "points", "values": one.initial_states[rows]}})
    assert np.array_equal(few.averages, one.averages[rows])
    assert len(set(one.durations.round())) > 2


def test_trajectories_that_leave_or_fail_get_a_status_and_the_others_go_on():
    result = ergoq.run({
        "system": {"kind": "ode", "axes": {"x": BOX, "a": BOX}, "equations": {"x": "a*sqrt(x + 0.5)", "a": "0"}},
        "initial_conditions": {"kind": "points", "values": [[0.5, 0], [0.5, 1], [-0.7, 1], [1.5, 0], [0, 0]]},
        "averager": {"duration": 2, "step": 0.01},
    })  # fmt: skip
    assert result.status.tolist() == ["complete", "escaped", "failed", "escaped", "complete"]
    assert result.durations[1] == pytest.approx(2 * (1.5**0.5 - 1), abs=0.011)
    assert (result.labels[1:4] == -1).all() and np.isnan(result.coordinates[1:4]).all()
    assert "2 of 5 trajectories escaped" in " ".join(result.warnings)


def test_a_basis_box_may_sit_anywhere_on_a_circle():
    result = ergoq.run({
        "system": {"kind": "ode", "axes": {"x": {"lower": 0, "upper": 1, "periodic": True}}, "equations": {"x": "0"}},
        "initial_conditions": {"kind": "points", "values": [[0.9], [0.1], [0.5]]},
        "basis": {"max_wavenumber": 1, "lower": [-0.25], "upper": [0.25]},
        "averager": {"duration": 1},
    })  # fmt: skip
    assert result.status.tolist() == ["complete", "complete", "escaped"]
    np.testing.assert_allclose(np.angle(result.averages[:2, 2]) / (2 * np.pi) % 1, [0.3, 0.7], atol=1e-5)


def test_time_is_a_bounded_coordinate_of_an_aperiodic_flow():
    result = ergoq.run({
        "system": {"kind": "ode", "axes": {"x": {"lower": 0, "upper": 1}}, "equations": {"x": "(t > 0)/8"}, "start": 5},
        "initial_conditions": {"kind": "points", "values": [[0]]},
        "basis": {"max_wavenumber": 2, "time_wavenumber": 1},
        "averager": {"duration": 4, "step": 0.001},
    })  # fmt: skip
    turns = result.wavevectors @ [0.5, 1]
    np.testing.assert_allclose(
        result.averages[0], np.exp(1j * np.pi * turns) * np.sinc(turns) / (2 * np.pi), atol=2e-6
    )


def test_kept_states_are_bounded_lie_on_the_orbit_and_show_every_island():
    result = ergoq.run({
        "system": {"kind": "map", "axes": {"x": {"lower": 0, "upper": 1, "periodic": True}},
                   "equations": {"x": "x + 1/8"}},
        "initial_conditions": {"kind": "points", "values": [[0]]},
        "averager": {"duration": 100_000},
    })  # fmt: skip
    real = np.isfinite(result.kept_times[0])
    times, states = result.kept_times[0, real], result.kept_states[0, real, 0]
    assert 1024 <= len(times) <= 2048 and (np.diff(times) > 0).all() and times[0] == 0 and times[-1] > 99_000
    assert np.array_equal(states, times / 8 % 1)
    assert np.bincount((states * 8).astype(int)).min() > len(times) / 16


def test_a_large_run_with_no_folder_spills_to_files_that_go_with_the_result(tmp_path, monkeypatch):
    import gc
    import tempfile

    from ergoq.store import loading

    expected = ergoq.run(ABC).averages
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workspace, "_IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(loading, "_EAGER_BYTES", 0)
    result = ergoq.run(ABC)
    gc.collect()
    assert np.array_equal(result.read_averages(np.array([2, 80])), expected[[2, 80]])
    assert np.array_equal(result.averages, expected) and list(tmp_path.iterdir())
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_job_that_cannot_fit_is_refused_with_the_estimate_and_the_key(tmp_path, monkeypatch):
    with pytest.raises(ergoq.InputError, match=r"GiB of memory.*initial_conditions\.count"):
        ergoq.run(ABC, overrides={"initial_conditions.count": 10**11})
    monkeypatch.setattr("shutil.disk_usage", lambda path: type("Usage", (), {"free": 2**20}))
    with pytest.raises(ergoq.InputError, match=r"MiB of disk.*basis\.max_wavenumber"):
        ergoq.run(ABC, tmp_path / "out")
    assert not (tmp_path / "out").exists()
