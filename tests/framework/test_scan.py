"""The frequency scan, on motions whose spectrum is known."""

import numpy as np
import pandas as pd
import pytest

import ergoq
from ergoq.cli import main


def scan(system, count=50):
    return ergoq.scan({"system": system, "initial_conditions": {"count": count}}, workers=1)


def test_an_oscillator_has_its_frequency_and_the_harmonics():
    multiples = scan({"kind": "harmonic_oscillator", "omega": 3}).peaks.frequency * 2 * np.pi / 3
    assert multiples[0] == pytest.approx(1, abs=1e-3)
    assert multiples.to_numpy() == pytest.approx(multiples.round(), abs=1e-2)


def test_the_standard_map_has_lines_at_its_chains():
    lines = scan({"kind": "standard_map"}, 500).peaks.frequency
    assert all(abs(lines - frequency).min() < 1e-3 for frequency in (1 / 2, 1 / 3))


def test_a_mixing_map_has_no_line():
    assert scan({"kind": "cat_map"}).peaks.empty


def test_the_command_finds_the_period_of_unevenly_sampled_tracks(tmp_path, capsys):
    times = np.random.default_rng(0).uniform(0, 300, 9000)
    angle = 2 * np.pi * times / 12.42
    table = pd.DataFrame({"id": np.arange(9000) % 3, "t": times, "x": np.cos(angle), "y": np.sin(angle)})
    table.to_csv(tmp_path / "tide.csv", index=False)
    assert main(["scan", str(tmp_path / "tide.csv"), "--out", str(tmp_path / "out")]) == 0
    assert abs(pd.read_csv(tmp_path / "out/peaks.csv").period[:3] - 12.42).min() < 0.02
    assert "spectrum.png" in capsys.readouterr().out
