"""From plain tables to components, with every fault that is found on the way."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.diagnostic import NAME_PATTERN, Diagnostic
from ergoq.interfaces.system import System
from ergoq.registry import Registry
from ergoq.space import Options
from ergoq.spec.keys import DEFAULT_KINDS, MAX_DIAGNOSTICS, TABLES, Settings
from ergoq.spec.messages import explain, option_names, unknown_key
from ergoq.spec.overrides import apply_overrides, displaced
from ergoq.spec.sources import Source
from ergoq.spec.sweep import SweepTable

_MOST_UNKNOWN = 8


class Loader:
    """Validates table by table, and collects the faults."""

    def __init__(self, source: Source, overrides: dict[str, Any]) -> None:
        self.source, self.overrides = source, overrides
        self.tables = apply_overrides(source.tables, overrides)
        self.faults: list[str] = []
        self.notices: list[str] = []
        self.context: dict[str, Any] = {"folder": source.folder}

    def parts(self) -> dict[str, Any]:
        """The fields of a `Spec`. Raises `InputError` with a line for each fault."""
        given = {key: value for key, value in self.tables.items() if key in Settings.model_fields}
        settings = self._validate(Settings, given, "") or Settings()
        registry = Registry.load(settings.plugins) if settings.plugins else Registry.installed()
        self.context["registry"] = registry
        known = [*TABLES, "diagnostics", "sweep", *Settings.model_fields]
        for key in [key for key in self.tables if key not in known][:_MOST_UNKNOWN]:
            self.faults.append(f"{key!s:.60}: unknown key. {unknown_key(key, known, '', registry)}")
        if "system" not in self.tables:
            raise InputError("\n".join([*self.faults, "system: this table is required"]))
        components = self._components()
        diagnostics = self._diagnostics()
        sweep = self._sweep()
        if self.faults:
            raise InputError("\n".join(self.faults))
        return components | {
            "settings": settings,
            "registry": registry,
            "name": self.source.name,
            "notices": [*self.notices, *registry.problems],
            "sweep": sweep,
            "diagnostics": diagnostics,
            "defaulted": frozenset(table for table in DEFAULT_KINDS if _lacks_kind(self.tables.get(table))),
        }

    def _components(self) -> dict[str, Any]:
        """By table. The system goes first, as it brings defaults for the others."""
        earlier_faults = len(self.faults)
        system = self._component("system", {})
        # A system with a misspelt option would read the wrong thing, and complain of that instead.
        if len(self.faults) > earlier_faults:
            system = None
        defaults = _defaults(system) if system else {}
        components = {"system": system}
        for table, kind in DEFAULT_KINDS.items():
            components[table] = self._component(table, {"kind": kind} | defaults.get(table, {}))
        if system and system.seeds() is not None:
            components["initial_conditions"] = None
            if self.tables.get("initial_conditions"):
                self.faults.append(
                    f"initial_conditions: the system {system.kind!r} has trajectories of its own. "
                    "Remove this table."
                )
        return components

    def _sweep(self) -> SweepTable | None:
        if self.tables.get("sweep") is None:
            return None
        self.notices.append("sweep: this is one run of the spec as written. `ergoq sweep` runs every value.")
        return self._validate(SweepTable, self.tables["sweep"], "sweep")

    def _component(self, section: str, default: dict[str, Any]) -> Any:
        table = self.tables.get(section)
        if isinstance(table, Component) and table.section == section:
            return table
        if not isinstance(table, Mapping | None):
            self.faults.append(f'{section}: expected a table such as {{ kind = "..." }}; got {table!r:.60}')
            return None
        table = dict(table or {})
        kind = table.get("kind", default.get("kind"))
        try:
            component = self.context["registry"].find(section, kind)
        except InputError as error:
            self.faults.append(f"{section}.{error}")
            return None
        overridden = {key.split(".")[1] for key in self.overrides if key.startswith(f"{section}.")}
        for key in displaced(table, overridden, component):
            self.notices.append(f"{section}.{key} is left out, because it does not go with what was set.")
            del table[key]
        # What suits the system, such as its seeding box, holds for every kind that has those options.
        unwanted = displaced(default | table, {"kind", *table}, component)
        table = {key: value for key, value in default.items() if key not in unwanted} | table
        with calling(component, "validation"):
            return self._validate(component, self._known_keys(component, table, section), section)

    def _diagnostics(self) -> tuple[Diagnostic, ...]:
        entries = self.tables.get("diagnostics")
        if not isinstance(entries, list | tuple | None):
            self.faults.append(
                f'diagnostics: expected a list such as ["ftle", {{ kind = "lavd" }}]; got {entries!r:.60}'
            )
            return ()
        if len(entries or ()) > MAX_DIAGNOSTICS:
            self.faults.append(f"diagnostics: the limit is {MAX_DIAGNOSTICS} of them")
            return ()
        # Some file systems take two names that differ only in case for the same.
        by_label: dict[str, Diagnostic] = {}
        for index, entry in enumerate(entries or ()):
            key = f"diagnostics[{index}]"
            diagnostic = self._diagnostic(entry, key)
            if diagnostic is None:
                continue
            if not re.fullmatch(NAME_PATTERN, diagnostic.label):
                self.faults.append(f"{key}.name: is required, as {diagnostic.kind!r} cannot name a column")
            if diagnostic.label.lower() in by_label:
                self.faults.append(
                    f"{key}: another is called {diagnostic.label!r} already. Give each a name of its own, "
                    f'as in {{ kind = "{diagnostic.kind}", name = "{diagnostic.label}_2" }}.'
                )
            by_label[diagnostic.label.lower()] = diagnostic
        return tuple(by_label.values())

    def _diagnostic(self, entry: Any, key: str) -> Diagnostic | None:
        if isinstance(entry, Diagnostic):
            return entry
        if not isinstance(entry, str | Mapping):
            self.faults.append(
                f'{key}: expected a kind, or a table such as {{ kind = "ftle" }}; got {entry!r:.60}'
            )
            return None
        table = {"kind": entry} if isinstance(entry, str) else dict(entry)
        try:
            component = self.context["registry"].find("diagnostics", table.get("kind"))
        except InputError as error:
            self.faults.append(f"{key}.{error}")
            return None
        with calling(component, "validation"):
            return self._validate(component, self._known_keys(component, table, key), key)

    def _known_keys(self, component: type[Component], table: dict[str, Any], prefix: str) -> dict[str, Any]:
        """`table` without the keys that are faults, so that those of the other keys are found too."""
        known, section = option_names(component), component.section
        for key in [key for key in table if key not in known][:_MOST_UNKNOWN]:
            advice = (
                "It belongs above the first table."
                if key in (*Settings.model_fields, "diagnostics")
                else unknown_key(key, known, section, self.context["registry"])
            )
            self.faults.append(f"{prefix}.{key!s:.60}: unknown key for the kind {table['kind']!r}. {advice}")
        return {key: value for key, value in table.items() if key in known}

    def _validate(self, model: type[Options], table: dict[str, Any], prefix: str) -> Any:
        try:
            return model.model_validate(table, context=self.context)
        except ValidationError as error:
            self.faults += explain(error, table, prefix)
            return None


def _lacks_kind(table: Any) -> bool:
    return table is None or (isinstance(table, Mapping) and "kind" not in table)


def _defaults(system: System) -> dict[str, dict[str, Any]]:
    with calling(system, "space"):
        many_dimensions = {"basis": {"kind": "sampled"}} if system.observed_space().dimension > 5 else {}
    with calling(system, "defaults"):
        return many_dimensions | system.defaults()
