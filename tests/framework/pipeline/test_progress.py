"""What a run says while it works, and what it imports to do so."""

import json
import subprocess
import sys

import pytest

import ergoq
from ergoq.cli import main
from ergoq.pipeline.progress import Counter, in_words

SPEC = {
    "system": {"kind": "standard_map"},
    "initial_conditions": {"count": 20},
    "basis": {"max_wavenumber": 2},
    "averager": {"duration": 100},
    "clustering": {"kind": "kmeans", "clusters": 2},
}


@pytest.fixture
def command(tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(SPEC))
    return ["run", str(tmp_path / "spec.json"), "--out", str(tmp_path / "out")]


def test_times_read_as_one_would_say_them():
    seconds = [0.2, 45, 89.6, 185, 4337, 7200, 36_000, 9000, 3 * 86_400]
    words = ["1 s", "45 s", "1 min", "3 min", "72 min", "2 h", "10 h", "2.5 h", "3 days"]
    assert list(map(in_words, seconds)) == words


def test_there_is_no_estimate_until_some_work_has_been_timed():
    counter = Counter(total=1000, done=100)
    counter.tick(20)
    counter.advance(0, 0.5)
    counter.tick(20)
    assert counter.describe() == "10%"
    counter.advance(0, 0.5)
    counter.tick(3)
    assert counter.describe() == "10%"
    counter.finish(0, 20)
    counter.tick(1)
    assert counter.describe() == "12%, about 3 min left"


def test_each_stage_is_named_and_the_summary_comes_before_the_drawing(command, capsys, monkeypatch):
    said = []

    def draw(result, path):
        said.append(capsys.readouterr())
        path.write_text("")

    for name in ("write_report", "write_overview"):
        monkeypatch.setattr(f"ergoq.views.{name}", draw)
    assert main(command) == 0
    stages = [line.split()[0] for line in said[0].err.splitlines() if line[0].isupper()]
    assert stages[:4] == ["Reading", "Compiling", "Averaging", "Analysis"]
    assert "Structures" in said[0].out
    assert "Drawing the report" in said[0].err + said[1].err + capsys.readouterr().err


@pytest.mark.slow
def test_a_run_with_no_report_imports_no_library_for_data_or_drawing(command):
    script = "import sys, ergoq.cli; ergoq.cli.main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, *command, "--no-report"], capture_output=True, text=True
    )
    assert "Structures" in done.stdout
    assert not {"xarray", "zarr", "dask", "fsspec", "matplotlib", "pyvista"} & set(done.stdout.split())


def test_a_library_for_drawing_that_is_broken_does_not_cost_the_result(tmp_path, monkeypatch):
    for name in ("matplotlib", "matplotlib.figure", "ergoq.views.report.page"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr("ergoq.pipeline.runner._draw", lambda *_, **__: __import__("matplotlib"))
    with pytest.raises(ImportError):
        ergoq.run({"system": {"kind": "cat_map"}, "initial_conditions": {"count": 300}}, tmp_path)
    assert set(ergoq.load(tmp_path).labels) == {0}
