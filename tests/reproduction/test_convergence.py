"""The appendices: how averages converge, and what the cut-off leaves out."""

import runpy

import numpy as np
import pytest


def errors(result, truth):
    return np.sqrt(abs(result.averages - truth) ** 2 @ result.modes.sobolev_weights())


def slope(durations, errors):
    """Of the root mean square over orbits, on logarithmic axes."""
    return np.polyfit(np.log(durations), np.log(np.mean(np.square(errors), axis=1)) / 2, 1)[0]


@pytest.mark.slow
def test_the_convergence_study(root, tmp_path):
    script = runpy.run_path(str(root / "examples/convergence.py"))
    study = script["measure"]()
    script["draw"](study, tmp_path / "maps.png")
    converged = study[study.converged]

    assert len(study) == 500
    assert (study.z == 0).all()
    assert study.time.max() >= 10 * study.time.min()
    assert len(converged) > 100
    assert converged.sobolev.median() < 1e-5
    assert (study.sobolev < study.maximum).all()
    assert (tmp_path / "maps.png").stat().st_size > 10_000


def test_regular_orbits_converge_as_one_over_time(example, reference, points):
    seeds = reference("abc_vortices")
    seeds = seeds[seeds["drift"] > 1.8][:40]
    table = points(seeds[["x", "y", "z"]].tolist())

    def run(duration, window):
        averager = {"duration": duration, "window": window, "step": 0.2}
        return example("abc_convergence", initial_conditions=table, averager=averager)

    limit, durations = run(10000, "bump").averages, [100, 400, 1600, 6400]
    measured = slope(durations, [errors(run(duration, "flat"), limit) for duration in durations])
    print(f"slope {measured:.3f}")
    assert measured == pytest.approx(-1, abs=0.1)


def test_mixing_orbits_converge_as_one_over_its_root(example):
    durations = [100, 1000, 10000, 100000]
    results = [example("cat_map", averager__duration=duration) for duration in durations]
    uniform = (results[0].wavevectors == 0).all(axis=1) / (2 * np.pi)
    measured = slope(durations, [errors(result, uniform) for result in results])
    print(f"slope {measured:.3f}")
    assert measured == pytest.approx(-0.5, abs=0.03)
    assert set(results[-1].labels) == {0}


@pytest.mark.parametrize(
    ("name", "finest", "duration"), [("pendulum_angle", 512, 1), ("standard_map", 96, 2), ("abc", 24, 100)]
)
def test_the_truncation_error_is_under_the_bound(example, name, finest, duration):
    """Short orbits are the hard case: their measures are nearly points, whose coefficients do not decay."""

    def run(cutoff):
        averager = {"duration": duration} | ({} if name == "standard_map" else {"step": 0.002})
        return example(name, initial_conditions__count=12, basis__max_wavenumber=cutoff, averager=averager)

    fine = run(finest)
    dimension = fine.box.dimension
    for cutoff in (1, 3, 10):
        outside = fine.modes.sobolev_weights() * (abs(fine.wavevectors).max(axis=1) > cutoff)
        error = max(
            errors.max() for errors in (abs(fine.averages - row) ** 2 @ outside for row in fine.averages)
        )
        paper = (2 / np.pi) ** 0.75 * dimension**0.25 / np.pi**dimension / np.sqrt(cutoff)
        print(f"D = {dimension}, K = {cutoff}: error {np.sqrt(error):.2g}, the paper's bound {paper:.2g}")
        assert 0 < np.sqrt(error) < paper
    assert run(10).truncation_bound == pytest.approx(2 * paper)
