"""Diagnostics are measured in batches, kept, and measured again only when they change."""

import sys

import numpy as np
import pytest

import ergoq
from ergoq.pipeline.work import Task

PLUGIN = """
from typing import Literal
import numpy as np
from ergoq.interfaces.diagnostic import Diagnostic

MEASURED, FAILING = [], []

class Height(Diagnostic):
    kind: Literal["height"] = "height"
    scale: float = 1
    fault: str = ""

    def measure(self, system, states, indices):
        if indices[0] in FAILING:
            raise KeyboardInterrupt
        MEASURED.extend(indices)
        values = self.scale * states[:, 1] + indices
        faults = {"complex": 1j * values, "short": values[1:], "gaps": np.where(indices < 7, np.nan, values)}
        return faults.get(self.fault, values)
"""


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "height.py").write_text(f"{PLUGIN}# {tmp_path}")
    return {
        "plugins": [str(tmp_path / "height.py")],
        "system": {"kind": "abc"},
        "initial_conditions": {"count": 70},
        "basis": {"max_wavenumber": 1},
        "averager": {"step": 0.4, "duration": 20},
        "clustering": {"kind": "kmeans", "clusters": 2},
    }


def test_they_are_added_to_a_finished_run_resumed_and_kept(spec, tmp_path, monkeypatch):
    def run(*diagnostics):
        return ergoq.run(spec | {"diagnostics": diagnostics}, tmp_path / "out", report=False, workers=1)

    plain = run()
    plugin = next(module for module in reversed(sys.modules.values()) if "FAILING" in vars(module))
    monkeypatch.setattr(Task, "perform", lambda *_: pytest.fail("the averages are done"))
    plugin.FAILING.append(64)
    with pytest.raises(KeyboardInterrupt):
        run("height")
    assert ergoq.load(tmp_path / "out").diagnostics == {}
    plugin.FAILING.clear()

    height = run("height").diagnostics["height"]
    assert np.array_equal(height, plain.initial_states[:, 1] + np.arange(70))
    assert list(range(70)) == plugin.MEASURED
    both = run("height", {"kind": "height", "name": "depth", "scale": -1})
    assert len(plugin.MEASURED) == 140 and np.array_equal(both.diagnostics["height"], height)
    changed = run({"kind": "height", "scale": 0})
    assert list(changed.diagnostics) == ["height"] and changed.diagnostics["height"].tolist() == list(
        range(70)
    )
    assert np.array_equal(changed.averages, plain.averages)
    assert not (tmp_path / "out/result.zarr/diagnostic_depth").exists()


def test_missing_values_are_counted(spec):
    result = ergoq.run(spec | {"diagnostics": [{"kind": "height", "fault": "gaps"}]})
    assert "height has no value for 7 of 70 trajectories" in " ".join(result.warnings)


@pytest.mark.parametrize(("fault", "cause"), [("complex", "must be real"), ("short", "shape")])
def test_a_broken_contract_is_named(spec, fault, cause):
    with pytest.raises(ergoq.PluginError, match=f"height.*{cause}"):
        ergoq.run(spec | {"diagnostics": [{"kind": "height", "fault": fault}]})
