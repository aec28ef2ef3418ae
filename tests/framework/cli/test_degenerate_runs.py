"""Valid specs with next to nothing to find: each gives a right result, or status 2 with the cause."""

import json

import numpy as np
import pytest

import ergoq
from ergoq.cli import main
from ergoq.registry import Registry

TABLES = {
    "system": {"kind": "ode", "axes": {"x": {"lower": -1, "upper": 1}}, "equations": {"x": "0"}},
    "basis": {"max_wavenumber": 2},
    "averager": {"duration": 4, "step": 0.25},
}
# Vortices need a plane.
CLUSTERERS = [kind for kind in Registry.installed().classes["clustering"] if kind != "vortices"]
SEEDS = {"one": [[0.25]], "identical": [[0.25]] * 40}


@pytest.fixture
def run(tmp_path, capsys):
    def run(values, *changes, report=False):
        path = tmp_path / "spec.json"
        path.write_text(json.dumps(TABLES | {"initial_conditions": {"kind": "points", "values": values}}))
        options = [f"--set={change}" for change in changes] + ["--no-report"] * (not report)
        status = main(["run", str(path), "--out", str(tmp_path / "out"), "--workers", "1", *options])
        return ergoq.load(tmp_path / "out") if status == 0 else (status, capsys.readouterr().err)

    return run


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", CLUSTERERS)
@pytest.mark.parametrize("seeds", SEEDS)
def test_one_point_of_the_quotient_is_one_structure(run, seeds, kind):
    clusters = [f"clustering.clusters={min(3, len(SEEDS[seeds]))}"] * (kind == "kmeans")
    result = run(SEEDS[seeds], f"clustering.kind={kind}", *clusters)
    assert result.labels.tolist() == [0] * len(SEEDS[seeds])
    assert np.isfinite(result.coordinates).all()
    expected = np.exp(2j * np.pi * 0.625 * result.wavevectors[:, 0]) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(result.averages[-1], expected, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", SEEDS)
def test_and_has_a_report(run, tmp_path, seeds):
    assert run(SEEDS[seeds], "averager.duration=", "averager.step=", report=True).labels.max() == 0
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize(
    ("values", "changes", "cause"),
    [
        ([[0], [0.5]], ["system.equations.x=1"], "2 of 2 trajectories escaped"),
        ([[0], [0.5]], ["system.equations.x=1", "averager.duration=", "averager.step="], None),
        ([[3], [4]], [], "2 of 2 trajectories escaped"),
        ([[0], [0.5]], ["system.equations.x=sqrt(x - 2)"], "2 of 2 trajectories failed"),
        (
            [[0], [0.5]],
            ["clustering.kind=kmeans", "clustering.clusters=3"],
            "3 is more than the 2 trajectories",
        ),
    ],
)
def test_nothing_to_analyse(run, values, changes, cause):
    outcome = run(values, *changes)
    if cause is None and not isinstance(outcome, tuple):
        # With no duration given, ergoq may choose one that ends before they leave.
        assert (outcome.durations[outcome.status != "escaped"] <= 1).all()
    else:
        assert outcome[0] == 2
        assert (cause or "escaped") in outcome[1]


def test_fewer_survivors_than_clusters(run):
    result = run([[0.25], [-0.5], [3], [4]], "clustering.kind=kmeans", "clustering.clusters=3")
    assert result.status.tolist() == ["complete", "complete", "escaped", "escaped"]
    assert sorted(result.labels.tolist()) == [-1, -1, 0, 1]
    assert any("clusters" in warning for warning in result.warnings)
