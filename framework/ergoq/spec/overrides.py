"""Changes to a spec's keys, as `--set a.b=value` gives them."""

import glob
import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from ergoq.errors import InputError
from ergoq.interfaces.component import Component

Overrides = Mapping[str, Any] | Iterable[str]


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """Values by dotted key. None takes a key out."""
    if isinstance(overrides, Mapping):
        return dict(overrides)
    return dict(_parse(text) for text in overrides)


def _parse(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {text}: expected table.key=value, such as basis.max_wavenumber=8")
    if value in ("", "null"):
        return key, None
    # A path typed at a prompt means what the shell would take it for.
    if key.endswith(".path") and (os.path.exists(value) or glob.glob(value)):
        return key, os.path.abspath(value)
    parsed = _value(value)
    if key == "diagnostics" and isinstance(parsed, str):
        return key, [word.strip() for word in parsed.split(",")]
    return key, parsed


def _value(text: str) -> Any:
    """A TOML value. Failing that, a list of words or plain text, as a shell takes quotation marks away."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]"):
            return [word.strip() for word in text[1:-1].split(",")]
        return text


def apply_overrides(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A changed copy of `tables`."""
    changed = dict(tables)
    for key, value in overrides.items():
        *path, last = key.split(".")
        if path[:1] == ["diagnostics"]:
            changed["diagnostics"] = _with_diagnostic_option(changed.get("diagnostics"), key, value)
            continue
        table = changed
        for depth, name in enumerate(path):
            inner = table.get(name) or {}
            if not isinstance(inner, Mapping):
                raise InputError(
                    f"--set {key}: {'.'.join(path[: depth + 1])} is not a table. Set it as a whole."
                )
            table[name] = table = dict(inner)
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return changed


def _with_diagnostic_option(entries: Any, key: str, value: Any) -> Any:
    """The list of diagnostics after setting `diagnostics.NAME.option`. One that is not listed is added."""
    if key.count(".") < 2:
        raise InputError(
            f"--set {key}: expected diagnostics=ftle,lavd to choose them, or diagnostics.ftle.duration=10 "
            "for an option"
        )
    if not isinstance(entries, list | tuple | None):
        return entries  # The spec's own fault, which is reported with the others.
    _, label, option = key.split(".", 2)
    tables = [{"kind": entry} if isinstance(entry, str) else entry for entry in entries or ()]
    for index, table in enumerate(tables):
        if isinstance(table, Component):
            table = table.model_dump(exclude_none=True)
        if isinstance(table, Mapping) and (table.get("name") or table.get("kind")) == label:
            tables[index] = apply_overrides(table, {option: value})
            return tables
    added = {"name": label} if option == "kind" else {"kind": label}
    return tables if value is None else [*tables, apply_overrides(added, {option: value})]


def displaced(table: Mapping[str, Any], overridden: set[str], component: type[Component]) -> list[str]:
    """The keys of `table` that make way for those `overridden`: rivals, and options of the former kind."""
    pairs = [*component.rivals, *(pair[::-1] for pair in component.rivals)]
    unwanted = {second for first, second in pairs if first in overridden and first in table}
    if "kind" in overridden:
        unwanted |= table.keys() - component.model_fields.keys()
    return [key for key in table if key in unwanted - overridden]
