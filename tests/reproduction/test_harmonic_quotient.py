"""Harmonic averages, and the Koopman eigenfunctions that they are."""

import numpy as np
import pytest


def test_averages_meet_the_reference(example, reference):
    result, errors = example("abc_harmonic"), {0: [], 0.25: []}
    for x, y, z, frequency, *wavevector, real, imaginary in reference("abc_averages").tolist():
        row = (result.initial_states == [x, y, z]).all(axis=1)
        column = (result.wavevectors == wavevector).all(axis=1) & (result.frequencies == frequency)
        errors[frequency].append(abs(result.averages[row][:, column].item() - complex(real, imaginary)))
    print({frequency: f"{max(each):.1e}" for frequency, each in errors.items()})
    assert len(errors[0.25]) == 40
    assert max(errors[0] + errors[0.25]) < 1e-5


def test_the_koopman_eigenvalue_has_a_minus_sign(example, reference, abc_orbits, points):
    row = reference("abc_averages")[0]
    times = np.linspace(0, 2000, 4001)
    orbit = abc_orbits(np.array([[row["x"], row["y"], row["z"]]]), times)[:, 0]
    # An orbit in a vortex goes round the torus along one axis, at one of its own frequencies.
    bump = np.exp(-1 / (times[1:] - 0.25) / (2000.25 - times[1:]) * 2000**2)
    frequency = abs(np.average(np.diff(orbit) / 0.5, axis=1, weights=bump)).max()
    lag = 0.5
    averager = {"kind": "harmonic", "frequency": frequency, "window": "bump", "duration": 2000, "step": 0.1}
    seeds = points(orbit.T[np.isin(times, [0, lag])] % 1)
    here, later = example("abc_harmonic", initial_conditions=seeds, averager=averager).averages

    minus, plus = (
        np.linalg.norm(later - np.exp(sign * 2j * np.pi * frequency * lag) * here) / np.linalg.norm(here)
        for sign in (-1, 1)
    )
    print(f"at the frequency {frequency:.5f}, residual {minus:.1e} with minus and {plus:.2f} with plus")
    assert abs(here).max() > 0.05
    assert minus < 1e-3
    assert plus > 1


def test_two_islands_of_a_chain_have_opposite_signs(example, points):
    result = example(
        "standard_map_chains", initial_conditions=points([[0.02, 0.5], [0.52, 0.5], [0.5, 0.05]])
    )
    averages = 2 * np.pi * result.averages[:, (result.wavevectors == [1, 0]).all(axis=1)].ravel()
    assert averages == pytest.approx([0.9908, -0.9908, 0], abs=1e-4)


def rotation_numbers(x, p, iterates=20000):
    """The mean advance of x, modulo 1."""
    progress = (np.arange(iterates) + 0.5) / iterates
    weights, total = np.exp(-1 / (progress * (1 - progress))), 0.0
    for weight in weights / weights.sum():
        p = p + 0.12 * np.sin(2 * np.pi * x)
        x, total = (x + p) % 1, total + weight * p
    return total % 1


@pytest.mark.parametrize(("period", "rotations"), [(2, [1 / 2]), (3, [1 / 3, 2 / 3])])
def test_a_chain_of_the_standard_map_stands_out_at_its_frequency(example, period, rotations):
    result = example("standard_map_chains", averager__frequency=1 / period)
    rotation = rotation_numbers(*result.initial_states.T)
    offset = abs(rotation[:, None] - rotations).min(axis=1)
    chain, size = offset < 1e-7, np.sqrt(abs(result.averages) ** 2 @ result.modes.sobolev_weights())
    print(
        f"{chain.sum()} orbits in the chain have norms from {size[chain].min():.1e}; the others have "
        f"the median {np.median(size[~chain]):.1e}, and {np.sum(size[~chain] > size[chain].min())} have more"
    )
    assert chain.sum() > 50
    assert size[chain].min() > 100 * np.median(size[~chain])
    # Chains whose period is a multiple answer too, and so do the thin chaotic layers round them.
    resonant = abs((12 * rotation + 0.5) % 1 - 0.5) < 0.02
    assert np.median(size[chain]) > 2 * size[~resonant].max()
