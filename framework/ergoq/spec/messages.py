"""Pydantic's findings, in the user's terms."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ergoq.errors import InputError, OptionError, suggest

_MOST = 8


def explain(error: ValidationError, table: Any, prefix: str = "") -> list[str]:
    """A line for each key of `table` that is at fault."""
    by_key: dict[str, list[Any]] = {}
    for finding in error.errors(include_url=False):
        key = prefix + _key(finding["loc"], table, finding["type"] == "missing")
        by_key.setdefault(key.lstrip("."), []).append(finding)
    # Where an option may be a number or a list, a fault inside the list says more than "not a number".
    inner = [key for key in by_key if not any(other.startswith(f"{key}[") for other in by_key)]
    lines = [_line(key, by_key[key]) for key in inner[:_MOST]]
    return lines + [f"{prefix}: and {len(inner) - _MOST} more"] * (len(inner) > _MOST)


def _key(location: tuple[Any, ...], value: Any, missing: bool) -> str:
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
    wishes = dict.fromkeys(_expected(finding) for finding in findings)
    advice = ""
    if first["type"] == "literal_error" and isinstance(first["input"], str):
        advice = suggest(first["input"], first["ctx"]["expected"].split("'")[1::2]).partition("Valid")[0]
    return f"{key}: {' or '.join(wishes).replace(' or expected', ' or')}; got {reprlib.repr(first['input'])}. {advice}".strip()


def _expected(finding: Any) -> str:
    if finding["type"] in ("model_type", "dict_type"):
        return "expected a table"
    message = finding["msg"].split(", unable to")[0].split(", got a")[0].replace("a valid ", "a ")
    message = message.replace("Input should be greater", "expected a number greater")
    message = message.replace("Input should be less", "expected a number less")
    return message.replace("Input should be", "expected").replace("a integer", "a whole number")
