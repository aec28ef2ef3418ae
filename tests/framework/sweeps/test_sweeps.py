"""Sweeps, against a normal form and against rotation ratios from SciPy."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import ergoq
from ergoq.cli import main
from ergoq.sweeps.following import follow

slow = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 5))])
def test_the_pitchfork_is_flagged_and_nothing_else(root, seed):
    outcome = ergoq.sweep(root / "examples/pitchfork_sweep.toml", overrides={"random_seed": seed}, workers=1)
    assert [(change.before, change.after) for change in outcome.changes] == [(0, 0.25)]
    assert "1 branch → 3 branches, 1 junction" in outcome.changes[0].description
    # The outside keeps the number of the single well, and each well its own as it grows.
    wells = [set(structures[outcome.structures[5] == 1]) for structures in outcome.structures[5:]]
    assert wells == [{1}] * 4


@functools.cache
def locked_share(c, time=1500):
    """Of orbits that turn twice about the core for each turn about the axis, give or take a slow swing."""

    def rates(t, flat):
        R, z, theta = flat.reshape(3, -1)
        push = c * np.sin(2 * np.pi * t) * np.sin(theta)
        swirl = c / (2 * R) + 2 * c * np.sin(2 * np.pi * t) * np.cos(theta)
        return np.r_[2 * R * z + np.sqrt(2 * R) * push, 1 - 4 * R - z**2 + z / np.sqrt(2 * R) * push, swirl]

    states, times = np.random.default_rng(0).uniform([0.2, -0.1, 0], [0.3, 0.1, 0], (60, 3)), np.arange(time)
    solved = solve_ivp(rates, (0, time), states.T.ravel(), "DOP853", times, rtol=1e-8, atol=1e-8)
    R, z, theta = solved.y.reshape(3, len(states), -1)
    # The core sways with θ, and what is left is the turning about it.
    offset = 2 * R + 1j * z
    for wave in np.exp(1j * np.multiply.outer([0, 1, -1], theta)):
        offset -= np.mean(offset / wave, axis=1, keepdims=True) * wave
    phase = np.unwrap(np.angle(offset)) + 2 * theta
    return np.mean(np.ptp(phase, axis=1) < 2.5 * np.pi)


@slow
@pytest.mark.parametrize("seed", range(5))
def test_hills_resonance_enters_and_leaves_where_orbits_lock(root, seed):
    outcome = ergoq.sweep(root / "examples/hill_sweep.toml", overrides={"random_seed": seed}, workers=1)
    shares = np.array([locked_share(c) for c in outcome.values])
    print(shares.round(2), outcome.changes)
    first, *_, last = np.flatnonzero(shares > 0.1)
    assert outcome.changes[0].after == outcome.values[first]
    assert outcome.changes[-1].before == outcome.values[last]


def test_a_finer_sweep_reuses_the_runs_and_ties_follow(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('[system]\nkind = "duffing"\n[initial_conditions]\ncount = 40\n')
    command = ["sweep", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--parameter", "damping"]
    command += ["--tie", "period=1+damping"]
    assert main([*command, "--values", "0.2:0.4:2"]) == 0
    capsys.readouterr()
    assert main([*command, "--values", "0.2:0.4:3"]) == 0
    assert capsys.readouterr().err.count("Averaging") == 1
    assert ergoq.load(tmp_path / "out/damping=0.3").spec["system"]["period"] == 1.3
    assert set(pd.read_csv(tmp_path / "out/sweep.csv").damping) == {0.2, 0.3, 0.4}
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"no \[sweep\] table"),
        ({"parameter": "dampng", "values": [0, 1]}, "Did you mean 'damping'"),
        ({"parameter": "damping", "values": [0, 1, 0.5]}, "rise throughout"),
        ({"parameter": "damping", "values": [1, -1]}, "at damping = -1"),
        ({"parameter": "damping", "values": [0, 1], "tied": {"forcing": "1/damping"}}, "is inf there"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, options, message):
    with pytest.raises(ergoq.InputError, match=message):
        ergoq.sweep({"system": {"kind": "duffing"}}, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_structures_keep_their_numbers():
    earlier, labels = np.array([0, 0, 0, 0, 0, 3, 3, -1]), np.array([1, 1, 1, 2, 2, 0, 0, -1])
    assert follow(earlier, labels, 4).tolist() == [0, 0, 0, 4, 4, 3, 3, -1]
