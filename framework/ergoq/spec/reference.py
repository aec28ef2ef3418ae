"""Describes components and their options in words, from their models."""

import functools
import inspect
import json
import sys
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from ergoq import expressions
from ergoq.dynamics.equations import MAX_OPERATIONS
from ergoq.interfaces.basis import MAX_MODES
from ergoq.interfaces.component import Component
from ergoq.registry import Registry, is_built_in
from ergoq.space import Options
from ergoq.spec import formats
from ergoq.spec.keys import DEFAULT_KINDS, MAX_DIAGNOSTICS, Settings
from ergoq.spec.schema import TolerantSchema
from ergoq.spec.sweep import SweepTable

_PLURALS = {"string": "text", "number": "numbers", "integer": "whole numbers", "array": "lists"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {
    "string": "text",
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "table",
}


@dataclass(frozen=True)
class Option:
    """A row of the reference.

    Attributes
    ----------
    name
        The key.
    type
        What it takes, in words.
    default
        As JSON, or "required", or empty if ergoq chooses or does without.
    description
        The docstring under the field.
    """

    name: str
    type: str
    default: str
    description: str


_DIAGNOSTICS = Option(
    "diagnostics",
    "list",
    "",
    'Numbers to compute for each trajectory: [kinds or tables](#diagnostics), as in `["ftle", { kind = "lavd" }]`.',
)


def summary(model: type[Options]) -> str:
    """The first paragraph of the docstring."""
    return " ".join(inspect.cleandoc(model.__doc__ or "").split("\n\n")[0].split())


@functools.cache
def options(model: type[Options]) -> list[Option]:
    """The required ones first, then the class's own before those that it inherits."""
    schema = model.model_json_schema(schema_generator=TolerantSchema)
    schema = schema["$defs"][schema["$ref"].split("/")[-1]] if "$ref" in schema else schema
    found = []
    for name, field in schema["properties"].items():
        default = "required" if name in schema.get("required", ()) else _default(field)
        found.append(Option(name, _type(field), default, " ".join(field.get("description", "").split())))

    def rank(option: Option) -> tuple[bool, int]:
        owners = [base for base in model.__mro__ if option.name in inspect.get_annotations(base)]
        return option.default != "required", model.__mro__.index(owners[0])

    return sorted((each for each in found if each.name != "kind"), key=rank)


def _default(field: dict[str, Any]) -> str:
    return "" if field.get("default") in (None, {}, []) else json.dumps(field["default"])


def _type(field: dict[str, Any]) -> str:
    if "anyOf" in field:
        return " or ".join(
            dict.fromkeys(_type(each) for each in field["anyOf"] if each.get("type") != "null")
        )
    if "enum" in field:
        return " or ".join(map(json.dumps, field["enum"]))
    if field.get("format") in ("date", "date-time"):
        return "date"
    if field.get("type") == "array":
        entries = _PLURALS.get(field.get("items", {}).get("type"))
        return f"list of {entries}" if entries else "list"
    if "const" in field:
        return json.dumps(field["const"])
    bounds = " and".join(f" {sign} {field[key]:.10g}" for key, sign in _BOUNDS.items() if key in field)
    return "table" if "$ref" in field else _TYPES.get(field.get("type", ""), "any") + bounds


def page() -> str:
    """The text of docs/spec.md, which describes the built-in components."""
    lines = [_preface() + "## Keys outside the tables", "", *_table([*options(Settings), _DIAGNOSTICS])]
    for section, installed in Registry.installed().classes.items():
        known = {kind: component for kind, component in installed.items() if is_built_in(component)}
        default = f" The default kind is `{DEFAULT_KINDS[section]}`." if section in DEFAULT_KINDS else ""
        kinds = ", ".join(f"[`{kind}`](#{section}-{kind})" for kind in known)
        shared = _shared(list(known.values()))
        lines += [f"## {section}", "", f"Kinds: {kinds}.{default}", ""]
        for kind, component in known.items():
            described = inspect.cleandoc(component.__doc__ or "")
            also = [
                f"[`{each.name}`](#shared-{section}-options)" for each in options(component) if each in shared
            ]
            lines += [f"### {section}: {kind}", "", described, ""]
            lines += _table([each for each in options(component) if each not in shared])
            if also:
                lines += [f"Also {', '.join(also)}.", ""]
        if shared:
            lines += [f"### Shared {section} options", "", *_table(shared)]
    lines += ["## sweep", "", summary(SweepTable), "", *_table(options(SweepTable))]
    return "\n".join(lines)


def _preface() -> str:
    limits = {
        "megabytes": formats.MAX_BYTES // 2**20,
        "depth": formats.MAX_DEPTH,
        "values": formats.MAX_VALUES,
        "formula_length": expressions.MAX_LENGTH,
        "formula_depth": expressions.MAX_DEPTH,
        "operations": MAX_OPERATIONS,
        "modes": MAX_MODES,
        "diagnostics": MAX_DIAGNOSTICS,
    }
    template = (resources.files("ergoq.spec") / "reference.md.in").read_text(encoding="utf-8")
    return Template(template).substitute({name: f"{limit:,}" for name, limit in limits.items()})


def _shared(components: list[type[Component]]) -> list[Option]:
    """The options that several components have alike, one for each name."""
    every = [option for component in components for option in options(component)]
    by_name = {each.name: each for each in sorted(every, key=every.count) if every.count(each) > 1}
    return [each for each in dict.fromkeys(every) if by_name.get(each.name) == each]


def _table(rows: list[Option]) -> list[str]:
    cells = [[f"`{each.name}`", each.type, each.default, each.description] for each in rows]
    body = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in cells]
    return ["| Key | Type | Default | Meaning |", "|---|---|---|---|", *body, ""] if rows else []


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(page(), encoding="utf-8", newline="\n")
