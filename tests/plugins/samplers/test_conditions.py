"""Seeds under a condition and on a level set, for every sampler."""

from typing import Literal

import numpy as np
import pytest
from scipy import stats

from ergoq import InputError, Sampler, Seeds
from ergoq.interfaces.context import Journal
from ergoq.spec.model import Spec
from ergoq_plugins.systems.ode import TypedFlow

SYSTEM = {
    "kind": "ode",
    "axes": {name: {"lower": -2, "upper": 2} for name in "xyz"},
    "equations": dict.fromkeys("xyz", "0"),
    "parameters": {"level": 1},
    "definitions": {"r2": "x**2 + y**2 + z**2"},
}
SPHERE = {"z": "r2 - level"}


def draw(system=SYSTEM, **table):
    spec, journal = Spec.load({"system": system, "initial_conditions": table}), Journal()
    return spec.initial_conditions.draw(spec.system, np.random.default_rng(0), journal), journal


@pytest.mark.parametrize("kind", ["uniform", "sobol"])
def test_the_count_is_met_and_the_draws_are_told(kind):
    seeds, journal = draw(kind=kind, count=1500, where="r2 < 1 and not z < 0")
    assert seeds.ids.tolist() == list(range(1500)) and (seeds.states[:, 2] >= 0).all()
    assert stats.kstest(np.linalg.norm(seeds.states, axis=1) ** 3, "uniform").pvalue > 0.01
    assert journal.choices["initial_conditions.drawn"]["value"] == pytest.approx(
        1500 * 64 / (2 * np.pi / 3), rel=0.1
    )
    assert np.array_equal(draw(kind=kind, count=7, where="r2 < 1 and not z < 0")[0].states, seeds.states[:7])


def test_seeds_land_on_both_sheets_of_a_level_set_unless_told_which():
    states = draw(count=400, solve=SPHERE)[0].states
    np.testing.assert_allclose(np.linalg.norm(states, axis=1), 1, rtol=1e-14)
    assert 0.4 < np.mean(states[:, 2] > 0) < 0.6
    for restriction in ({"where": "z < 0"}, {"upper": [2, 2, 0]}):
        seeds, journal = draw(count=400, solve=SPHERE, **restriction)
        assert (seeds.states[:, 2] < 0).all()
        assert journal.choices["initial_conditions.drawn"]["value"] == pytest.approx(
            400 * 16 / np.pi, rel=0.15
        )


def test_a_grid_keeps_the_numbers_of_its_cells():
    seeds, _ = draw(kind="grid", shape=[4, 4, 1], solve=SPHERE)
    assert seeds.ids.tolist() == [5, 6, 9, 10]
    np.testing.assert_allclose(seeds.states[:, 2], 0.5**0.5)


def test_listed_states_move_to_the_nearest_root_with_a_warning(tmp_path):
    (tmp_path / "seeds.csv").write_text("id,x,y,z\na,0.6,0,-0.1\nb,1.5,0,0\nc,0,0,1\n")
    seeds, journal = draw(kind="file", path=tmp_path / "seeds.csv", solve=SPHERE)
    assert seeds.ids.tolist() == ["a", "c"]
    np.testing.assert_allclose(seeds.states, [[0.6, 0, -0.8], [0, 0, 1]])
    assert "left out 1 and moved 1" in journal.warnings[0]


def test_a_listed_state_is_solved_far_along_an_axis_with_no_bounds():
    system = SYSTEM | {"axes": {name: {} for name in "xyz"}}
    states = draw(system, kind="points", values=[[30, 0, 1]], solve={"z": "r2 - 2500"})[0].states
    np.testing.assert_allclose(states, [[30, 0, 40]])


def test_two_level_sets_at_once():
    states = draw(count=50, solve={"y": "r2 - 1", "z": "x + y + z"})[0].states
    np.testing.assert_allclose([np.linalg.norm(states, axis=1), states.sum(axis=1) + 1], 1, atol=1e-12)


def test_a_pole_is_no_root():
    states = draw(count=50, solve={"z": "1/(z - x) - 2"})[0].states
    np.testing.assert_allclose(states[:, 2] - states[:, 0], 0.5)


def test_a_region_is_seeded_only_where_the_system_is_defined():
    class Lake(TypedFlow):
        def contains(self, states):
            return states[:, 0] > 1

    assert draw(Lake(**SYSTEM), count=30)[0].states[:, 0].min() > 1
    assert len(draw(Lake(**SYSTEM), kind="grid", shape=[8, 1, 1])[0].ids) == 2
    assert len(draw(Lake(**SYSTEM), kind="points", values=[[0, 0, 0]])[0].ids) == 1


class Corner(Sampler):
    kind: Literal["corner"] = "corner"
    count: int = 5

    def size(self, space):
        return self.count

    def sample(self, space, random):
        return Seeds(np.arange(self.count), random.random((self.count, 3)))


def test_any_sampler_gets_the_conditions_unless_it_has_such_an_option_itself():
    class Older(Corner):
        where: str = "north"

    system, random = TypedFlow(**SYSTEM), np.random.default_rng(0)
    states = Corner(where="x < 0.1", solve=SPHERE).draw(system, random, Journal()).states
    assert states[:, 0].max() < 0.1
    np.testing.assert_allclose(np.linalg.norm(states, axis=1), np.ones(5))
    assert len(Older().draw(system, random, Journal()).ids) == 5


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"where": "r2 < 0"}, r"where: none of .* states meet 'r2 < 0'"),
        ({"where": "sqrt(-1 - r2)"}, "where: none of"),
        ({"where": "r2 < 0.02", "count": 10**4}, r"where: only \d+ of"),
        (
            {"kind": "grid", "shape": [9, 9, 1], "solve": {"z": "r2 + 1"}},
            "none of 81 states have a value of z from -2 to 2",
        ),
        ({"solve": {"w": "r2"}}, "solve.w: there is no such axis"),
        ({"solve": {"z": "x - 1"}}, "does not depend on z"),
        ({"solve": {"z": "r2 == 1"}}, "write a - b"),
        ({"solve": SPHERE, "lower": [0, 0, 0], "upper": [1, 1, 0]}, "which are both 0"),
        ({"kind": "grid", "shape": [3, 3, 3], "solve": SPHERE}, "z is solved for, so expected 1"),
        ({"where": "r < 1"}, "where: unknown name 'r'"),
    ],
)
def test_faults(table, message):
    with pytest.raises(InputError, match=f"initial_conditions.*{message}"):
        draw(**table)
