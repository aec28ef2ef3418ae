"""Each metric against its formula, written as a plain loop."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ergoq
from ergoq.spec.model import Spec
from ergoq_plugins.bases.fourier import Fourier
from ergoq_plugins.metrics.euclidean import Euclidean
from ergoq_plugins.metrics.maximum import Maximum
from ergoq_plugins.metrics.phase_free import PhaseFree
from ergoq_plugins.metrics.sobolev import Sobolev

SQUARE = ergoq.StateSpace(axes=dict.fromkeys("xy", ergoq.Axis(lower=0, upper=1)))


def modes(*frequencies):
    return Fourier(max_wavenumber=2).modes(SQUARE, frequencies)


def rows(count, columns, seed):
    return np.random.default_rng(seed).normal(size=(count, 2 * len(columns.wavenumbers))).view(complex)


def pairwise(formula, first, second):
    return np.array([[formula(a, b) for b in second] for a in first])


def weights(columns, order):
    return (1 + 4 * np.pi**2 * (columns.wavevectors**2).sum(axis=1)) ** -float(order)


@pytest.mark.parametrize("order", [None, 0, 0.3, 1, 7.5, -2])
def test_sobolev_takes_any_order(order):
    columns = modes(0)
    first, second = rows(4, columns, 0), rows(5, columns, 1)
    factors = weights(columns, 1.5 if order is None else order)
    expected = pairwise(lambda a, b: np.sqrt(factors @ abs(a - b) ** 2), first, second)
    metric = Sobolev(order=order)
    np.testing.assert_allclose(metric.distances(first, second, columns), expected)
    np.testing.assert_allclose(cdist(*(metric.features(each, columns) for each in (first, second))), expected)


def test_euclidean_weighs_all_modes_alike():
    columns = modes(0)
    first, second = rows(4, columns, 0), rows(5, columns, 1)
    expected = pairwise(lambda a, b: np.linalg.norm(a - b), first, second)
    np.testing.assert_allclose(Euclidean().distances(first, second, columns), expected)


@pytest.mark.parametrize("count", [1, 7, 300])
def test_maximum_is_the_largest_modulus(count):
    columns = modes(0, 0.5)
    first, second = rows(3, columns, 0), rows(count, columns, 1)
    expected = abs(first[:, None] - second).max(axis=2)
    np.testing.assert_allclose(Maximum().distances(first, second, columns), expected)


def test_phase_free_is_the_least_distance_over_a_phase_for_each_frequency():
    columns = modes(0, 0.5, 0.25)
    first, second = rows(3, columns, 0), rows(4, columns, 1)
    turns = np.exp(2j * np.pi * np.arange(20_000) / 20_000)[:, None]

    def least(a, b):
        a, b, factors = (each.reshape(3, -1) for each in (a, b, weights(columns, 1.5)))
        turned = sum((abs(a[n] - turns * b[n]) ** 2 @ factors[n]).min() for n in (1, 2))
        return np.sqrt(abs(a[0] - b[0]) ** 2 @ factors[0] + turned)

    expected = pairwise(least, first, second)
    np.testing.assert_allclose(PhaseFree().distances(first, second, columns), expected, rtol=1e-6)


def test_phase_free_joins_the_islands_of_a_chain_that_sobolev_tells_apart():
    result = ergoq.run(
        {
            "system": {"kind": "standard_map", "epsilon": 0.12},
            "initial_conditions": {"kind": "points", "values": [[0, 0.5], [0.5, 0.5], [0.5, 0.05]]},
            "basis": {"max_wavenumber": 3},
            "averager": {"kind": "harmonic", "frequency": 0.5, "duration": 2000},
        },
        workers=1,
    )
    apart, joined = (
        metric.distances(result.averages[:1], result.averages, result.modes)[0]
        for metric in (Sobolev(), PhaseFree())
    )
    assert apart[1] == pytest.approx(2 * apart[2], rel=0.01)
    assert joined[1] < 1e-4 * apart[1]
    assert joined[2] == pytest.approx(apart[2], rel=0.01)


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ({"kind": "phase_free"}, "'phase_free'.*'ergodic'"),
        ({"kind": "sobolev", "order": 500}, "metric.order"),
        ({"kind": "sobolev", "order": -500}, "metric.order"),
    ],
)
def test_refusals(metric, message):
    with pytest.raises(ergoq.InputError, match=message):
        Spec.load({"system": {"kind": "abc"}, "metric": metric})
