"""The spec's list of diagnostics."""

import json

import jsonschema
import pytest

from ergoq import InputError
from ergoq.spec.model import Spec, to_json
from ergoq.spec.schema import json_schema

PLUGIN = """
from typing import Literal
from ergoq.interfaces.diagnostic import Diagnostic

class Height(Diagnostic):
    kind: Literal["height"] = "height"
    axis: int = 0

    def measure(self, system, states, indices):
        return states[:, self.axis]
"""


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "height.py").write_text(PLUGIN)
    return {"plugins": [str(tmp_path / "height.py")], "system": {"kind": "standard_map"}}


def test_kinds_and_tables_load_and_load_again(tables):
    tables["diagnostics"] = ["height", {"kind": "height", "name": "second", "axis": 1}]
    spec = Spec.load(tables)
    assert [(each.label, each.axis) for each in spec.diagnostics] == [("height", 0), ("second", 1)]
    assert Spec.load(json.loads(to_json(spec.tables()))).diagnostics == spec.diagnostics
    assert Spec.load(tables | {"diagnostics": spec.diagnostics}).diagnostics == spec.diagnostics
    jsonschema.validate(tables, json_schema(spec.registry))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tables | {"diagnostics": ["depth"]}, json_schema(spec.registry))


def test_a_spec_without_diagnostics_has_no_such_key(tables):
    assert "diagnostics" not in Spec.load(tables | {"diagnostics": []}).tables()


@pytest.mark.parametrize(
    ("listed", "overrides", "expected"),
    [
        ([], ["diagnostics=height"], {"height": 0}),
        ([], ["diagnostics=[height]"], {"height": 0}),
        ([], ['diagnostics=[{kind = "height", axis = 1}]'], {"height": 1}),
        ([], ["diagnostics.height.axis=1"], {"height": 1}),
        (["height"], ["diagnostics="], {}),
        (["height"], ["diagnostics.height.axis=1"], {"height": 1}),
        (
            ["height"],
            ["diagnostics.other.kind=height", "diagnostics.other.axis=1"],
            {"height": 0, "other": 1},
        ),
        ([{"kind": "height", "axis": 1}], ["diagnostics.height.axis="], {"height": 0}),
    ],
)
def test_set(tables, listed, overrides, expected):
    spec = Spec.load(tables | {"diagnostics": listed}, overrides)
    assert {each.label: each.axis for each in spec.diagnostics} == expected


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        ("height", "diagnostics: expected a list"),
        ([3], r"diagnostics\[0\]: expected a kind"),
        (["heigth"], r"diagnostics\[0\].kind: unknown kind 'heigth'.*height"),
        (["height", "height"], r"diagnostics\[1\]: another is called 'height'"),
        (["height", {"kind": "height", "name": "Height"}], "another is called"),
        ([{"kind": "height", "name": "a/b"}], r"diagnostics\[0\].name: expected a letter"),
        ([{"kind": "height", "axes": 1}], r"diagnostics\[0\].axes: unknown key"),
        ([{"kind": "height", "duration": 2.5}], "diagnostics.height.duration: expected a whole number"),
        ([{"kind": "height", "duration": "-2"}], "diagnostics.height.duration: expected a time above 0"),
        ([{"kind": "height", "step": 2}], "every iterate"),
    ],
)
def test_faults_are_named(tables, listed, message):
    with pytest.raises(InputError, match=message):
        Spec.load(tables | {"diagnostics": listed})


def test_the_key_written_below_a_table_is_sent_to_the_top(tables):
    tables["system"]["diagnostics"] = ["height"]
    with pytest.raises(InputError, match="above the first table"):
        Spec.load(tables)
