"""Spherical harmonics against closed forms, Gauss quadrature and the plain sum."""

import numpy as np
import pytest

import ergoq
from ergoq import Axis, InputError, ObservableBasis, StateSpace
from ergoq_plugins.bases.spherical_harmonics import SphericalHarmonics

GLOBE = StateSpace(
    axes={"lon": Axis(lower=-180, upper=180, periodic=True), "lat": Axis(lower=-90, upper=90)},
    geographic=True,
)
EXTENDED = GLOBE.model_copy(
    update={"axes": GLOBE.axes | {ergoq.TIME_AXIS: Axis(lower=0, upper=2, periodic=True)}}
)


def test_the_first_harmonics_and_their_wavenumbers():
    basis, (east, north) = SphericalHarmonics(max_degree=1), np.radians([40, -25])
    side = np.sqrt(3 / (8 * np.pi)) * np.cos(north) * np.exp(1j * east)
    expected = [np.sqrt(1 / (4 * np.pi)), side.conj(), np.sqrt(3 / (4 * np.pi)) * np.sin(north), side]
    np.testing.assert_allclose(basis.evaluate(np.array([[40.0, -25]]), GLOBE)[0], expected)
    np.testing.assert_allclose(basis.wavenumbers(GLOBE) ** 2, [0, 2, 2, 2])


def test_they_are_orthonormal():
    heights, weights = np.polynomial.legendre.leggauss(9)
    points = np.array(
        [(east, north) for north in np.degrees(np.arcsin(heights)) for east in range(0, 360, 20)]
    )
    values = SphericalHarmonics(max_degree=8).evaluate(points, GLOBE)
    gram = values.conj().T * np.repeat(weights, 18) @ values * 2 * np.pi / 18
    np.testing.assert_allclose(gram, np.eye(81), atol=1e-12)


def test_sobolev_distance_depends_only_on_the_angle_between_two_points():
    basis = SphericalHarmonics(max_degree=12)
    pairs = np.array([[[175.0, 0], [-175, 0]], [[20, 85], [200, 85]], [[3, -40], [3, -30]]])
    differences = [np.subtract(*basis.evaluate(pair, GLOBE)) for pair in pairs]
    distances = np.abs(differences) ** 2 @ (1 + basis.wavenumbers(GLOBE) ** 2) ** -1.5
    np.testing.assert_allclose(distances, distances[0])


@pytest.mark.parametrize(("box", "cycles"), [(GLOBE, 0), (EXTENDED, 2)])
@pytest.mark.parametrize("accuracy", [1e-5, 1e-9])
def test_the_fast_sum_and_the_conjugates(box, cycles, accuracy):
    basis, random = (
        SphericalHarmonics(max_degree=15, time_wavenumber=cycles, accuracy=accuracy),
        np.random.default_rng(0),
    )
    points = random.uniform(box.lower, box.upper, (3, 40, box.dimension))
    points[0, :2, 1] = 90, -90
    arguments = points, random.dirichlet(np.ones(40), (3, 2)), np.array([40, 0, 1]), box
    plain = ObservableBasis.weighted_sums(basis, *arguments)
    assert np.abs(basis.weighted_sums(*arguments) - plain).max() < accuracy / np.sqrt(4 * np.pi)
    np.testing.assert_allclose(plain[..., basis.conjugates(box)], plain.conj(), atol=1e-14)


def test_it_is_refused_off_the_sphere():
    basis = {"kind": "spherical_harmonics"}
    with pytest.raises(InputError, match="the system abc gives x, y, z"):
        ergoq.run({"system": {"kind": "abc"}, "basis": basis})
    regional = {
        "kind": "trajectories",
        "data": np.random.default_rng(0).random((30, 5, 2)),
        "geographic": True,
    }
    with pytest.raises(InputError, match=r'system\.projection = "none"'):
        ergoq.run({"system": regional, "basis": basis})
