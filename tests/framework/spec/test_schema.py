"""The JSON Schema and the reference page, which are both made from the models."""

import tomllib

import jsonschema
import pytest

from ergoq import expressions
from ergoq.dynamics.equations import MAX_OPERATIONS
from ergoq.interfaces.basis import MAX_MODES
from ergoq.registry import Registry
from ergoq.spec.reference import page
from ergoq.spec.schema import json_schema


@pytest.fixture(scope="module")
def validator():
    schema = json_schema(Registry.installed())
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_is_one(validator):
    validator.check_schema(validator.schema)


def test_the_examples_fit_it(validator, root):
    for path in [*root.glob("examples/*.toml"), root / "framework/ergoq/cli/starter.toml"]:
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        assert [error.message for error in validator.iter_errors(tables)] == [], path


@pytest.mark.parametrize(
    ("tables", "valid"),
    [
        ({"system": {"kind": "abc"}, "basis": {"max_wavenumber": 3}, "$schema": "ergoq.json"}, True),
        ({"system": {"kind": "poincare", "system": {"kind": "abc", "A": 1}}}, True),
        ({"system": {"kind": "trajectories", "path": "a.csv", "reader": "text"}}, True),
        ({"system": {"kind": "map", "axes": {"x": {"lower": 0, "upper": 1}}, "equations": {"x": 1}}}, True),
        ({"system": {"kind": "poincare", "system": {"kind": "abc", "D": 1}}}, False),
        ({"system": {"kind": "abc"}, "basis": {"max_wavenumber": -1}}, False),
        ({"system": {"kind": "abc"}, "clustering": {"kind": "kmeans"}}, False),
        ({"system": {"kind": "abc"}, "bases": {}}, False),
        ({"system": {"kind": "abc", "A": "sqrt(3)"}}, True),
        ({"system": {"A": 1}}, False),
        ({}, False),
    ],
)
def test_it_tells_good_specs_from_bad(validator, tables, valid):
    assert validator.is_valid(tables) == valid


def test_the_reference_is_current(root):
    stored = (root / "docs/spec.md").read_text(encoding="utf-8")
    assert stored == page(), "Run: python -m ergoq.spec.reference docs/spec.md"


def test_the_reference_states_the_limits():
    for limit in (MAX_MODES, MAX_OPERATIONS, expressions.MAX_LENGTH, expressions.MAX_DEPTH):
        assert f"| {limit:,} " in page()
