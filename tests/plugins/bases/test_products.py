"""The fast transform against sums written out here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ergoq import Axis, InputError, StateSpace
from ergoq.transform import last_axis, program
from ergoq_plugins.bases.cosine import Cosine
from ergoq_plugins.bases.fourier import Fourier


def box_of(dimension):
    return StateSpace(axes={f"x{i}": Axis(lower=-1 - i, upper=2, periodic=i == 1) for i in range(dimension)})


def plain_values(basis, points, box):
    angles = np.pi * ((points - box.lower) / (box.upper - box.lower))[:, None] * basis.wavevectors(box)
    factors = np.exp(2j * angles)
    if basis.kind == "cosine":
        factors = np.where(
            box.periodic, factors, np.cos(angles) * np.where(basis.wavevectors(box), 2**0.5, 1)
        )
    return factors.prod(axis=2) * (2 * np.pi) ** (-box.dimension / 2)


@pytest.mark.parametrize("accuracy", [1e-3, 5e-5, 1e-5, 1e-10, 0])
@pytest.mark.parametrize("cutoffs", [[40], [9, 0], [20, 31], [10, 10, 10], [3, 4, 2, 1]], ids=str)
@pytest.mark.parametrize("kind", [Fourier, Cosine])
def test_the_stated_accuracy_holds_even_for_single_points_and_corners(kind, cutoffs, accuracy):
    basis, box = kind(max_wavenumber=cutoffs, accuracy=accuracy), box_of(len(cutoffs))
    points = np.r_[
        np.random.default_rng(0).uniform(box.lower, box.upper, (30, len(cutoffs))), [box.lower, box.upper]
    ]
    sums = basis.weighted_sums(points[:, None], np.ones((1, 1, 1)), np.ones(len(points), int), box)[:, 0]
    assert abs(sums - plain_values(basis, points, box)).max() <= max(accuracy, 1e-13) * (2 * np.pi) ** (
        -len(cutoffs) / 2
    )


@pytest.mark.parametrize("vector_bytes", [32, 64])
@pytest.mark.parametrize(
    ("kind", "cutoffs", "accuracy"), [(Fourier, [4, 2, 9], 5e-5), (Cosine, [5, 20], 1e-9)]
)
def test_the_grids_for_other_processors_are_as_accurate(vector_bytes, kind, cutoffs, accuracy, monkeypatch):
    monkeypatch.setattr(last_axis, "vector_bytes", lambda: vector_bytes)
    monkeypatch.setattr(program, "_compile", program._compile.__wrapped__)
    test_the_stated_accuracy_holds_even_for_single_points_and_corners(kind, cutoffs, accuracy)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 200), st.booleans())
def test_weights_counts_and_padding(seed, dimension, length, shared):
    random, basis, box = (
        np.random.default_rng(seed),
        Fourier(max_wavenumber=3, accuracy=1e-5),
        box_of(dimension),
    )
    points, counts = (
        random.uniform(box.lower, box.upper, (3, length, dimension)),
        random.integers(0, length + 1, 3),
    )
    weights = random.normal(size=(1 if shared else 3, 2, length)) * (random.random(length) < 0.8)
    for row, count in enumerate(counts):
        points[row, count:] = np.nan
    sums = basis.weighted_sums(points, weights, counts, box)
    for row, count in enumerate(counts):
        own = weights[0 if shared else row, :, :count]
        error = abs(sums[row] - own @ plain_values(basis, points[row, :count], box)).max(axis=1)
        assert (error <= 1e-5 * abs(own).sum(axis=1) * (2 * np.pi) ** (-dimension / 2)).all()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("period", "radius"), [(1, 0), (2, 0), (3, 0), (65, 0), (1, 3e-5), (1, 2e-4), (1, 3e-3), (1, 0.1)]
)
def test_rounding_does_not_pile_up_on_or_near_a_periodic_orbit(period, radius, dimension):
    basis, box = Fourier(max_wavenumber=10, accuracy=1e-5), box_of(dimension)
    orbits = np.random.default_rng(2).uniform(box.lower + 0.5, box.upper - 0.5, (8, period, dimension))
    circling = (
        radius * (box.upper - box.lower) * np.sin(0.7 * np.arange(16380)[:, None] + np.arange(dimension))
    )
    given = (
        np.tile(orbits, (1, 16380 // period, 1)) + circling,
        np.full((1, 1, 16380), 1 / 16380),
        np.full(8, 16380),
        box,
    )
    error = basis.weighted_sums(*given) - basis.replace(accuracy=1e-10).weighted_sums(*given)
    assert abs(error).max() <= 1e-5 * (2 * np.pi) ** (-dimension / 2)


@pytest.mark.parametrize("kind", [Fourier, Cosine])
def test_the_functions_are_orthogonal_laplace_eigenfunctions(kind):
    basis = kind(max_wavenumber=3)
    box = StateSpace(axes={"x": Axis(lower=0, upper=1), "y": Axis(lower=0, upper=1, periodic=True)})
    grid = (np.indices((16, 16)).reshape(2, -1).T + 0.5) / 16
    values = basis.evaluate(grid, box)
    np.testing.assert_allclose(
        values.conj().T @ values * (2 * np.pi / 16) ** 2, np.eye(basis.size(box)), atol=1e-12
    )
    around = sum(basis.evaluate(grid + shift, box) for shift in 1e-4 * np.r_[np.eye(2), -np.eye(2)])
    np.testing.assert_allclose((4 * values - around) / 1e-8, basis.wavenumbers(box) ** 2 * values, atol=1e-3)
    np.testing.assert_allclose(values[:, basis.conjugates(box)], values.conj(), atol=1e-14)


@pytest.mark.parametrize("cutoffs", [[9, 0], [0, 9], [9, 1], [1, 9], [1, 1, 3]], ids=str)
def test_rounding_does_not_pile_up_on_an_orbit_along_one_axis(cutoffs):
    basis, box = Fourier(max_wavenumber=cutoffs, accuracy=1e-5), box_of(len(cutoffs))
    points = (
        np.random.default_rng(0).uniform(box.lower, box.upper, (4, 1, len(cutoffs))).repeat(16380, axis=1)
    )
    for path, axis in zip(points, [0, 0, -1, -1], strict=True):
        path[:, axis] = box.lower[axis] + (0.618034 * np.arange(16380)) % 1 * (box.upper - box.lower)[axis]
    sums = basis.weighted_sums(points, np.full((1, 1, 16380), 1 / 16380), np.full(4, 16380), box)[:, 0]
    expected = [plain_values(basis, path, box).mean(axis=0) for path in points]
    assert abs(sums - expected).max() <= 1e-5 * (2 * np.pi) ** (-len(cutoffs) / 2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_sum_has_the_same_bits_beside_any_rows_and_sets_of_weights(dimension):
    random, basis, box = np.random.default_rng(0), Fourier(max_wavenumber=3, accuracy=1e-5), box_of(dimension)
    points, counts = random.uniform(box.lower, box.upper, (4, 300, dimension)), np.array([300, 64, 0, 131])
    weights = random.normal(size=(4, 5, 300))
    weights[:, 1, :200] = weights[:, 2] = 0
    together = basis.weighted_sums(points, weights, counts, box)
    for row, channel in np.ndindex(4, 5):
        length = counts[row]
        own = points[None, row, :length], weights[None, row, None, channel, :length], counts[None, row]
        np.testing.assert_array_equal(basis.weighted_sums(*own, box)[0, 0], together[row, channel])
    assert not together[2].any() and not together[:, 2].any()


@pytest.mark.parametrize(
    ("points", "weights", "counts"),
    [((2, 9, 3), (1, 1, 9), [9, 9]), ((3, 9, 2), (2, 1, 9), [9, 9, 9]), ((1, 9, 2), (1, 1, 9), [10])],
)
def test_arrays_that_do_not_fit_are_refused(points, weights, counts):
    with pytest.raises(InputError, match="expected points"):
        Fourier(max_wavenumber=3).weighted_sums(np.zeros(points), np.ones(weights), counts, box_of(2))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_the_stated_accuracy_holds_for_any_modes(seed):
    random = np.random.default_rng(seed)
    dimension = 1 + seed % 5
    cutoffs = random.integers(0, [300, 70, 14, 5, 3][dimension - 1], dimension).tolist()
    accuracy = 10 ** random.choice([random.uniform(-11, -5), random.uniform(-5, -2)])
    basis, box = [Fourier, Cosine][seed % 2](max_wavenumber=cutoffs, accuracy=accuracy), box_of(dimension)
    points = np.r_[random.uniform(box.lower, box.upper, (20, dimension)), [box.lower, box.upper]]
    sums = basis.weighted_sums(points[:, None], np.ones((1, 1, 1)), np.ones(22, int), box)[:, 0]
    assert abs(sums - plain_values(basis, points, box)).max() <= accuracy * (2 * np.pi) ** (-dimension / 2)
