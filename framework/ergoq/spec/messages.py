"""Pydantic's findings, in the user's terms."""

import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from ergoq.errors import InputError, OptionError, suggest
from ergoq.interfaces.component import Component
from ergoq.registry import Registry

_MOST = 8
_NOT_TABLES = ("reader", "diagnostics")


def explain(error: ValidationError, table: Any, prefix: str = "") -> list[str]:
    """A line for each key of `table` that is at fault."""
    by_key: dict[str, list[Any]] = {}
    for finding in error.errors(include_url=False):
        key = prefix + _key(finding["loc"], table, missing=finding["type"] == "missing")
        by_key.setdefault(key.lstrip("."), []).append(finding)
    # Where an option may be a number or a list, a fault inside the list says more than "not a number".
    inner = [key for key in by_key if not any(other.startswith(f"{key}[") for other in by_key)]
    lines = [_line(key, by_key[key]) for key in inner[:_MOST]]
    if len(inner) > _MOST:
        lines.append(f"{prefix}: and {len(inner) - _MOST} more")
    return lines


def option_names(component: type[Component]) -> list[str]:
    """The keys that its table may have."""
    return [name for name, field in component.model_fields.items() if not field.exclude]


def unknown_key(key: object, known: Collection[str], section: str, registry: Registry) -> str:
    """Advice on an unknown key: the kinds or tables that have it, and the nearest of those `known`."""
    if key == "kind":
        return "It belongs in a table, such as [system]."
    owners = {
        table: [kind for kind, component in kinds.items() if key in option_names(component)]
        for table, kinds in registry.classes.items()
    }
    if kinds := owners.get(section):
        home = f"It is an option of the kind {' or '.join(map(repr, kinds[:4]))}."
    else:
        tables = [f"[{table}]" for table, kinds in owners.items() if kinds and table not in _NOT_TABLES]
        home = f"It belongs in {' or '.join(tables)}." if tables else ""
    return f"{home} {suggest(str(key), known)}".strip()


def _key(location: tuple[Any, ...], value: Any, *, missing: bool) -> str:
    """The location as a user would write it, without the names of union members."""
    key = ""
    for part in location:
        if isinstance(value, Mapping) and (part in value or (missing and part == location[-1])):
            key, value = f"{key}.{part}", value.get(part)
        elif isinstance(value, list | tuple) and isinstance(part, int) and part < len(value):
            key, value = f"{key}[{part}]", value[part]
    return key


def _line(key: str, findings: list[Any]) -> str:
    first = findings[0]
    for finding in findings:
        cause = finding.get("ctx", {}).get("error")
        if isinstance(cause, OptionError):
            return f"{key}.{cause}".lstrip(".")
        if isinstance(cause, InputError) and str(cause).startswith(key):
            return str(cause)
        if isinstance(cause, Exception):
            return f"{key}: {cause}"
    if first["type"] == "missing":
        return f"{key}: is required"
    expected = " or ".join(dict.fromkeys(map(_expected, findings))).replace(" or expected", " or")
    advice = ""
    if first["type"] == "literal_error" and isinstance(first["input"], str):
        advice = suggest(first["input"], first["ctx"]["expected"].split("'")[1::2]).partition("Valid")[0]
    return f"{key}: {expected}; got {reprlib.repr(first['input'])}. {advice}".strip()


def _expected(finding: Any) -> str:
    if finding["type"] in ("model_type", "dict_type"):
        return "expected a table"
    if finding["type"] == "int_parsing_size":
        return "expected a smaller whole number"
    if finding["type"] in ("too_short", "too_long"):
        side, limit = ("least", "min_length") if finding["type"] == "too_short" else ("most", "max_length")
        return f"expected a length of at {side} {finding['ctx'][limit]}"
    message = finding["msg"].split(", unable to")[0].split(", got a")[0].replace("a valid ", "a ")
    message = message.replace("Input should be greater", "expected a number greater")
    message = message.replace("Input should be less", "expected a number less")
    return message.replace("Input should be", "expected").replace("a integer", "a whole number")
