"""`ergoq inspect`."""

import json

import pytest

from ergoq.cli import main

TABLE = "a,b,when,east,north\n1,1,0,0.5,2\n1,1,1,1.5,3\n1,2,2,2.5,4\n1,2,3,,5\n"
FLAGS = ["--id", "a", "--time", "when", "--position", "3,north"]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "track.csv").write_text(TABLE, encoding="utf-8")
    return str(tmp_path / "track.csv")


def test_json_of_a_single_track(path, capsys):
    assert main(["inspect", path, "--json", *FLAGS]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("trajectories", "samples", "lower", "upper")] == [1, 3, [0.5, 2], [2.5, 4]]
    assert facts["left_out"] == {"no position": 1}


def test_text_with_other_options(path, capsys):
    assert main(["inspect", path, *FLAGS, "--set", "system.time_unit=days since 2020-02-28"]) == 0
    printed = capsys.readouterr()
    assert "2020-03-01T00:00:00" in printed.out
    assert "0.5 to 2.5" in printed.out
    assert "1 with no position" in printed.err


def test_doubt_names_the_flag(path, capsys):
    assert main(["inspect", path]) == 2
    assert "--time NAME" in capsys.readouterr().err


def test_a_spec_and_a_misspelt_option(path, tmp_path, capsys):
    spec = tmp_path / "spec.toml"
    spec.write_text('[system]\nkind = "trajectories"\npath = "track.csv"\n', encoding="utf-8")
    assert main(["inspect", str(spec), *FLAGS]) == 0
    assert main(["inspect", str(spec), "--set", "system.max_gapp=1"]) == 2
    assert "max_gap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("contents", "cause"), [("", "empty"), (TABLE[:-5], "truncated"), ("Dear reader,\n", "no rows")]
)
def test_a_bad_file_exits_2_with_its_cause(tmp_path, capsys, contents, cause):
    (tmp_path / "bad.csv").write_text(contents, encoding="utf-8")
    for command in ("inspect", "run"):
        assert main([command, str(tmp_path / "bad.csv")]) == 2
        assert cause in capsys.readouterr().err
