"""The partial quotient, the extended one, and the Poincaré map's."""

import numpy as np
import pytest
from scipy.stats import circstd


def test_the_oscillator_is_one_set_in_the_partial_quotient(example, distances):
    result = example("oscillator_partial")
    print(f"diameter {distances(result).max():.1e}: {result.choices['clustering.clusters']['reason']}")

    uniform = (result.wavevectors[:, 0] == 0) / np.sqrt(2 * np.pi)
    assert abs(result.averages - uniform).max() < 1e-5
    assert set(result.status) == {"converged"}
    assert set(result.labels) == {0}


def test_the_oscillator_is_a_circle_in_the_extended_quotient(example):
    result = example("oscillator_extended")
    phase = result.initial_states[:, 0]
    k, m = result.wavevectors.T
    assert abs(result.averages - (k + m == 0) * np.exp(1j * np.outer(phase, k)) / (2 * np.pi)).max() < 1e-5

    place = (result.coordinates / result.eigenvalues)[:, :2] @ [1, 1j]
    lag = min(circstd(np.angle(place) - sense * phase) for sense in (1, -1))
    print(f"radius {abs(place).min():.3f} to {abs(place).max():.3f}; angle within {lag:.3f} of the phase")
    assert abs(place).min() > 0.8 * abs(place).max()
    assert lag < 0.1
    assert set(result.labels) == {0}


def test_the_map_and_the_flow_rank_three_orbits_differently(example, distances):
    flow, section = example("sketch_flow"), example("sketch_map")
    by_flow, by_map = distances(flow)[1], distances(section)[1]
    print(f"from B to A, B and C: {by_flow.round(3)} by the flow, {by_map.round(3)} by the map")
    assert by_map[0] < by_map[2] / 2
    assert by_flow[2] < by_flow[0] / 2

    # The equation is a shift of log(x/(1 − x)) that is the same for all orbits.
    start, times = flow.initial_states, np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    orbits = 1 / (1 + (1 - start) / start * np.exp(4 * np.exp(8 * (np.cos(times) - 1)) - 4))
    first_mode = np.cos(np.pi * orbits) / np.sqrt(np.pi)
    assert flow.averages[:, 1] == pytest.approx(first_mode.mean(axis=1), abs=1e-4)
    assert section.averages[:, 1] == pytest.approx(first_mode[:, 0], abs=1e-4)
