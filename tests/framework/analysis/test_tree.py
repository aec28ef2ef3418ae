"""The tree of invariant sets, on small systems whose answer is known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq.analysis.numbering import renumbered
from ergoq.cli.summary import summarise

slow = pytest.mark.slow


def run(kind, axes, equations, count=120, seeds=None, tables=None, **options):
    axes = {
        name: dict(zip(("lower", "upper", "periodic"), axis, strict=False)) for name, axis in axes.items()
    }
    system = {"kind": kind, "axes": axes, "equations": dict(zip(axes, equations, strict=True)), **options}
    return ergoq.run(
        {"system": system, "initial_conditions": seeds or {"count": count}, **(tables or {})}, workers=1
    )


def points(values):
    return {"kind": "points", "values": np.asarray(values, dtype=float)}


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_any_tree_keeps_its_members_when_renumbered(random_seed, count):
    random = np.random.default_rng(random_seed)
    order = random.permutation(count)
    parents = np.full(count, -1)
    for place in range(1, count):
        parents[order[place]] = random.choice([-1, *order[:place]])
    labels = random.integers(-1, count, 40)

    def members(labels, parents):
        held = {}
        for row, number in enumerate(labels):
            while number >= 0:
                held.setdefault(number, set()).add(row)
                number = parents[number]
        return held

    tree = renumbered(ergoq.Structures(labels, parents, ["other"] * count))
    before, after = members(labels, parents), members(tree.labels, tree.parents)
    assert sorted(map(sorted, before.values())) == sorted(map(sorted, after.values()))
    assert tree.sizes().tolist() == [len(after[number]) for number in range(len(after))]
    top = np.flatnonzero(tree.parents < 0)
    assert top.tolist() == list(range(len(top)))
    assert (np.diff(tree.sizes()[top]) <= 0).all()
    assert all(set(np.flatnonzero(tree.top_labels() == number)) == after[number] for number in top)


@pytest.mark.parametrize(
    ("rate", "attractor", "period"),
    [(2.8, "fixed point", 0), (3.2, "cycle", 2), (3.83, "cycle", 3), (3.9, "strange", 0)],
)
def test_the_logistic_maps_attractor_is_named(rate, attractor, period):
    result = run("map", {"x": (0, 1)}, [f"{rate}*x*(1 - x)"])
    assert result.structures[["kind", "attractor", "period"]].to_numpy().tolist() == [
        ["attractor", attractor, period]
    ]
    assert set(result.regularity) == {"chaotic" if attractor == "strange" else "regular"}
    assert 0.9 < result.confidence.min() <= result.confidence.max() < 1


def test_the_cat_maps_exponent_is_its_eigenvalue_and_it_attracts_nothing():
    (row,) = ergoq.run(
        {"system": {"kind": "cat_map"}, "initial_conditions": {"count": 50}}
    ).structures.itertuples()
    assert row.kind == "chaotic"
    assert row.exponent == pytest.approx(np.log((3 + 5**0.5) / 2), rel=1e-3)


def test_a_seas_exponent_is_the_mean_over_its_orbits_sticky_ones_too():
    strength, iterates = 0.24, 5000
    system = {"kind": "standard_map", "epsilon": strength}
    result = ergoq.run({"system": system, "initial_conditions": {"count": 300}}, workers=1)
    (x, p), growth = result.initial_states[result.fine_labels == 0].T, 0.0
    dx = dp = np.ones(len(x))
    for _ in range(iterates):
        dp = dp + strength * 2 * np.pi * np.cos(2 * np.pi * x) * dx
        p = (p + strength * np.sin(2 * np.pi * x)) % 1
        x, dx = (x + p) % 1, dx + dp
        length = np.hypot(dx, dp)
        dx, dp, growth = dx / length, dp / length, growth + np.log(length)
    assert result.structures["exponent"][0] == pytest.approx(growth.mean() / iterates, rel=0.15)


@pytest.mark.parametrize("random_seed", range(3))
def test_chaotic_layers_stay_apart_where_a_torus_lies_between_them(random_seed):
    # Below Greene's 0.9716, the golden circles part the main island's layer from that of the chain of two.
    system = {"kind": "standard_map", "epsilon": 0.95 / (2 * np.pi)}
    seeds = {"kind": "uniform", "count": 600}
    result = ergoq.run({"system": system, "initial_conditions": seeds, "random_seed": random_seed}, workers=1)
    offsets = abs(rotation_numbers(result.initial_states, 2000, system["epsilon"]) - 0.5)
    table, golden = result.structures, (5**0.5 - 1) / 2
    sides = [
        offsets[result.fine_labels == number] < golden - 0.5
        for number in table.index[table["kind"] == "chaotic"]
    ]
    assert {(each.all(), each.any()) for each in sides} == {(True, True), (False, False)}


def test_an_attractor_with_three_seeds_counts_and_one_with_two_does_not():
    seeds = points(np.r_[np.linspace(0.1, 0.9, 100), 1.2, 1.4, 1.7, 2.3, 2.6][:, None])
    result = run("ode", {"x": (0, 3)}, ["sin(2*pi*x)"], seeds=seeds)
    assert result.labels.tolist() == [0] * 100 + [1] * 3 + [-1] * 2
    assert result.structures["description"].tolist() == ["a fixed point at (0.5)", "a fixed point at (1.5)"]


def test_a_row_of_sinks_is_no_continuum():
    result = run("ode", {"x": (0, 12)}, ["sin(2*pi*x)"], count=300)
    assert adjusted_rand_score(result.initial_states[:, 0] // 1, result.labels) == 1


def test_a_line_of_equilibria_is_one_structure_even_from_a_grid():
    result = run("ode", dict.fromkeys("xy", (-1, 1)), ["0", "-y"], seeds={"kind": "grid", "shape": [8, 8]})
    assert set(result.labels) == {0}
    assert "continuum of attractors" in result.structures["description"][0]


def test_attractors_on_opposite_walls_are_two():
    system = ("ode", dict.fromkeys("xy", (0, 1)), ["x*(1 - x - 2*y)", "y*(1 - y - 2*x)"])
    result = run(*system)
    assert adjusted_rand_score(np.greater(*result.initial_states.T), result.labels) == 1
    assert "opposite" in result.choices["basis.lower"]["reason"]
    chosen = run(*system, tables={"basis": {"kind": "fourier"}})
    assert chosen.box.upper.tolist() == [1, 1]
    assert any("both walls" in warning for warning in chosen.warnings)


def test_an_orbit_that_leaves_the_box_for_a_while_is_kept_unless_a_box_is_given():
    seeds = points([[1e-3], [-1e-4], [0.5], [-2]])
    system = ("map", {"x": (-4, 4)}, ["(x + 2/x)/2"])
    result = run(*system, seeds=seeds)
    np.testing.assert_allclose(result.final_states[:, 0], np.sqrt(2) * np.array([1, -1, 1, -1]))
    strict = run(*system, seeds=seeds, tables={"basis": {"lower": [-4], "upper": [4]}})
    assert strict.status.tolist() == ["escaped"] * 2 + ["converged"] * 2


def test_a_transient_is_left_out_of_the_average():
    tables = {
        "averager": {"transient": 2, "duration": 1, "step": 0.001},
        "basis": {"kind": "fourier", "max_wavenumber": 2},
    }
    result = run("ode", {"x": (0, 1)}, ["-x"], seeds=points([[0.9]]), tables=tables)
    x = 0.9 * np.exp(-np.linspace(2, 3, 100_001))
    expected = np.exp(2j * np.pi * np.outer(result.wavevectors, x)).mean(axis=1) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(result.averages[0], expected, atol=2e-5)
    assert result.durations[0] == pytest.approx(1)
    assert np.nanmin(result.kept_times) == 2


@pytest.mark.parametrize("formula", ["mod(2*x, 1)", "1 - abs(2*x - 1)"])
def test_a_map_that_rounding_collapses_gets_a_warning(formula):
    result = run("map", {"x": (0, 1)}, [formula], count=40)
    assert any("rounding has collapsed" in warning for warning in result.warnings)
    assert result.confidence.max() <= 0.5


def test_a_saddle_that_symmetric_seeds_end_on_is_no_attractor():
    seeds = {"kind": "grid", "shape": [8, 8], "lower": [0.1, 0.1], "upper": [0.9, 0.9]}
    result = run("ode", dict.fromkeys("xy", (0, 1)), ["x*(1 - x - 2*y)", "y*(1 - y - 2*x)"], seeds=seeds)
    x, y = result.initial_states.T
    assert result.to_dataframe()["kind"].tolist() == np.where(x == y, "other", "attractor").tolist()
    assert any("no attractor" in warning for warning in result.warnings)


def turnover(axes, equations):
    tables = {"averager": {"window": "bump", "duration": 1}}
    return run("ode", axes, equations, count=20, tables=tables).spec["averager"]["turnover"]


def test_the_turnover_of_a_relaxation_oscillator_is_its_period():
    mu = 40
    measured = turnover({"x": (-3, 3), "y": (-2, 2)}, [f"{mu}*(x - x*x*x/3 - y)", f"x/{mu}"])
    assert measured == pytest.approx((3 - 2 * np.log(2)) * mu, rel=0.35)


def test_the_turnover_of_a_slow_drift_is_not_that_of_the_quick_motion_on_it():
    axes = {"a": (0, 1, True), "x": (-1.5, 1.5), "y": (-1.5, 1.5)}
    equations = ["0.002 + 0.05*cos(t)", "-y/100 + 0.3*cos(t)", "x/100"]
    tables = {"averager": {"window": "bump", "duration": 1}}
    seeds = {"count": 20, "lower": [0, -0.8, -0.8], "upper": [1, 0.8, 0.8]}
    measured = run("ode", axes, equations, seeds=seeds, tables=tables, period=2 * np.pi).spec["averager"][
        "turnover"
    ]
    assert 300 < measured < 800


def test_a_slowly_decaying_spiral_is_regular_and_said_not_to_have_arrived():
    seeds = {"count": 30, "lower": [-0.6, -0.6], "upper": [0.6, 0.6]}
    tables = {"averager": {"max_time": 2000}}
    result = run("ode", dict.fromkeys("xv", (-1, 1)), ["v", "-x - 0.001*v"], seeds=seeds, tables=tables)
    assert set(result.regularity) == {"regular"}
    assert set(result.labels) == {0}
    assert any("still on their way" in warning for warning in result.warnings)


def test_a_limit_cycles_time_is_measured():
    result = run(
        "ode", dict.fromkeys("xy", (-2, 2)), ["x*(1 - x*x - y*y) - 3*y", "y*(1 - x*x - y*y) + 3*x"], count=20
    )
    assert result.structures["cycle_time"].tolist() == [pytest.approx(2 * np.pi / 3, rel=1e-4)]


@pytest.fixture(scope="module")
def standard_map(tmp_path_factory):
    return ergoq.run(
        {"system": {"kind": "standard_map"}}, tmp_path_factory.mktemp("map"), report=False, workers=1
    )


def rotation_numbers(states, iterates=8000, strength=0.12):
    (x, p), progress = states.T, (np.arange(iterates) + 0.5) / iterates
    weights, total = np.exp(-1 / (progress * (1 - progress))), 0.0
    for weight in weights / weights.sum():
        p = p + strength * np.sin(2 * np.pi * x)
        x, total = (x + p) % 1, total + weight * p
    return total % 1


@pytest.mark.parametrize(("turns", "period"), [(1, 2), (1, 3), (2, 3)])
def test_a_chain_is_below_the_circles_and_parts_them_into_bands(standard_map, turns, period):
    table, rotations = standard_map.structures, rotation_numbers(standard_map.initial_states)
    locked = (abs(rotations - turns / period) < 1e-6) & (standard_map.regularity == "regular")
    (chain,) = table.index[(table["period"] == period) & np.isclose(table["rotation_number"], turns / period)]
    members = standard_map.members(chain)
    assert 2 * (members & locked).sum() / (members.sum() + locked.sum()) > 0.9
    bands = table.index[(table["parent"] == table["parent"][chain]) & (table["kind"] == "tori")]
    below = sorted(np.mean(rotations[standard_map.members(band)] < turns / period) for band in bands)
    assert below == pytest.approx([0, 1], abs=0.03)


def test_the_table_the_summary_and_placing_use_the_tree(standard_map):
    table = standard_map.to_dataframe()
    assert table["period"][table["kind"] == "islands"].min() >= 1
    assert "a chain of 2 islands, with rotation number 1/2" in summarise(standard_map)
    placed = ergoq.place(standard_map, [[0.03, 0.5]])
    assert placed.to_dataframe()[["kind", "period"]].to_numpy().tolist() == [["islands", 2]]


def test_confidence_falls_beside_a_separatrix():
    result = ergoq.run({"system": {"kind": "duffing"}, "initial_conditions": {"count": 400}}, workers=1)
    x, v = result.initial_states.T
    order = np.argsort(abs(v**2 / 2 - x**2 / 2 + x**4 / 4))
    assert result.confidence[order[:20]].mean() < result.confidence[order[200:]].mean() - 0.02


def test_a_sweep_tells_of_period_doubling():
    system = {"kind": "map", "axes": {"x": {"lower": 0, "upper": 1}}, "equations": {"x": "r*x*(1 - x)"}}
    spec = {"system": system | {"parameters": {"r": 3}}, "initial_conditions": {"count": 20}}
    outcome = ergoq.sweep(spec, parameter="r", values=[2.6, 2.8, 3.2, 3.3, 3.5], workers=1)
    assert [(change.before, change.description) for change in outcome.changes] == [
        (2.8, "1 fixed point → 1 cycle of period 2"),
        (3.3, "1 cycle of period 2 → 1 cycle of period 4"),
    ]


@slow
def test_very_many_orbits_get_the_same_answer_on_any_number_of_threads():
    spec = {
        "system": {"kind": "duffing"},
        "initial_conditions": {"count": 21_000},
        "basis": {"max_wavenumber": 8},
    }
    one, two = (ergoq.run(spec, workers=workers) for workers in (1, 2))
    for name in ("coordinates", "fine_labels", "confidence", "coherence", "branch_coordinates"):
        np.testing.assert_array_equal(getattr(one, name), getattr(two, name))
    x, v = one.initial_states.T
    energy = v**2 / 2 - x**2 / 2 + x**4 / 4
    assert adjusted_rand_score(np.sign(x) * (energy < 0), one.labels) > 0.995
    # The coordinates of the orbits outside the sample are as smooth in the energy as those within it.
    outside = np.flatnonzero(energy > 0.05)
    first = one.coordinates[outside[np.argsort(energy[outside])], 0]
    assert abs(np.diff(first)).max() < 0.02 * np.ptp(one.coordinates[:, 0])
