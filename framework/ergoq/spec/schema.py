"""The JSON Schema of specs, made from the installed components."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from ergoq.interfaces.component import Component
from ergoq.registry import Registry
from ergoq.spec.keys import DEFAULT_KINDS, MAX_DIAGNOSTICS, TABLES, Settings
from ergoq.spec.sweep import SweepTable

# The definitions that stand for "any component of this section" where one is nested in another.
_NESTED = {"System": "system", "Reader": "reader"}
# Sections whose components may be given as a bare kind, in place of a table.
_BY_KIND_ALONE = ("reader", "diagnostics")


class TolerantSchema(GenerateJsonSchema):
    """Lets an option that only Python can give, such as an array, be anything."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        return {}


class _SpecSchema(TolerantSchema):
    def float_schema(self, schema: Any) -> JsonSchemaValue:
        """A number may be written as a formula, such as "2*pi"."""
        return super().float_schema(schema) | {"type": ["number", "string"]}


def json_schema(registry: Registry) -> dict[str, Any]:
    classes = [each for known in registry.classes.values() for each in known.values()]
    references, schema = models_json_schema(
        [(each, "validation") for each in classes], schema_generator=_SpecSchema
    )
    definitions = schema["$defs"]

    def choice(section: str) -> dict[str, Any]:
        def option(kind: str, component: type[Component]) -> dict[str, Any]:
            named = {} if kind == DEFAULT_KINDS.get(section) else {"required": ["kind"]}
            return references[component, "validation"] | named

        options = [option(*each) for each in registry.classes[section].items()]
        if section in _BY_KIND_ALONE:
            options.append({"enum": list(registry.classes[section])})
        return {"anyOf": options}

    definitions |= {name: choice(section) for name, section in _NESTED.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ergoq spec",
        "type": "object",
        "properties": Settings.model_json_schema()["properties"]
        | {table: choice(table) for table in TABLES}
        | {"diagnostics": {"type": "array", "items": choice("diagnostics"), "maxItems": MAX_DIAGNOSTICS}}
        | {
            "sweep": SweepTable.model_json_schema(schema_generator=_SpecSchema),
            "$schema": {"type": "string"},
        },
        "required": ["system"],
        "additionalProperties": False,
        "$defs": definitions,
    }
