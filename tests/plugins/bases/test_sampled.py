"""Sampled wavevectors against the whole box of them."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq.spec.model import Spec
from ergoq_plugins.bases.fourier import Fourier
from ergoq_plugins.bases.sampled import Sampled
from ergoq_plugins.metrics.euclidean import Euclidean
from ergoq_plugins.metrics.sobolev import Sobolev


def cube(dimension):
    return ergoq.StateSpace(axes={f"x{n}": ergoq.Axis(lower=-1, upper=2) for n in range(dimension)})


def square_distance(basis, metric, box):
    """Between two measures of three atoms each."""
    atoms = np.random.default_rng(0).uniform(0, 1, (2, 3, box.dimension))
    first, second = (basis.evaluate(each, box).mean(axis=0)[None] for each in atoms)
    return metric.distances(first, second, basis.modes(box))[0, 0] ** 2


@pytest.mark.parametrize("metric", [Sobolev(), Sobolev(order=1), Euclidean()])
def test_the_squared_distance_has_no_bias(metric):
    box = cube(4)
    whole = square_distance(Fourier(max_wavenumber=2), metric, box)
    draws = [Sampled(count=40, max_wavenumber=2, random_seed=seed) for seed in range(500)]
    ratios = np.array([square_distance(basis, metric, box) for basis in draws]) / whole
    assert abs(ratios.mean() - 1) < 3.5 * ratios.std() / len(ratios) ** 0.5 < 0.1


def test_the_default_count_is_within_two_per_cent_in_six_dimensions():
    box = cube(6)
    whole = square_distance(Fourier(max_wavenumber=3), Sobolev(), box)
    for seed in range(5):
        sampled = square_distance(Sampled(max_wavenumber=3, random_seed=seed), Sobolev(), box)
        assert np.sqrt(sampled / whole) == pytest.approx(1, abs=0.02)


def test_a_count_that_covers_the_box_gives_every_mode_once():
    box, cutoffs = cube(3), [2, 0, 3]
    basis, whole = Sampled(max_wavenumber=cutoffs), Fourier(max_wavenumber=cutoffs).wavevectors(box)
    assert sorted(basis.wavevectors(box).tolist()) == [k for k in whole.tolist() if any(k)]
    np.testing.assert_array_equal(basis.modes(box).multiplicities, 1)


@pytest.mark.parametrize("dimension", [1, 3, 7, 40, 100])
def test_the_fast_sums_are_the_plain_ones(dimension):
    box, basis, generator = cube(dimension), Sampled(count=300), np.random.default_rng(dimension)
    points, weights = generator.uniform(-1, 2, (3, 300, dimension)), generator.normal(size=(3, 2, 300))
    counts, size = np.array([300, 0, 131]), (2 * np.pi) ** (-dimension / 2)
    assert len(np.unique(basis.wavevectors(box), axis=0)) == basis.size(box)
    plain = ergoq.ObservableBasis.weighted_sums(basis, points, weights, counts, box)
    fast = basis.weighted_sums(points, weights, counts, box)
    np.testing.assert_allclose(fast / size, plain / size, atol=1e-10)
    np.testing.assert_array_equal(fast[..., basis.conjugates(box)], fast.conj())


def wells(dimension):
    """The first axis falls into one of two wells, and the others decay."""
    equations = {f"x{n}": f"-x{n}" for n in range(dimension)} | {"x0": "x0 - x0**3"}
    return {
        "kind": "ode",
        "axes": {name: {"lower": -1.5, "upper": 1.5} for name in equations},
        "equations": equations,
    }


@pytest.mark.parametrize("dimension", [8, 40])
def test_it_is_the_default_in_many_dimensions_and_finds_the_basins(dimension, tmp_path):
    spec = {"system": wells(dimension), "initial_conditions": {"count": 60}, "averager": {"duration": 200}}
    ergoq.run(spec, tmp_path, workers=1, report=False)
    result = ergoq.load(tmp_path)
    assert result.spec["basis"]["kind"] == "sampled"
    assert adjusted_rand_score(result.initial_states[:, 0] > 0, result.labels) == 1
    assert np.max(result.modes.multiplicities) > 1


def test_beyond_its_reach_it_names_the_way_out():
    with pytest.raises(ergoq.InputError, match=r'101 axes.*"output"'):
        Spec.load({"system": wells(101)})
