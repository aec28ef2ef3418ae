"""Distances, nearest points and spanning trees, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import ergoq
from ergoq.neighbors import furthest_first, nearest_among, nearest_by_products, spanning_tree
from ergoq.parallel import using_threads


@pytest.mark.parametrize("count", [1, 7, 900])
def test_distances_are_symmetric_and_have_the_same_bits_on_any_threads(count):
    points = np.random.default_rng(count).normal(100, 1, (count, 20))
    points[-1] = points[0]
    found = []
    for threads in (1, 3):
        with using_threads(threads):
            found.append(ergoq.euclidean_distances(points, points))
    np.testing.assert_array_equal(found[0], found[1].T)
    np.testing.assert_allclose(found[0], cdist(points, points), rtol=1e-12)
    np.testing.assert_allclose(
        ergoq.euclidean_distances(points, points[::2]), cdist(points, points[::2]), rtol=1e-12
    )


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_the_spanning_tree_is_as_short_as_scipys(random_seed, count):
    points = np.random.default_rng(random_seed).random((count, 2))
    distances = cdist(points, points)
    edges = spanning_tree(distances.__getitem__, count)
    assert {0, *(end for *_, end in edges)} == set(range(count))
    assert [length for length, *_ in edges] == [distances[first, second] for _, first, second in edges]
    assert sum(length for length, *_ in edges) == pytest.approx(minimum_spanning_tree(distances).sum())


@pytest.mark.parametrize("count", [0, 5, 2500])
def test_the_nearest_is_found_from_features_or_from_distances(count):
    random = np.random.default_rng(count)
    points = random.normal(size=(2500, 6))
    rows, targets = random.permutation(2500)[:count], random.permutation(2500)[:300]
    distances = cdist(points, points)
    for quotient in (ergoq.Quotient.from_features(points), ergoq.Quotient.from_distances(distances)):
        places, gaps = nearest_among(quotient, rows, targets)
        np.testing.assert_allclose(gaps, distances[np.ix_(rows, targets)].min(axis=1), atol=1e-4)
        np.testing.assert_allclose(gaps, distances[rows, targets[places]], atol=1e-4)


def test_a_point_is_not_its_own_nearest():
    points = np.random.default_rng(0).normal(size=(1500, 10))
    expected = (cdist(points, points) + np.diag(np.full(1500, np.inf))).argmin(axis=1)
    np.testing.assert_array_equal(nearest_by_products(points, points), expected)


def test_furthest_first_goes_on_from_earlier_picks():
    places = np.array([[0.0], [1], [4], [10]])
    picked, widest = furthest_first(cdist(places, places), 2, gaps=abs(places[:, 0] - 9))
    assert (picked.tolist(), widest) == ([0, 2], 1)
