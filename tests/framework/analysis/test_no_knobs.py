"""Specs with only a system, against conserved quantities, drift and rotation numbers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq.analysis.skeleton.parts import count_parts
from ergoq_plugins.systems.abc import ABC

slow = pytest.mark.slow
SEEDS = [0, *(pytest.param(seed, marks=slow) for seed in range(1, 5))]


def run(kind, seed=0, overrides=(), **options):
    return ergoq.run(
        {"system": {"kind": kind, **options}, "random_seed": seed}, overrides=overrides, workers=1
    )


def check(result, components, branches, junctions, energy):
    assert tuple(count_parts(result.skeleton).values()) == (components, branches, junctions, 0)
    assert result.labels.max() + 1 == branches
    for branch in range(branches if energy is not None else 0):
        own = result.branches == branch
        assert abs(spearmanr(result.branch_coordinates[own], energy[own]).statistic) >= 0.99


def followed(rates, states, times):
    """SciPy's orbits, as (D, N, len(times))."""
    solved = solve_ivp(
        lambda t, flat: np.concatenate(rates(t, *flat.reshape(states.T.shape))),
        (0, times[-1]), states.T.ravel(), "DOP853", times, rtol=1e-8, atol=1e-8,
    )  # fmt: skip
    return solved.y.reshape(*states.T.shape, -1)


def drift_labels(states, time=20_000):
    """The axis and sense along which an ABC orbit travels, 0 for the sea, and −1 if undecided.

    No average of a basis is involved. The integrator is checked against SciPy elsewhere, which is too slow for this.
    """
    flow, times, drift = ABC(accuracy=1e-13), np.arange(0, 500.1, 0.5), 0
    for _ in range(time // 500):
        points = flow.advance(states, times, np.arange(len(states))).points
        moves = np.diff(points, axis=1)
        states, drift = points[:, -1], drift + 2 * np.pi * (moves - moves.round()).sum(axis=1) / time
    size, axis = abs(drift).max(axis=1), abs(drift).argmax(axis=1)
    vortex = 1 + 2 * axis + (drift[np.arange(len(drift)), axis] > 0)
    return np.where(size > 1.3, vortex, np.where(size < 0.7, 0, -1))


@slow
@pytest.mark.parametrize("seed", range(5))
def test_abc_has_six_vortices_round_one_sea(seed):
    result = run("abc", seed)
    truth = drift_labels(result.initial_states)
    agreement = adjusted_rand_score(truth[truth >= 0], result.labels[truth >= 0])
    print(f"index {agreement:.3f}")
    assert result.labels.max() + 1 == 7
    assert agreement >= 0.95
    assert sorted(degree for _, degree in result.skeleton.degree) == [1] * 6 + [6]
    assert np.mean(result.regularity[truth == 0] == "chaotic") > 0.9
    assert np.mean(result.regularity[truth > 0] == "regular") > 0.9


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cat_map_is_one_ergodic_set(seed):
    result = run("cat_map", seed)
    assert set(result.labels) == {0}
    assert [kind for _, kind in result.skeleton.nodes(data="kind")] == ["set"]
    assert "single ergodic set" in result.choices["clustering.clusters"]["reason"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_oscillator_is_a_continuum(seed):
    result = run("harmonic_oscillator", seed)
    check(result, 1, 1, 0, (result.initial_states**2).sum(axis=1))
    assert "continuum" in result.choices["clustering.clusters"]["reason"]


@pytest.mark.parametrize("basis", ["cosine", "fourier"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_steady_double_gyre_has_two_components(seed, basis):
    result = run("double_gyre", seed, {"basis.kind": basis}, epsilon=0)
    check(result, 2, 2, 0, np.sin(np.pi * result.initial_states).prod(axis=1))
    assert adjusted_rand_score(result.initial_states[:, 0] > 1, result.labels) == 1


@pytest.mark.parametrize("clustering", ["auto", "branches"])
@pytest.mark.parametrize("seed", SEEDS)
def test_duffing_has_two_wells_and_an_outside(seed, clustering):
    result = run("duffing", seed, {"clustering.kind": clustering})
    x, v = result.initial_states.T
    energy = v**2 / 2 - x**2 / 2 + x**4 / 4
    check(result, 1, 3, 1, energy)
    assert adjusted_rand_score(np.sign(x) * (energy < 0), result.labels) >= 0.95


@slow
@pytest.mark.parametrize("seed", range(5))
def test_weakly_forced_hill_is_one_family(seed):
    result = run("hill_vortex", seed, {"initial_conditions.count": 400}, c=0.01, epsilon=0.01)
    R, z, _ = result.initial_states.T
    check(result, 1, 1, 0, R * z**2 - R + 2 * R**2)


@slow
@pytest.mark.parametrize("seed", range(5))
def test_one_of_three_branches_is_hills_resonance(root, seed):
    table = np.genfromtxt(root / "tests/reference/hill_resonance.csv", delimiter=",", names=True)
    table = np.random.default_rng(seed).choice(table, 1000 if seed == 0 else 400, replace=False)
    seeds = {"kind": "points", "values": table[["R", "z", "theta"]].tolist()}
    result = run("hill_vortex", seed, {"initial_conditions": seeds, "clustering.kind": "branches"})
    check(result, 1, 3, 1, None)
    locked, members = table["locked"] == 1, result.labels == np.arange(3)[:, None]
    overlap = ((members & locked).sum(axis=1) / (members | locked).sum(axis=1)).max()
    print(f"intersection over union {overlap:.3f}")
    assert overlap >= 0.85


def test_damping_leaves_two_attractors():
    result = run("duffing", overrides={"initial_conditions.count": 200}, damping=0.2)
    ends = followed(lambda _, x, v: (v, x - x**3 - 0.2 * v), result.initial_states, [100])[0, :, 0]
    assert adjusted_rand_score(ends > 0, result.labels) == 1
    assert result.skeleton.number_of_edges() == 0


def test_the_standard_maps_chaotic_layer_is_a_structure_of_its_own():
    result = run("standard_map")
    shares = [
        np.mean(result.regularity[result.labels == label] == "chaotic")
        for label in range(result.labels.max() + 1)
    ]
    assert max(shares) > 0.9
    assert sorted(shares)[-2] < 0.15
    island, circle = (
        np.linalg.norm(result.initial_states - place, axis=1).argmin() for place in ([0.5, 0.05], [0.5, 0.4])
    )
    assert result.labels[island] != result.labels[circle]


def test_clusters_within_one_ergodic_set_get_a_warning_and_no_confidence():
    changes = {"initial_conditions.count": 200, "clustering": {"kind": "kmeans", "clusters": 3}}
    noise, real = run("cat_map", overrides=changes), run("duffing", overrides=changes)
    assert any("no further apart" in each and "Raise averager.max_time" in each for each in noise.warnings)
    assert not real.warnings
    assert np.median(noise.confidence) < 0.7 < 0.99 < np.median(real.confidence)


@pytest.mark.parametrize("side", [8, 15, 24])
def test_a_grid_of_seeds_does_not_cut_a_symmetric_family_into_rings(side):
    result = run(
        "harmonic_oscillator", overrides={"initial_conditions": {"kind": "grid", "shape": [side, side]}}
    )
    assert set(result.labels) == {0}
    assert result.skeleton.number_of_edges() == 1


def test_a_sink_is_one_structure_from_whichever_side_it_is_reached():
    axes = {name: {"lower": -1, "upper": 1} for name in "xy"}
    result = run(
        "ode", overrides={"initial_conditions.count": 100}, axes=axes, equations={"x": "-x", "y": "-y"}
    )
    assert set(result.labels) == {0}


def test_a_sheet_of_fixed_points_is_not_called_one_ergodic_set():
    axes = {name: {"lower": -1, "upper": 1} for name in "xy"}
    result = run(
        "ode", overrides={"initial_conditions.count": 200}, axes=axes, equations={"x": "0", "y": "0"}
    )
    assert set(result.labels) == {0}
    assert "members differ" in result.choices["clustering.clusters"]["reason"]
