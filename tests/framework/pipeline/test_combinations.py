"""Every combination of the five interfaces either runs, or is refused at validation with the reason."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ergoq
from ergoq.registry import Registry
from ergoq.spec.model import Spec

COUNT = 16
_T = np.arange(0, 12.1, 0.5)
_GRID = np.linspace(0, 1, 9)
_X, _Y = np.meshgrid(_GRID, _GRID)
_FIELD = {"u": -np.sin(np.pi * _X) * np.cos(np.pi * _Y), "v": np.cos(np.pi * _X) * np.sin(np.pi * _Y)}
_UNIT = {"lower": -1, "upper": 1}


def tracks(names, scale):
    parts = [
        pd.DataFrame(
            {"id": n, "t": _T, names[0]: scale * np.cos(_T + n), names[1]: scale * (n - 8) / 20 * np.sin(_T)}
        )
        for n in range(COUNT)
    ]
    return {"kind": "trajectories", "data": pd.concat(parts)}


SYSTEMS = {
    "flow": {"kind": "duffing"},
    "forced": {"kind": "double_gyre"},
    "aperiodic": {"kind": "bickley_jet"},
    "map": {"kind": "standard_map"},
    "poincare": {"kind": "poincare", "system": {"kind": "double_gyre"}},
    "output": {"kind": "output", "system": {"kind": "abc"}, "axes": {"x": _UNIT}, "outputs": {"x": "sin(y)"}},
    "tracks": tracks("xy", 1),
    "globe": tracks(["lon", "lat"], 170),
    "velocity": {
        "kind": "velocity",
        "data": xr.Dataset(
            {name: (("y", "x"), each) for name, each in _FIELD.items()}, {"x": _GRID, "y": _GRID}
        ),
    },
}
OPTIONS = {
    ("basis", "fourier"): {"max_wavenumber": 2},
    ("basis", "cosine"): {"max_wavenumber": 2},
    ("basis", "sampled"): {"count": 8},
    ("basis", "expressions"): {"functions": ["x", "cos(3*x)"]},
    ("averager", "harmonic"): {"frequency": 0.25},
}


def kinds(table):
    known = Registry.installed().classes[table]
    return sorted(kind for kind, model in known.items() if model.__module__.startswith("ergoq_plugins."))


def combinations():
    """All are slow but a few, in which every component occurs."""
    everything = itertools.product(SYSTEMS, *map(kinds, ("basis", "averager", "metric", "embedding")))
    return [pytest.param(*each, marks=[pytest.mark.slow] * (n % 13 > 0)) for n, each in enumerate(everything)]


@pytest.mark.parametrize(("system", "basis", "averager", "metric", "embedding"), combinations())
def test_it_runs_or_is_refused_with_the_reason(system, basis, averager, metric, embedding):
    chosen = {"basis": basis, "averager": averager, "metric": metric, "embedding": embedding}
    tables = {table: {"kind": kind} | OPTIONS.get((table, kind), {}) for table, kind in chosen.items()}
    tables["averager"] |= {"duration": 12}
    tables["system"] = SYSTEMS[system]
    if SYSTEMS[system]["kind"] != "trajectories":
        tables["initial_conditions"] = {"kind": "uniform", "count": COUNT}
    expected = {
        "spherical_harmonics": basis == "spherical_harmonics" and system != "globe",
        "unknown name 'x'": basis == "expressions" and system == "globe",
        "phase_free": metric == "phase_free" and averager == "ergodic",
    }
    try:
        spec = Spec.load(tables)
    except ergoq.InputError as refusal:
        assert any(applies and reason in str(refusal) for reason, applies in expected.items()), refusal
        return
    assert not any(expected.values())
    result = ergoq.run(spec, workers=1)
    assert set(result.status) == {"complete"}
    assert np.isfinite(result.averages).all()
    assert np.isfinite(result.coordinates).all()
    assert result.labels.max() + 1 == result.choices["clustering.clusters"]["value"]
