"""The compiled passes over samples and modes, against the same written out in NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ergoq
from ergoq import Status
from ergoq.analysis.invariant_sets.nearest import nearest
from ergoq.orbits import scans
from ergoq.orbits.observation import observe
from ergoq.orbits.timescales import embedded


def complex_normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def norms(values, weights):
    return [abs(values).max(axis=1), np.sqrt(abs(values) ** 2 @ weights)]


@pytest.mark.parametrize("modes", [1, 8, 45])
def test_the_norms_of_a_combination_of_sums(modes):
    random = np.random.default_rng(modes)
    sums, factors, weights = (
        complex_normal(random, 4, 2, modes),
        random.normal(size=(4, 2)),
        random.random(modes),
    )
    expected = norms(np.einsum("bc,bcm->bm", factors, sums), weights)
    np.testing.assert_allclose(ergoq.mode_norms(sums, factors, weights), expected, rtol=1e-13)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 1e-6), (complex, 1e-14)])
def test_averages_move_by_their_shares(dtype, tolerance, order):
    random = np.random.default_rng(0)
    before, sums = complex_normal(random, 3, 21).astype(dtype), complex_normal(random, 3, 2, 21)[:, 1]
    masses, shares, weights = np.array([2.0, 3.0, 0.0]), np.array([0.25, 1, 0]), random.random(21)
    averages = before.copy(order)
    lengths = ergoq.move_averages(averages, sums, masses, shares, weights)
    way = np.r_[sums[:2] / masses[:2, None] - before[:2], np.zeros((1, 21))]
    np.testing.assert_allclose(averages, before + shares[:, None] * way, atol=tolerance)
    np.testing.assert_allclose(lengths, norms(way, weights), rtol=1e-13)


@pytest.mark.parametrize("dimension", [1, 3, 11])
def test_a_trajectory_ends_before_its_first_point_outside(dimension):
    random = np.random.default_rng(dimension)
    points, counts = random.random((200, 100, dimension)), random.integers(0, 101, 200)
    exits, causes = random.integers(0, 100, 200), random.choice([-0.1, 1.1, np.nan, np.inf], 200)
    points[np.arange(200), exits, random.integers(0, dimension, 200)] = causes
    points[exits < 90, 95] = np.nan
    found, status = counts.copy(), np.zeros(200, np.int8)
    scans.cut_at_exit(points, np.zeros(dimension), np.ones(dimension), found, status)
    np.testing.assert_array_equal(found, np.minimum(counts, exits))
    reasons = np.where(np.isfinite(causes), Status.ESCAPED, Status.FAILED)
    np.testing.assert_array_equal(status, np.where(exits < counts, reasons, Status.RUNNING))


def test_one_bad_number_is_found_anywhere():
    assert scans.all_finite(np.full(70, np.finfo(float).max))
    for place in range(70):
        values = np.ones(70)
        values[place] = [np.nan, np.inf, -np.inf][place % 3]
        assert not scans.all_finite(values)


@pytest.mark.parametrize("dimension", [2, 11])
def test_kept_samples_span_the_trajectory_however_it_is_cut(dimension):
    times = np.arange(1000.0)
    points = times[:, None] + np.arange(dimension) / 16

    def kept(cuts):
        slots = np.full((1, 30, dimension), np.nan, np.float32), np.full((1, 30), np.nan)
        places = np.zeros((1, 3), np.int64)
        for some, when in zip(np.split(points, cuts), np.split(times, cuts), strict=True):
            scans.keep(some[None], when[None], np.array([len(when)]), np.array([0]), *slots, places)
        return slots[0][0], slots[1][0]

    states, moments = kept([])
    np.testing.assert_array_equal(states, moments[:, None] + np.arange(dimension) / 16)
    # 30 slots hold 1000 samples at one in 64.
    np.testing.assert_array_equal(moments[:15] // 64, np.arange(15))
    assert moments[0] == 0 and np.isnan(moments[16:]).all()
    np.testing.assert_array_equal(kept([1, 30, 31, 500])[0], states)


def test_an_orbit_that_ends_a_stretch_far_outside_has_escaped():
    class Doubling(ergoq.Map):
        def space(self):
            return ergoq.StateSpace(axes={"x": {"lower": 0, "upper": 1}}, discrete=True)

        def dynamics(self):
            return ergoq.Equations({"x": "2*x"})

    system, states = Doubling(kind="doubling"), 1.5 * 2.0 ** np.array([[-97], [-88]])
    seen = observe(system, system.space(), states, np.arange(100.0), np.arange(2), clamp=True)
    assert seen.status.tolist() == [Status.RUNNING, Status.ESCAPED]
    assert seen.counts.tolist() == [100, 88]


def test_periodic_axes_become_circles_of_length_one():
    axes = {"x": {"lower": -1, "upper": 3, "periodic": True}, "y": {"lower": 0, "upper": 2}}
    points = np.random.default_rng(0).uniform(-9, 9, (3, 7, 2))
    circle = np.exp(2j * np.pi * (points[..., 0] + 1) / 4) / (2 * np.pi)
    expected = np.stack([points[..., 1] / 2, circle.real, circle.imag], axis=-1)
    np.testing.assert_allclose(embedded(points, ergoq.StateSpace(axes=axes)), expected, atol=1e-15)


@pytest.mark.parametrize("size", [1, 1e-7])
def test_the_nearest_points_are_found_at_any_scale(size):
    others = 0.7 + size * np.random.default_rng(0).random((100, 3))
    distances = cdist(others[:45], others) + np.where(np.eye(45, 100), np.inf, 0)
    places, found = nearest(others[:45], others, excluded=np.arange(45))
    np.testing.assert_array_equal(places, distances.argmin(axis=1))
    np.testing.assert_allclose(found, distances.min(axis=1), rtol=1e-13)
    np.testing.assert_array_equal(nearest(others[:45], others)[0], np.arange(45))


@pytest.mark.slow
def test_a_run_of_equations_does_not_import_numba():
    script = """
import sys, ergoq
ergoq.run({"system": {"kind": "standard_map"}, "initial_conditions": {"count": 100}})
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"False"]
