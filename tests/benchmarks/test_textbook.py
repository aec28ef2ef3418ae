"""One draw of each quick textbook case. `invariant_sets.py` has the others."""

import pytest

import ergoq

from .textbook import chains
from .textbook.scoring import CASES, FURTHER_MIXED, MIXED, score

pytestmark = pytest.mark.slow

LONG = ("van_der_pol_100", "henon_heiles_6", "two_waves", "lorenz_28")


@pytest.mark.parametrize("name", [name for name in CASES if name not in LONG])
def test_the_structures_are_right_and_so_are_the_sure_labels(name):
    found = score(name, workers=1)
    assert found.figure >= (0.95 if name in {*MIXED, *FURTHER_MIXED, "forced_pendulum"} else 0.99)
    assert found.sure_and_right >= 0.98 * found.sure
    assert found.sure >= 0.6 * found.decidable


def test_a_stray_orbit_in_a_narrow_gap_does_not_split_a_family():
    assert score("henon_heiles_8", random_seed=2, workers=1).figure > 0.98


@pytest.mark.parametrize("random_seed", [7, 22])
def test_a_layer_behind_a_partial_barrier_is_part_of_its_sea(random_seed):
    assert score("chirikov_1.5", random_seed=random_seed, workers=1).figure > 0.98


def test_among_very_many_seeds_all_that_lies_between_the_circles_is_below_them():
    """Such as the chaotic layer round the chain of two, and chains too small to get a representative."""
    seeds = {"kind": "grid", "shape": [400, 250]}
    result = ergoq.run({"system": {"kind": "standard_map"}, "initial_conditions": seeds}, workers=1)
    assert result.structures.query("parent < 0")["kind"].tolist() == ["tori", "islands", "chaotic"]
    beside_the_chain = abs(result.initial_states[:, 1] - 0.5) < 0.1
    assert set(result.labels[beside_the_chain]) == {0}


def test_hills_sickle_is_a_resonance_of_period_two():
    f1, row = chains.hill_sickle()
    assert f1 >= 0.95
    assert (row["kind"], row["period"]) == ("islands", 2)
