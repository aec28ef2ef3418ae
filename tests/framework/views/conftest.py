"""Small saved runs, loaded again as a later session would."""

import functools

import pytest

import ergoq

SPECS = {
    "abc": {
        "system": {"kind": "abc"},
        "initial_conditions": {"count": 300},
        "basis": {"max_wavenumber": 2},
        "averager": {"duration": 1500, "window": "bump"},
        "clustering": {"kind": "kmeans", "clusters": 7},
    },
    "hill": {
        "system": {"kind": "hill_vortex", "c": 0.3, "epsilon": 0.05},
        "initial_conditions": {"count": 100},
        "basis": {"max_wavenumber": 2},
        "averager": {"duration": 400},
        "clustering": {"kind": "kmeans", "clusters": 2},
    },
    "duffing": {"system": {"kind": "duffing"}, "initial_conditions": {"count": 400}},
}


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    @functools.cache
    def saved(name):
        folder = tmp_path_factory.mktemp(name)
        ergoq.run(SPECS[name], folder, report=False, workers=1)
        return ergoq.load(folder)

    return saved
