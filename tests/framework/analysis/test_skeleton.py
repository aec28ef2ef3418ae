"""Pieces and skeletons of clouds whose shape is known by construction."""

import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

from ergoq import Embedded, Quotient, skeletonise
from ergoq.analysis.skeleton.parts import count_parts

SEEDS = range(5)


def skeleton_of(points, **facts):
    quotient = Quotient.from_features(points)
    vars(quotient).update(facts)
    return skeletonise(quotient, Embedded(points, np.ones(points.shape[1])))


def shape(skeleton):
    return tuple(count_parts(skeleton.graph).values())


def star(random, arms, count=600, hole=0.0, noise=0.0):
    arm, radius = random.integers(arms, size=count), random.uniform(hole, 1, count)
    points = np.eye(8)[arm] * radius[:, None]
    return points + noise * random.normal(size=points.shape), arm, radius


@pytest.mark.parametrize("count", [30, 200, 2000])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_curve_of_uneven_density_is_one_branch(seed, count):
    along = np.random.default_rng(seed).beta(1, 2, count)
    found = skeleton_of(np.c_[np.cos(3 * along), np.sin(3 * along), along])
    assert shape(found) == (1, 1, 0, 0)
    assert set(found.pieces) == {0}
    assert abs(spearmanr(along, found.branch_coordinates).statistic) > 0.999


@pytest.mark.parametrize("seed", SEEDS)
def test_a_circle_is_a_loop(seed):
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi, 300)
    found = skeleton_of(np.c_[np.cos(angle), np.sin(angle)])
    assert shape(found) == (1, 1, 0, 1)
    turns = np.exp(2j * np.pi * found.branch_coordinates)
    assert max(abs(np.mean(turns * np.exp(sense * 1j * angle))) for sense in (1, -1)) > 0.999


@pytest.mark.parametrize(("hole", "noise"), [(0, 0), (0, 0.01), (0.25, 0), (0.25, 0.01)])
@pytest.mark.parametrize("arms", [3, 5])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_star_has_one_junction_even_if_its_middle_is_missing(seed, arms, hole, noise):
    points, arm, radius = star(np.random.default_rng(seed), arms, hole=hole, noise=noise)
    found = skeleton_of(points)
    assert shape(found) == (1, arms, 1, 0)
    assert adjusted_rand_score(arm, found.branches) > 0.85
    # A branch is measured from its free end.
    assert spearmanr(radius, found.branch_coordinates).statistic < -0.98


def test_two_families_that_point_at_one_place_stay_apart():
    points, arm, _ = star(np.random.default_rng(0), 2, hole=0.4)
    assert shape(found := skeleton_of(points)) == (2, 2, 0, 0)
    assert adjusted_rand_score(arm, found.pieces) == 1


def test_a_hole_in_a_line_does_not_make_two_structures():
    along = np.random.default_rng(0).random(1000)
    along = along[abs(along - 0.5) > 0.04]
    found = skeleton_of(np.c_[along, along**2])
    assert shape(found) == (1, 1, 0, 0)
    assert set(found.pieces) == {0}


@pytest.mark.parametrize("dimension", [2, 3, 30])
@pytest.mark.parametrize("seed", SEEDS)
def test_noise_is_one_set(seed, dimension):
    found = skeleton_of(np.random.default_rng(seed).normal(size=(500, dimension)))
    assert shape(found) == (1, 0, 0, 0)
    assert set(found.pieces) <= {0, -1}


def test_structure_below_the_errors_is_none():
    points = star(np.random.default_rng(0), 3, hole=0.5)[0]
    assert set(skeleton_of(points, errors=np.full(len(points), 10.0)).pieces) == {0}


@pytest.mark.parametrize("count", [500, 20_000])
def test_a_rare_set_is_a_structure_and_a_lone_point_is_none(count):
    truth = np.repeat([0, 1, 2, 3], [count, count, 5, 1])
    found = skeleton_of(np.eye(4)[truth] + 0.005 * np.random.default_rng(0).normal(size=(len(truth), 4)))
    assert adjusted_rand_score(truth, found.pieces) == 1
    assert found.pieces[-1] == -1


def test_in_a_finite_time_dense_sets_float_in_a_background():
    random, truth = np.random.default_rng(0), np.repeat([-1, 0, 1], [600, 200, 200])
    cores = 0.25 + truth[:, None] / 2 + 0.005 * random.normal(size=(1000, 3))
    found = skeleton_of(np.where(truth[:, None] < 0, random.random((1000, 3)), cores), limit=False)
    assert adjusted_rand_score(truth, found.pieces) > 0.9
    assert np.mean(found.pieces[truth < 0] == -1) > 0.9


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("spread", [0, 1])
def test_a_few_points_are_one_piece(count, spread):
    found = skeleton_of(spread * np.random.default_rng(0).random((count, 2)))
    assert set(found.pieces) == {0}


def test_neither_units_nor_features_matter():
    points = star(np.random.default_rng(0), 3, hole=0.2)[0]
    bare = Quotient.from_distances(1e-7 * Quotient.from_features(points).distances())
    assert np.array_equal(
        skeletonise(bare, Embedded(points, np.ones(8))).branches, skeleton_of(points).branches
    )
