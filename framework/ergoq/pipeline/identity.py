"""Tells whether two experiments have the same averages, and if not, how they differ."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ergoq.interfaces.component import Component
from ergoq.interfaces.system import Seeds
from ergoq.registry import is_built_in, revision
from ergoq.spec.model import Spec, to_json

_AVERAGING_TABLES = ("system", "basis", "averager")
_LATER_TABLES = ("metric", "embedding", "clustering", "diagnostics")
_MOST_DIFFERENCES = 4


def digest(*values: Any) -> str:
    return hashlib.sha256(to_json(values).encode()).hexdigest()


@dataclass(frozen=True)
class Identity:
    """An experiment, as far as its averages go.

    Attributes
    ----------
    whole
        A hash of all that decides the averages, except how long they may run.
    data, plugins, seeds
        Hashes of the parts of that which the spec does not show.
    tables
        The resolved spec.
    """

    whole: str
    data: str
    plugins: str
    seeds: str
    tables: dict[str, Any]

    @classmethod
    def of(cls, spec: Spec, seeds: Seeds, fingerprint: str) -> "Identity":
        tables = {table: getattr(spec, table) for table in _AVERAGING_TABLES}
        options = {table: _changed_options(each) for table, each in tables.items()}
        options["averager"].pop("max_time", None)
        components = [inner for outer in tables.values() for inner in nested_components(outer)]
        # A class in the user's own script is no plugin: the script changes for many other reasons.
        registered = [each for each in components if type(each) in spec.registry.origins]
        plugins = [revision(each) for each in registered if not is_built_in(type(each))]
        text = to_json([options, plugins, fingerprint, seeds.ids.tolist()])
        return cls(
            whole=hashlib.sha256(text.encode() + seeds.states.tobytes()).hexdigest(),
            data=digest(fingerprint),
            plugins=digest(plugins),
            seeds=hashlib.sha256(seeds.states.tobytes()).hexdigest(),
            tables=json.loads(to_json(spec.tables())),
        )

    def differences(self, earlier: "Identity") -> str:
        """How this differs from an earlier one, in words."""
        changes = changed_keys(earlier.tables, self.tables)
        # Other data or code change the settings that are chosen from them, so they are named first.
        if self.plugins != earlier.plugins:
            changes.insert(0, "a plugin changed")
        if self.data != earlier.data and _reads_data(self.tables["system"]):
            changes.insert(0, "the data changed")
        if not changes and self.data == earlier.data and self.seeds != earlier.seeds:
            changes.append("the data changed: the initial conditions are others")
        return "; ".join(changes[:_MOST_DIFFERENCES]) or "its data or code changed"


def nested_components(component: Component) -> Iterator[Component]:
    """A component, and those that it wraps."""
    yield component
    for name in type(component).model_fields:
        if isinstance(inner := getattr(component, name), Component):
            yield from nested_components(inner)


def changed_keys(old: Any, new: Any, key: str = "") -> list[str]:
    """The keys that bear on the averages and differ between two specs, each with its two values."""
    if isinstance(old, dict) and isinstance(new, dict):
        names = [name for name in old | new if key or name not in _LATER_TABLES]
        return [
            each for name in names for each in changed_keys(old.get(name), new.get(name), f"{key}.{name}")
        ]
    return [] if old == new else [f"{key[1:]} was {old!r:.40}, not {new!r:.40}"]


def _reads_data(table: dict[str, Any]) -> bool:
    inner = [each for each in table.values() if isinstance(each, dict) and "kind" in each]
    return "path" in table or "data" in table or any(map(_reads_data, inner))


def _changed_options(component: Component) -> dict[str, Any]:
    """Those at their defaults are left out, so that a release which adds one changes no identity."""
    options: dict[str, Any] = {"kind": component.kind}
    for name, value in component.model_dump().items():
        if isinstance(inner := getattr(component, name), Component):
            options[name] = _changed_options(inner)
        elif json.loads(to_json(value)) != json.loads(to_json(type(component).model_fields[name].default)):
            options[name] = value
    # A built-in system's fingerprint is of the content of its files, so they may be anywhere.
    if component.section == "system" and is_built_in(type(component)):
        options.pop("path", None)
    return options
