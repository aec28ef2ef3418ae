"""Hamiltonians, against their equations written out and the quantities that they conserve."""

import numpy as np
import pytest

from ergoq import InputError, Status
from ergoq.pipeline.experiment import Experiment
from ergoq.spec.model import Spec

PENDULUM = {
    "kind": "hamiltonian",
    "hamiltonian": "p**2/2 - g*cos(q)",
    "pairs": [["q", "p"]],
    "parameters": {"g": "1/4"},
    "axes": {"p": {"lower": -2, "upper": 2}, "q": {"lower": "-pi", "upper": "pi", "periodic": True}},
}


def prepare(spec, **overrides):
    overrides = {"initial_conditions.count": 40, "averager.duration": 10, "averager.step": 1} | overrides
    experiment = Experiment.prepare(Spec.load(spec, overrides))
    return experiment.spec.system, experiment.seeds.states


def test_the_equations_follow_the_order_of_the_axes():
    system = Spec.load({"system": PENDULUM}).system
    assert system.space().axes["q"].upper == np.pi
    np.testing.assert_allclose(
        system.velocities(np.array([[0.5, 1.0]]), np.zeros(1)), [[-np.sin(1) / 4, 0.5]]
    )


def test_only_an_autonomous_hamiltonian_is_conserved():
    forced = Spec.load({"system": PENDULUM | {"hamiltonian": "p**2/2 - q*cos(t)"}}).system.space()
    assert (forced.autonomous, forced.conserved) == (False, {})


def test_the_name_h_may_be_taken():
    system = Spec.load({"system": PENDULUM | {"hamiltonian": "H*p**2", "parameters": {"H": 3}}}).system
    assert system.space().drift(np.array([[1.0, 0]]), np.array([[2.0, 0]]))["energy"].tolist() == [9]


def test_henon_heiles_keeps_its_energy_and_its_box(root):
    path = root / "examples/henon_heiles.toml"
    assert len(path.read_text(encoding="utf-8").splitlines()) <= 12
    system, seeds = prepare(path)
    space = system.space()
    assert (space.surface, space.surface_axes) == ("x", ["y", "v"])
    points = system.advance(seeds, np.linspace(0, 30_000, 301), np.arange(40)).points
    x, y, u, v = points.T
    assert abs((u * u + v * v + x * x + y * y) / 2 + x * x * y - y**3 / 3 - 1 / 8).max() < 1e-6 / 8
    assert 0 < space.drift(seeds, points[:, -1])["energy"].max() < 1e-6 / 8
    unit = space.to_unit(points)
    assert 0 < unit.min(axis=(0, 1)).max() < 0.1 and 0.9 < unit.max(axis=(0, 1)).min() < 1


def test_no_section_is_suggested_for_seeds_of_many_energies(root):
    system, _ = prepare(root / "examples/henon_heiles.toml", **{"initial_conditions.solve": {}})
    assert system.space().surface is None


@pytest.mark.parametrize(("kind", "name", "value"), [("henon_heiles", "H", 1 / 8), ("three_body", "C", 3.2)])
def test_built_ins_start_on_their_section_and_level(kind, name, value):
    system, seeds = prepare({"system": {"kind": kind}})
    space = system.space()
    np.testing.assert_allclose(space.evaluate(space.formula(name, "test"), seeds), value, rtol=1e-13)
    points = system.advance(seeds, np.array([0, 1e-3, 50]), np.arange(40)).points
    side = space.evaluate(space.formula(space.surface, "test"), points)
    assert (side[:, 0] == 0).all() and (side[:, 1] > 0).all()
    assert max(each.max() for each in space.drift(seeds, points[:, -1]).values()) < 1e-6


def test_above_the_saddles_orbits_escape_and_do_not_fail():
    system, seeds = prepare({"system": {"kind": "henon_heiles", "energy": 0.3}})
    status = system.advance(seeds, np.linspace(0, 300, 11), np.arange(40)).status
    assert np.mean(status == Status.ESCAPED) > 0.9 and Status.FAILED not in status


def test_the_return_map_of_a_built_in_keeps_its_seeds():
    system, seeds = prepare(
        {"system": {"kind": "poincare", "surface": "x", "system": {"kind": "henon_heiles"}}}
    )
    points = system.advance(seeds, np.arange(20.0), np.arange(40)).points
    assert np.array_equal(points[:, 0], seeds)
    np.testing.assert_allclose(
        system.space().evaluate(system.space().formula("H", "test"), points), 1 / 8, atol=1e-8
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hamiltonian": "p**2 + Q"}, "system.hamiltonian: unknown name 'Q'"),
        ({"pairs": [["q", "p"], ["r", "p"]]}, "system.pairs: 'p' stands twice"),
        ({"pairs": [["q", "u"]]}, "system.axes.p: is in none of system.pairs"),
        ({"pairs": ["q", "p"]}, r"system.pairs\[0\]"),
        ({"pairs": [["q", "p"], ["a b", "c"]]}, "cannot stand in a formula"),
        ({"surface": "z"}, "system.surface: unknown name 'z'"),
        ({"parameters": {"g": "1/0"}}, "system.parameters.g: expected a finite number"),
        ({"parameters": {"g": "2pi"}}, r"system.parameters.g: expected an operator such as \*"),
        ({"start": "2020-01-01"}, "system.start: expected a number"),
        ({"start": "1/2/2020"}, "system.start: .* looks like a date"),
        ({"axes": {"q": {"periodic": True}}}, "system.axes.q: a periodic axis needs both"),
        ({"axes": {}}, "initial_conditions: the axis 'q' is unbounded, so the seeds need a box"),
    ],
)
def test_faults(options, message):
    with pytest.raises(InputError, match=message):
        Spec.load({"system": PENDULUM | options})
