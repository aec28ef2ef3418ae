"""Plugins, installed or local: a broken one is named, and the others still work."""

import json
import subprocess
import sys

import numpy as np
import pytest

import ergoq
from ergoq import InputError, PluginError
from ergoq.cli import main
from ergoq.registry import Registry
from ergoq.spec.model import Spec

HEAD = "from typing import Literal\nimport numpy as np\nimport ergoq\n"
METRIC = '''
class Largest(ergoq.Metric):
    """The largest difference."""

    kind: Literal["largest"] = "largest"
    scale: float = 1.0
    """Multiplies it."""

    def distances(self, first, second, modes):
        return self.scale * abs(first[:, None] - second).max(axis=2)
'''
SYSTEM = """
class Turn(ergoq.System):
    kind: Literal["turn"] = "turn"

    def space(self):
        return ergoq.StateSpace(axes=dict.fromkeys("xy", ergoq.Axis(lower=0, upper=1, periodic=True)))

    def advance(self, states, times, indices):
        return ergoq.Samples((states[:, None] + (times - times[0])[:, None] * [1, 0]) % 1)
"""
SMALL = {
    "system": {"kind": "turn"},
    "initial_conditions": {"count": 12},
    "basis": {"max_wavenumber": 1},
    "averager": {"duration": 1, "step": 0.125, "turnover": 1},
    "clustering": {"kind": "kmeans", "clusters": 2},
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a module on the path, with the metadata that pip would write."""
    names = []

    def install(name, source):
        (tmp_path / f"{name}.py").write_text(HEAD + source)
        record = tmp_path / f"{name}-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[ergoq]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        Registry.installed.cache_clear()
        names.append(name)

    yield install
    Registry.installed.cache_clear()
    for name in names:
        sys.modules.pop(name, None)


@pytest.fixture
def local(tmp_path):
    """Writes a local plugin, and gives the tables of a small run that loads it."""

    def local(source):
        (tmp_path / "mine.py").write_text(HEAD + SYSTEM + source)
        return SMALL | {"plugins": [str(tmp_path / "mine.py")]}

    return local


def hook(body, name="ergoq_components"):
    return f"@ergoq.hookimpl\ndef {name}():\n    return {body}\n"


BROKEN = {
    "import": ("import not_there", r"ModuleNotFoundError: No module named 'not_there' \(faulty.py, line 4\)"),
    "syntax": ("def (", r"SyntaxError: .*faulty.py, line 4"),
    "exit": ("raise SystemExit(3)", "SystemExit: 3"),
    "nothing": ("", "defines no component"),
    "misspelt hook": (hook("[]", "ergoq_component"), "unknown hook 'ergoq_component'"),
    "no class": (hook("[3]"), "3 is not a subclass"),
    "no kind": (hook("[ergoq.Metric]"), "Metric needs a line such as kind"),
    "no method": (
        METRIC.replace("largest", "a").replace("def distances", "def d"),
        "lacks the methods distances",
    ),
    "annotation": (METRIC.replace("largest", "a").replace(": float", ": 'Undefined'"), "Undefined"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_plugin_that_fails_to_load_is_named_and_the_others_work(install, fault):
    source, cause = BROKEN[fault]
    install("faulty", source)
    install("sound", METRIC)
    spec = Spec.load({"system": {"kind": "abc"}, "metric": {"kind": "largest"}})
    assert spec.notices[0].startswith("The plugin faulty 1.0 failed to load")
    with pytest.raises(InputError, match=f"unknown kind 'its_own'.*The plugin faulty 1.0 failed.*{cause}"):
        Spec.load({"system": {"kind": "its_own"}})


def test_one_bad_module_leaves_a_plugin_s_others(install):
    install("mixed", METRIC + hook("['not_there', Largest]"))
    assert "largest" in Registry.installed().classes["metric"]
    assert len(Registry.installed().problems) == 1


def test_a_clash_names_both_and_spoils_that_kind_alone(install):
    install("first", METRIC + SYSTEM)
    install("second", METRIC)
    assert Spec.load(SMALL).system.kind == "turn"
    with pytest.raises(InputError, match=r"first 1\.0 and second 1\.0 both offer the metric kind 'largest'"):
        Spec.load(SMALL, {"metric.kind": "largest"})


def test_a_built_in_cannot_be_replaced(install, local):
    source = METRIC.replace('"largest"', '"sobolev"')
    with pytest.raises(InputError, match=r"plugins: ergoq .* and mine\.py both offer"):
        Spec.load(local(source))
    install("usurper", source)
    spec = Spec.load({"system": {"kind": "abc"}})
    assert type(spec.metric).__name__ == "Sobolev"
    assert "usurper 1.0 both offer the metric kind 'sobolev'. The built-in one is used" in spec.notices[0]


def test_a_local_file_is_found_beside_its_spec_and_leaks_into_no_other(tmp_path, local):
    local(METRIC)
    (tmp_path / "spec.json").write_text(json.dumps(SMALL | {"plugins": ["mine.py"]}))
    assert Spec.load(tmp_path / "spec.json", {"metric.kind": "largest", "metric.scale": 2}).metric.scale == 2
    with pytest.raises(InputError, match="unknown kind 'turn'"):
        Spec.load(SMALL)


def test_a_local_file_that_fails_is_an_error(local):
    with pytest.raises(
        InputError, match=r"plugins: The plugin mine.py .* ZeroDivisionError.*\(mine.py, line 13\)"
    ):
        Spec.load(local("1/0"))
    with pytest.raises(InputError, match=r"plugins: The plugin gone\.py .*No such file"):
        Spec.load(SMALL | {"plugins": ["gone.py"]})


def test_the_commands_show_a_local_file_s_options_even_an_array(local, capsys):
    (file,) = local(METRIC + "    weights: np.ndarray | None = None")["plugins"]
    assert main(["plugins", "largest", "--plugin", file]) == 0
    assert (
        "largest (from mine.py): The largest difference.\n    scale = 1.0 (number) Multi"
        in capsys.readouterr().out
    )
    assert main(["schema", "--plugin", file]) == 0
    assert json.loads(capsys.readouterr().out)["$defs"]["Largest"]["properties"]["scale"]["default"] == 1


def test_editing_a_plugin_outdates_what_it_made(local, tmp_path):
    def run(metric, comment=""):
        (tmp_path / "metric.py").write_text(HEAD + metric)
        changes = {"metric.kind": "largest", "plugins": [tmp_path / "mine.py", tmp_path / "metric.py"]}
        return ergoq.run(local(comment), tmp_path / "out", overrides=changes, report=False)

    before, after = run(METRIC), run(METRIC.replace("return ", "return 10 * "))
    assert not np.allclose(before.coherence, after.coherence)
    with pytest.raises(InputError, match="a different experiment"):
        run(METRIC, "# The system's file has changed.")


BASIS = "def wavevectors(self, box): return np.eye(2)\n    def evaluate(self, points, box): return "
AVERAGER = "def schedule(self): return ergoq.Schedule(0.5, (1,))\n    def weights(self, stretch): return "
DISTANCES = "def distances(self, first, second, modes): return "
EMBED = "def embed(self, quotient): return ergoq.Embedded"
BREACHES = [
    ("system", "Turn", "def space(self): return 1/0", "failed in `space`: ZeroDivisionError"),
    ("system", "Turn", "def check(self, context): return {}[1]", "failed in `check`: KeyError"),
    ("system", "Turn", "def advance(self, s, t, i): return ergoq.Samples(s)", "points of shape"),
    ("system", "Turn", "def advance(self, s, t, i): return None", "failed in `advance`"),
    (
        "system",
        "Turn",
        "def advance(self, s, t, i): return ergoq.Samples(s[:, None] + np.nan * t[:, None])",
        "",
    ),
    ("basis", "ergoq.ObservableBasis", BASIS + "points.T", "of shape"),
    ("basis", "ergoq.ObservableBasis", BASIS + "points * np.nan", "NaN"),
    ("averager", "ergoq.Averager", AVERAGER + "stretch.times", "of shape"),
    ("averager", "ergoq.Averager", AVERAGER + "stretch.times[:, None] * np.nan", "NaN"),
    ("metric", "ergoq.Metric", DISTANCES + "np.ones(len(first))", "of shape"),
    ("metric", "ergoq.Metric", DISTANCES + "np.full((len(first), len(second)), np.nan)", "NaN"),
    ("embedding", "ergoq.Embedding", EMBED + "(np.ones((2, 2)), np.ones(2))", "of shape"),
    ("embedding", "ergoq.Embedding", EMBED + "(np.full((quotient.count, 1), np.nan), np.ones(1))", "NaN"),
    ("clustering", "ergoq.Clusterer", "def cluster(self, quotient, embedded): return [0]", "of shape"),
    (
        "initial_conditions",
        "ergoq.Sampler",
        "def size(self, s): return 3\n    def sample(self, s, r): return 3",
        "`sample`",
    ),
]


@pytest.mark.parametrize(("table", "base", "body", "cause"), BREACHES, ids=range(len(BREACHES)))
def test_a_component_that_breaks_its_contract_is_named(local, table, base, body, cause):
    tables = local(f"class Bad({base}):\n    kind: Literal['bad'] = 'bad'\n    {body}\n")
    with pytest.raises((PluginError, InputError), match=rf"{table} 'bad' \(Bad in mine\.py\).*{cause}"):
        ergoq.run(tables | {table: {"kind": "bad"}}, workers=1)


@pytest.mark.slow
def test_a_result_runs_no_code_and_outlives_its_plugin(local, tmp_path, capsys):
    out, plugin, trace = tmp_path / "out", tmp_path / "mine.py", tmp_path / "trace"
    made = ergoq.run(local(METRIC), out, overrides={"metric.kind": "largest"}, report=False)
    (tmp_path / "new.csv").write_text("x,y\n0.1,0.2\n")

    def use():
        loaded = ergoq.load(out)
        np.testing.assert_array_equal(loaded.to_xarray()["averages"], made.averages)
        assert loaded.spec["metric"] == {"kind": "largest", "scale": 1.0}
        assert main(["report", str(out)]) == 0
        assert main(["export", str(out), str(tmp_path / "table.csv")]) == 0
        assert main(["place", str(out), str(tmp_path / "new.csv")]) == 2

    plugin.write_text(f"open({str(trace)!r}, 'w').close()\n")
    use()
    assert not trace.exists()
    plugin.unlink()
    use()


def test_a_spec_imports_only_the_built_ins_that_it_names():
    script = """
import sys
from ergoq.spec.model import Spec
Spec.load({"system": {"kind": "abc"}})
print([name for name in ("systems.abc", "systems.duffing", "readers.text") if f"ergoq_plugins.{name}" in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "['systems.abc']\n"


def test_the_order_of_the_kinds_does_not_depend_on_which_were_asked_for_first():
    asked = Registry.load()
    assert asked.find("reader", "zarr") is Registry.installed().classes["reader"]["zarr"]
    assert list(asked.classes["reader"]) == list(Registry.load().classes["reader"])


def test_a_nested_table_outside_a_spec_is_refused_with_the_remedy():
    poincare = Registry.installed().find("system", "poincare")
    with pytest.raises(
        ValueError, match=r"a system is named by its kind only within a spec\. Give an instance"
    ):
        poincare(system={"kind": "abc"}, surface="x")
