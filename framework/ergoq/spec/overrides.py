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
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        if value.startswith("[") and value.endswith("]"):
            return key, [word.strip() for word in value[1:-1].split(",")]
        return key, value


def apply_overrides(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A changed copy of `tables`."""
    changed = dict(tables)
    for key, value in overrides.items():
        *path, last = key.split(".")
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


def displaced(table: Mapping[str, Any], overridden: set[str], component: type[Component]) -> list[str]:
    """The keys of `table` that make way for those `overridden`: rivals, and options of the former kind."""
    pairs = [*component.rivals, *(pair[::-1] for pair in component.rivals)]
    losers = {second for first, second in pairs if first in overridden and first in table}
    if "kind" in overridden:
        losers |= table.keys() - component.model_fields.keys()
    return [key for key in table if key in losers - overridden]
