"""One draw of each finite-time case, with no settings."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import ergoq

pytestmark = pytest.mark.slow


@pytest.fixture
def cases(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return importlib.import_module("finite_time.cases")


def assert_scores(result, case, least=0.97):
    score = importlib.import_module("finite_time.truth").Score.of(result.labels, case.truth)
    assert score.f1 >= least and score.false <= 1, score
    assert set(result.structures.kind) == {"vortex"}


@pytest.mark.parametrize(
    ("make", "least"),
    [
        pytest.param(lambda cases: cases.bickley().with_losses(0.8), 0.97, id="bickley with losses"),
        pytest.param(lambda cases: cases.bickley().with_noise(0.35), 0.97, id="bickley with noise"),
        pytest.param(lambda cases: cases.bickley().some(480), 0.97, id="bickley with 480"),
        pytest.param(lambda cases: cases.gyre(), 0.97, id="gyre"),
        pytest.param(lambda cases: cases.ocean(), 0.97, id="ocean"),
        pytest.param(lambda cases: cases.ocean(1000), 0.85, id="ocean with 1000"),
        pytest.param(lambda cases: cases.turbulence(), 0.97, id="turbulence"),
    ],
)
def test_the_vortices_are_found(cases, make, least):
    case = make(cases)
    assert_scores(case.run(), case, least)


def test_the_bickley_jet_looks_the_same_from_its_vortices(cases):
    case = cases.bickley()
    at_rest, moving = case.run(), case.seen_from(travel=(40 * cases.flows.VORTEX_SPEED, 0)).run()
    assert_scores(at_rest, case)
    assert adjusted_rand_score(at_rest.labels, moving.labels) >= 0.98
    assert at_rest.structures.drift.to_numpy() == pytest.approx(cases.flows.VORTEX_SPEED, rel=0.02)


def test_the_agulhas_rings_for_any_observer_and_as_a_field(cases, shared):
    case = cases.agulhas(shared)
    at_rest = case.run()
    assert_scores(at_rest, case)
    assert adjusted_rand_score(at_rest.labels, case.seen_from(travel=(20, 8), turns=2).run().labels) >= 0.98
    assert_scores(cases.run_agulhas_as_a_field(shared), case)


def test_a_passing_eddy_is_dated(cases):
    case = cases.passing_eddy()
    result = case.run()
    assert_scores(result, case, 0.9)
    assert result.structures.loc[0, ["birth", "death"]].tolist() == pytest.approx([10, 30], abs=40 / 12)


@pytest.mark.parametrize("name", ["random_walks", "uniform_flow", "mixed_flow"])
def test_there_is_no_vortex(cases, name):
    assert (getattr(cases, name)().run().labels == -1).all()


def test_the_built_in_jet_needs_no_settings():
    structures = ergoq.run({"system": {"kind": "bickley_jet", "comoving": False}}, workers=1).structures
    assert structures.kind.tolist() == ["vortex"] * 6
    assert np.sign(structures.rotation).sum() == 0
