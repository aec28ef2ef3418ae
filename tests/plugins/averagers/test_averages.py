"""Ergodic and harmonic averages against closed forms, reference values and the stopping rule done by hand."""

import numpy as np
import pytest
from scipy.special import j0

import ergoq

LINE = {"x": {"lower": 0, "upper": 1, "periodic": True}}
OSCILLATOR = {
    "kind": "ode",
    "axes": {name: {"lower": -2, "upper": 2} for name in "xv"},
    "equations": {"x": "rate*v", "v": "-rate*x"},
    "parameters": {"rate": 1},
}
CAT = {
    "kind": "map",
    "axes": dict.fromkeys("xy", LINE["x"]),
    "equations": {"x": "2*x + y + 0.1*pi", "y": "x + y"},
}
AMPLITUDE = (2 * np.pi) ** -0.5


def run(system, seeds, cutoff, **averager):
    conditions = {"count": seeds} if isinstance(seeds, int) else {"kind": "points", "values": seeds}
    return ergoq.run({
        "system": system,
        "initial_conditions": conditions,
        "basis": {"max_wavenumber": cutoff},
        "averager": averager,
        "clustering": {"kind": "kmeans", "clusters": 1},
    })  # fmt: skip


def distance(result, exact):
    squares = (1 + 4 * np.pi**2 * (result.wavevectors**2).sum(axis=1)) ** (
        -(result.wavevectors.shape[1] + 1) / 2
    )
    return np.sqrt(abs(result.averages - exact) ** 2 @ squares)


def circle_averages(result):
    angles = np.outer(np.hypot(*result.initial_states.T), np.hypot(*result.wavevectors.T)) * np.pi / 2
    return j0(angles) * (-1.0) ** result.wavevectors.sum(axis=1) / (2 * np.pi)


def test_reference_averages_of_abc_at_two_frequencies_in_one_pass(root):
    table = np.loadtxt(root / "tests/reference/abc_averages.csv", delimiter=",", skiprows=1)
    seeds, rows = np.unique(table[:, :3], axis=0, return_inverse=True)
    result = run({"kind": "abc"}, seeds, 10, kind="harmonic", frequency=[0, 0.25], duration=100, step=0.02)
    columns = {tuple(key): index for index, key in enumerate(np.c_[result.frequencies, result.wavevectors])}
    found = result.averages[rows.ravel(), [columns[tuple(key)] for key in table[:, 3:7]]]
    assert abs(found - table[:, 7] - 1j * table[:, 8]).max() < 1e-5
    ergodic = run({"kind": "abc"}, seeds, 10, duration=100, step=0.02)
    np.testing.assert_allclose(ergodic.averages, result.averages[:, :9261], atol=1e-7)
    assert set(ergodic.status) == {"complete"} and np.allclose(ergodic.durations, 100)


def test_a_map_takes_the_plain_mean_of_the_iterates_before_the_last():
    result = run({"kind": "map", "axes": LINE, "equations": {"x": "x + 0.123"}}, [[0.2]], 2, duration=20011)
    orbit = 0.2 + 0.123 * np.arange(20011)
    exact = AMPLITUDE * np.exp(2j * np.pi * np.outer(result.wavevectors, orbit)).mean(axis=1)
    np.testing.assert_allclose(result.averages[0], exact, atol=4e-6)
    assert result.durations[0] == 20011


@pytest.mark.parametrize("norm", ["max", "sobolev"])
def test_each_trajectory_stops_where_the_papers_rule_says(norm):
    rates, wavenumbers, times = np.linspace(0.011, 0.4, 23), np.arange(-3, 4), np.r_[10:400:10, 404.0]
    system = {
        "kind": "ode",
        "axes": LINE | {"w": {"lower": 0, "upper": 1}},
        "equations": {"x": "w", "w": "0"},
    }
    tolerance = {"max": 4e-4, "sobolev": 3e-5}[norm]
    limits = {"min_time": 45, "check_every": 10, "max_time": 404, "tolerance": tolerance, "norm": norm}
    result = run(system, np.c_[0 * rates, rates], [3, 0], step=0.005, **limits)
    turns = rates[:, None, None] * times[:, None] * wavenumbers
    moves = abs(np.diff(np.exp(1j * np.pi * turns) * np.sinc(turns), axis=1)) / (2 * np.pi)
    change = (
        moves.max(axis=2)
        if norm == "max"
        else np.sqrt(moves**2 @ (1 + (2 * np.pi * wavenumbers) ** 2) ** -1.5)
    )
    met = (change < tolerance) & (times[1:] >= 45) & (times[1:] < 404)
    np.testing.assert_allclose(
        result.durations, np.where(met.any(axis=1), times[1:][met.argmax(axis=1)], 404)
    )
    assert result.status.tolist() == ["converged" if each else "max_time" for each in met.any(axis=1)]
    assert len(set(result.durations.round())) > 5


@pytest.mark.parametrize("rate", [1e-7, 1, 1e6])
def test_default_times_and_step_follow_the_systems_own_clock(rate):
    result = run(OSCILLATOR | {"parameters": {"rate": rate}}, [[0.3, 0], [1, 0], [0, 1.9]], 16)
    assert result.spec["averager"]["turnover"] * rate == pytest.approx(2 * np.pi, rel=0.1)
    assert set(result.status) == {"converged"} and set(result.regularity) == {"regular"}
    np.testing.assert_allclose(result.averages, circle_averages(result), atol=2e-5)


@pytest.mark.parametrize("window", ["flat", "bump"])
def test_errors_match_the_truth_for_a_mixing_map(window):
    result = run(CAT, 100, 4, window=window, min_time=500, check_every=500, max_time=7500, tolerance=0)
    ratios = distance(result, (result.wavevectors == 0).all(axis=1) / (2 * np.pi)) / result.errors
    assert 0.6 < np.median(ratios) < 1.3 and ratios.max() < 3
    assert set(result.regularity) == {"chaotic" if window == "bump" else "undecided"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_bump_window_wins_on_vortex_orbits_and_knows_its_error(root, seed):
    table = np.loadtxt(root / "tests/reference/abc_vortices.csv", delimiter=",", skiprows=1)
    # The errors span decades, so their median needs many orbits.
    seeds = np.random.default_rng(seed).permutation(table[table[:, 4] > 0, :3])[:200]
    truth = run({"kind": "abc"}, seeds, 10, window="bump", duration=12000, step=0.1)
    flat, bump = (
        run({"kind": "abc"}, seeds, 10, window=each, duration=2000, step=0.1) for each in ("flat", "bump")
    )
    regular = truth.regularity == "regular"
    flat_error, bump_error = distance(flat, truth.averages), distance(bump, truth.averages)
    assert np.median(flat_error) > 300 * np.median(bump_error)
    assert np.mean((bump_error <= 3 * bump.errors)[regular]) >= 0.9
    assert np.mean((flat_error <= 3 * flat.errors)[regular]) >= 0.9


def test_a_step_that_strobes_the_forcing_is_warned_of():
    system = {"kind": "ode", "axes": LINE, "equations": {"x": "sin(2*pi*t)"}, "period": 1}
    assert "Poincaré map" in " ".join(run(system, 3, 2, duration=10, step=1).warnings)
    assert run(system, 3, 2, duration=10).spec["averager"]["step"] <= 1 / 8


@pytest.mark.parametrize(
    ("system", "averager", "cause"),
    [
        (CAT, {"step": 0.1}, "is a map"),
        (CAT, {"duration": 2.5}, "whole number"),
        (OSCILLATOR, {"duration": 5, "tolerance": 1}, "cannot go with tolerance"),
        (OSCILLATOR, {"min_time": 5, "max_time": 4}, "above max_time"),
        (OSCILLATOR, {"duration": "3 days"}, "no such unit"),
        (OSCILLATOR, {"duration": 1e15, "step": 1}, "limit"),
    ],
)
def test_impossible_times_are_refused(system, averager, cause):
    with pytest.raises(ergoq.InputError, match=cause):
        run(system, 3, 2, **averager)
