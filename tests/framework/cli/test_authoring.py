"""The commands that help to write specs and plugins: init, validate, plugins, schema and new-plugin."""

import json
import subprocess
import sys
import tomllib

import pytest

from ergoq.cli import main
from ergoq.registry import Registry
from ergoq.spec.model import Spec

HEAVY = (
    "dask distributed h5py llvmlite matplotlib netCDF4 networkx numba pandas plotly pyarrow pyproj "
    "pyvista scipy sklearn vtk xarray zarr"
)


@pytest.fixture
def ergoq(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def ergoq(*arguments, status=0):
        found, (out, err) = main(arguments), capsys.readouterr()
        assert found == status, err
        return err if status else out

    return ergoq


def test_the_starter_is_valid_and_never_overwrites(ergoq, tmp_path):
    ergoq("init", "first.toml")
    assert ergoq("init") == (tmp_path / "first.toml").read_text(encoding="utf-8")
    assert "is valid: 500 trajectories, ode > uniform" in ergoq("validate", "first.toml")
    assert "File exists. Choose another name" in ergoq("init", "first.toml", status=2)
    assert "ends in .toml" in ergoq("init", "first.yaml", status=2)


def test_validate_takes_changes_and_refuses_with_status_2(ergoq, root):
    spec = str(root / "examples/abc.toml")
    assert "valid: 20 trajectories" in ergoq("validate", spec, "--set", "initial_conditions.count=20")
    assert ergoq("validate", spec, "--set", "basis.size=1", status=2).startswith(
        f"error: {spec}: basis.size: "
    )
    assert "of memory" in ergoq("validate", spec, "--set", "initial_conditions.count=1e12", status=2)
    assert "No such file" in ergoq("validate", "absent.toml", status=2)


def test_plugins_lists_every_kind_and_explains_one(ergoq):
    listing = ergoq("plugins")
    for section, known in Registry.installed().classes.items():
        assert f"[{section}]" in listing
        assert all(f"\n  {kind}" in listing for kind in known)
    assert "clusters = required (whole number > 0) " in ergoq("plugins", "kmeans")
    assert "[system]" not in ergoq("plugins", "metric")
    assert "Did you mean 'fourier'?" in ergoq("plugins", "furier", status=2)


def test_schema_prints_json(ergoq):
    assert json.loads(ergoq("schema"))["required"] == ["system"]


@pytest.mark.parametrize(
    ("name", "module", "kind"),
    [
        ("ergoq-waves", "ergoq_waves", "waves"),
        ("a/My.Flow2", "my_flow2", "my_flow2"),
        ("ergoq-abc", "ergoq_abc", "my_abc"),
    ],
)
def test_a_new_plugin_s_parts_fit_together(ergoq, tmp_path, name, module, kind):
    assert f'pip install -e "./{name}[test]"' in ergoq("new-plugin", name)
    project = tomllib.loads((tmp_path / name / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["ergoq"] == {module: module}
    spec = Spec.load(tmp_path / name / "example.toml", {"plugins": [f"src/{module}/__init__.py"]})
    assert spec.system.kind == kind
    assert [each.kind for each in spec.diagnostics] == [f"{kind}_speed"]
    assert "is there already" in ergoq("new-plugin", name, status=2)


@pytest.mark.parametrize(
    "name", ["2d", "my plugin", "é", "json", "numpy", "scikit-learn", "class", "ergoq-plugins"]
)
def test_a_name_that_would_not_install_or_would_hide_a_package_is_refused(ergoq, tmp_path, name):
    assert "ergoq-" in ergoq("new-plugin", name, status=2)
    assert not list(tmp_path.iterdir())


def test_help_and_validation_import_nothing_heavy(root):
    script = f"""
import sys
from ergoq.cli import main
assert main(["--help"]) == 0
assert not {{"numpy", "pydantic"}} & set(sys.modules)
assert main(["validate", "examples/abc.toml"]) == 0
assert main(["validate", "framework/ergoq/cli/starter.toml"]) == 0
print("heavy:", sorted(set({HEAVY.split()}) & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert done.stdout.endswith("heavy: []\n"), done.stdout[-200:] + done.stderr
