"""Specs are checked as a whole, and each fault is told by file, key and what was expected."""

import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ergoq import InputError
from ergoq.registry import Registry
from ergoq.spec.messages import option_names
from ergoq.spec.model import TABLES, Spec, to_json
from ergoq.spec.overrides import parse_overrides

ABC = {"system": {"kind": "abc"}}
ODE = {
    "system": {
        "kind": "ode",
        "axes": {"x": {"lower": -2, "upper": 2}, "v": {"lower": -2, "upper": 2}},
        "parameters": {"a": 0.1},
        "equations": {"x": "v", "v": "x - x**3 + a*cos(t)"},
        "period": 6.28,
    },
    "initial_conditions": {"kind": "uniform", "count": 10, "lower": [0, 0]},
    "basis": {"kind": "fourier", "max_wavenumber": [2, 3]},
    "averager": {"kind": "ergodic", "min_time": 5, "max_time": 50},
    "metric": {"kind": "sobolev"},
    "embedding": {"kind": "diffusion"},
    "clustering": {"kind": "kmeans", "clusters": 2},
}


def fault(tables, *overrides):
    with pytest.raises(InputError) as error:
        Spec.load(tables, overrides)
    return str(error.value)


def test_only_the_system_is_required():
    kinds = [each.kind for each in Spec.load(ABC).components().values()]
    assert kinds == ["abc", "uniform", "fourier", "ergodic", "sobolev", "diffusion", "auto"]
    assert fault({"random_seed": 1}) == "spec: system: this table is required"


def test_a_fault_gives_the_file_the_key_and_the_nearest_name(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[system]\nkind = "abc"\nA = "big"\n[basis]\nmax_wavenumbr = 3\n[metrik]\n')
    lines = fault(path).splitlines()
    assert all(line.startswith(f"{path}: ") for line in lines)
    assert "metrik: unknown key. Did you mean 'metric'?" in lines[0]
    assert "system.A: expected a number; got 'big'." in lines[1]
    assert (
        "basis.max_wavenumbr: unknown key for the kind 'fourier'. Did you mean 'max_wavenumber'?" in lines[2]
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("system.kind=odee", "system.kind: unknown kind 'odee'. Did you mean 'ode'?"),
        ("system.kind=3", "system.kind: expected text; got 3"),
        ("system.kind=", "system.kind: is required"),
        ("system=ode", "system: expected a table"),
        ("basis.kind=kmeans", "It is a kind of [clustering]"),
        ("system.random_seed=1", "It belongs above the first table"),
        ("averager.max_wavenumber=1", "It belongs in [basis]"),
        ("averager.frequency=1", "It is an option of the kind 'harmonic'"),
        (
            "averager.window=bumpy",
            "averager.window: expected 'flat' or 'bump'; got 'bumpy'. Did you mean 'bump'?",
        ),
        ("system.axes.x.uper=1", "system.axes.x.uper: unknown key. Did you mean 'upper'?"),
        ("system.axes.x.upper=-3", "system.axes.x: lower (-2) must be below upper (-3)"),
        ("system.axes={}", "system.axes: expected a length of at least 1"),
        ("system.period=2*p", "system.period: unknown name 'p'"),
        ("system.period=nan", "system.period: expected a finite number"),
        ("system.period=true", "system.period: cannot be true"),
        ("system.parameters.a=true", "cannot be true"),
        ("system.parameters.a=inf", "system.parameters.a: expected a finite number"),
        ("system.equations.v=b*x", "system.equations.v: unknown name 'b'"),
        ("system.picture={X='q'}", "system.picture.X: unknown name 'q'"),
        ("initial_conditions.count=0", "initial_conditions.count: expected a number greater than 0; got 0"),
        ("initial_conditions.count=1.5", "expected a whole number; got 1.5"),
        ("initial_conditions.count=1e18", "initial_conditions: expected from 1 to 1e+15"),
        ("initial_conditions.lower=[0,nan]", "initial_conditions.lower[1]: expected a finite number"),
        (
            "initial_conditions.lower=[0]",
            "initial_conditions.lower: expected 2 numbers, for the system's axes x, v",
        ),
        (
            "initial_conditions.upper=[1,-1]",
            "initial_conditions.lower: 0 is above initial_conditions.upper (-1)",
        ),
        ("basis.lower=[3,0]", "basis.lower: 3 must be below basis.upper (2) for x"),
        ("basis.upper=[1,1,1]", "basis.upper: expected 2 numbers"),
        ("basis.max_wavenumber=[1,2,3]", "basis.max_wavenumber: expected one number, or 2"),
        (
            "basis.max_wavenumber=[1,-2]",
            "basis.max_wavenumber[1]: expected a number greater than or equal to 0",
        ),
        ("basis.max_wavenumber=1000000", "the limit is 2,000,000"),
        ("basis.time_wavenumber=1000000", "the limit is 2,000,000"),
        ("averager.min_time=60", "averager.min_time: 60 is above max_time (50)"),
        ("clustering.clusters=11", "clustering.clusters: 11 is more than the 10 trajectories"),
        ("random_seed=-1", "random_seed: expected a number greater than or equal to 0"),
        ("random_seed=4294967296", "random_seed: expected a number less than 4294967296"),
        ("basis", "--set basis: expected table.key=value"),
        ("basis..kind=cosine", "expected table.key=value"),
        ("system.period.x=1", "system.period is not a table"),
    ],
    ids=lambda text: text[:30],
)
def test_messages(override, message):
    assert message in fault(ODE, override)


def test_a_nested_system_s_keys_are_given_in_full():
    tables = {"system": {"kind": "poincare", "period": 1, "system": {"kind": "abc", "a": 1}}}
    assert "system.system.a: unknown key for the kind 'abc'. Did you mean 'A'?" in fault(tables)


def test_rival_keys_are_refused_in_a_spec():
    assert "averager.duration: cannot go with max_time" in fault(
        ABC | {"averager": {"duration": 1, "max_time": 2}}
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("8", 8),
        ("2e-4", 2e-4),
        ("true", True),
        ("bump", "bump"),
        ("90 days", "90 days"),
        ('"8"', "8"),
        ("[0, 1.5]", [0, 1.5]),
        ("[lon, lat]", ["lon", "lat"]),
        ("{lower=0, upper=1}", {"lower": 0, "upper": 1}),
        ("x <= 1", "x <= 1"),
        ("", None),
    ],
)
def test_set_reads_toml_or_else_text(text, value):
    assert parse_overrides([f"a.b = {text}"]) == {"a.b": value}


def test_set_changes_a_copy():
    before = copy.deepcopy(ODE)
    spec = Spec.load(ODE, ["system.parameters.a=0.3", "initial_conditions.lower=", "random_seed=4"])
    assert (spec.system.parameters, spec.initial_conditions.lower) == ({"a": 0.3}, None)
    assert spec.settings.random_seed == 4
    assert before == ODE


def test_set_takes_out_rivals_and_the_former_kind_s_options_and_says_so():
    spec = Spec.load(ODE, {"averager.duration": 7, "clustering.kind": "auto"})
    assert (spec.averager.duration, spec.averager.max_time, spec.clustering.kind) == (7, None, "auto")
    assert [notice.split()[0] for notice in spec.notices] == [
        "averager.min_time",
        "averager.max_time",
        "clustering.clusters",
    ]


def test_paths_start_from_the_spec_but_those_set_from_the_prompt(tmp_path, monkeypatch):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs/seeds.csv").write_text("x,y,z\n0.1,0.2,0.3\n")
    (tmp_path / "seeds.csv").write_text("x,y,z\n0.1,0.2,0.3\n0.4,0.5,0.6\n")
    (tmp_path / "specs/a.json").write_text(
        json.dumps(ABC | {"initial_conditions": {"kind": "file", "path": "seeds.csv"}})
    )
    monkeypatch.chdir(tmp_path)
    assert Spec.load("specs/a.json").count == 1
    assert Spec.load("specs/a.json", ["initial_conditions.path=seeds.csv"]).count == 2


def test_a_system_s_seeding_box_holds_for_any_sampler():
    plane = {"system": {"kind": "poincare", "surface": "z - 0.5", "system": {"kind": "abc"}}}
    for kind in ("uniform", "sobol"):
        assert Spec.load(plane, {"initial_conditions.kind": kind}).initial_conditions.lower == [0, 0, 0.5]
    assert Spec.load(plane | {"initial_conditions": {"kind": "points", "values": [[0, 0, 0.5]]}}).count == 1


def test_a_table_may_be_a_component():
    basis = Spec.load(ODE).basis
    assert Spec.load(ODE | {"basis": basis}).basis is basis
    assert "metric: expected a table" in fault(ODE | {"metric": basis})


def test_what_is_no_spec():
    assert "expected a path or a dict" in fault(3)
    assert "no such file" in fault("nothing.csv")


CLASSES = Registry.installed().classes
KEYS = sorted(
    {
        "random_seed",
        *TABLES,
        "system.axes.x",
        "system.axes.x.upper",
        "system.equations.x",
        "system.parameters.a",
    }
    | {f"{table}.{key}" for table in TABLES for key in option_names(CLASSES[table][ODE[table]["kind"]])}
)
WORDS = st.sampled_from(
    sorted({"1 day", "x", "nan", "flat", *(kind for table in TABLES for kind in CLASSES[table])})
)
SCALARS = (
    st.integers(-2, 9) | st.integers() | st.floats() | st.booleans() | st.none() | WORDS | st.text(max_size=3)
)
VALUES = (
    SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(WORDS | st.just("kind"), SCALARS, max_size=2)
)


@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
@settings(max_examples=300)
def test_any_change_is_refused_by_name_or_survives_a_round_trip(changes):
    try:
        spec = Spec.load(ODE, changes)
    except InputError as error:
        assert str(error).startswith("spec: ")
        assert any(name in str(error) for name in ("random_seed", *TABLES))
    else:
        assert Spec.load(json.loads(to_json(spec.tables()))).tables() == spec.tables()
