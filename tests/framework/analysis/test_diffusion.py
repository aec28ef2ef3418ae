"""Diffusion maps, against the authors' demo, closed forms, and the dense route."""

import json

import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import ergoq
from ergoq import DiffusionMap, Quotient, diffusion_map
from ergoq.neighbors import search_exactly, search_trees


def blobs(sizes, seed=0, spread=0.05, dimension=6):
    random, labels = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    return np.eye(dimension)[labels] + spread * random.normal(size=(len(labels), dimension)), labels


def test_the_authors_demo_is_met(root):
    table = np.genfromtxt(root / "tests/reference/diffusion_points.csv", delimiter=",", names=True)
    expected = json.loads((root / "tests/reference/diffusion_expected.json").read_text())
    modes = [name for name in table.dtype.names if name.startswith("chi")]
    points = np.column_stack([table[name] for name in table.dtype.names if name not in modes])
    found = diffusion_map(Quotient.from_features(points), 6, neighbors=10)
    assert found.bandwidth == pytest.approx(expected["h"], abs=1e-8)
    assert found.eigenvalues == pytest.approx(expected["eigenvalues"], abs=1e-8)
    for name, own in zip(modes, (found.coordinates / found.eigenvalues).T, strict=True):
        assert min(abs(own - sign * table[name]).max() for sign in (1, -1)) < 1e-8


def test_on_a_circle_the_modes_are_those_of_heat_flow_whatever_the_density():
    share = np.arange(1200) / 1200
    angles = 2 * np.pi * share + 0.6 * np.sin(2 * np.pi * share)
    found = diffusion_map(Quotient.from_features(np.c_[np.cos(angles), np.sin(angles)]), 6, bandwidth=1e-3)
    assert -np.log(found.eigenvalues) / 1e-3 == pytest.approx([1, 1, 4, 4, 9, 9], rel=0.01)


@pytest.mark.parametrize("exact", [True, False])
def test_a_graph_that_falls_apart_still_tells_every_part(exact):
    points, labels = blobs([40, 30, 20, 10, 5], spread=1e-3)
    found = diffusion_map(Quotient.from_features(points), 2, bandwidth=1e-4, exact=exact)
    assert found.eigenvalues == pytest.approx([1, 1])
    assert (
        adjusted_rand_score(
            labels, np.unique(found.coordinates.round(6), axis=0, return_inverse=True)[1].ravel()
        )
        == 1
    )


def test_outliers_set_the_papers_bandwidth_but_not_the_default():
    line = np.c_[np.random.default_rng(0).random(500), np.zeros(500)]
    spoilt = np.r_[line, [[0, 5], [3, -4], [9, 9]]]
    clean, robust = (diffusion_map(Quotient.from_features(each), 3) for each in (line, spoilt))
    assert robust.bandwidth == pytest.approx(clean.bandwidth, rel=0.1)
    assert abs(spearmanr(robust.coordinates[:500, 0], line[:, 0]).statistic) > 0.9999
    assert diffusion_map(Quotient.from_features(spoilt), 3, neighbors=10).bandwidth > 1000 * clean.bandwidth


@pytest.mark.parametrize("seed", range(3))
def test_landmarks_agree_with_the_dense_route_and_keep_a_rare_structure(seed):
    points, labels = blobs([900, 600, 300, 12], seed, spread=0.12)
    dense, sparse = (
        diffusion_map(Quotient.from_features(points), 3, neighbors=10, exact=each) for each in (True, False)
    )
    assert sparse.eigenvalues == pytest.approx(dense.eigenvalues, rel=0.005)
    assert (
        adjusted_rand_score(labels, KMeans(4, n_init=10, random_state=0).fit_predict(sparse.coordinates))
        > 0.99
    )


def test_trees_find_nearly_all_the_true_neighbours():
    points = blobs([2000, 1000], spread=0.2)[0]
    true = search_exactly(Quotient.from_features(points).between, 3000, np.arange(3000), 10)
    found = search_trees(points, 10, np.random.default_rng(0))
    assert np.mean(found[0][:, :, None] == true[0][:, None]) * 10 > 0.95
    assert (found[1] >= true[1] - 1e-9).all()


@parametrize_with_checks([DiffusionMap(2)])
def test_scikit_learn_accepts_the_transformer(estimator, check):
    check(estimator)


def test_the_transformer_gives_its_training_points_their_own_coordinates():
    points = blobs([60, 40], spread=0.3)[0]
    fitted = DiffusionMap(3).fit(points)
    assert fitted.transform(points) == pytest.approx(fitted.embedding_, abs=1e-9)


def test_a_run_takes_either_route_to_the_same_structures():
    spec = {
        "system": {"kind": "duffing"},
        "initial_conditions": {"count": 600},
        "embedding": {"neighbors": 10},
        "clustering": {"kind": "kmeans", "clusters": 3},
    }
    dense, sparse = (
        ergoq.run(spec, overrides={"embedding.route": route}) for route in ("dense", "landmarks")
    )
    assert "landmarks give" in sparse.choices["embedding.route"]["reason"]
    assert sparse.eigenvalues[:4] == pytest.approx(dense.eigenvalues[:4], rel=0.02)
    assert adjusted_rand_score(dense.labels, sparse.labels) >= 0.98
