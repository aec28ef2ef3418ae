"""A spec: the components of an experiment, checked alone and together."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError

from ergoq.errors import InputError
from ergoq.expressions import Expression
from ergoq.interfaces.averager import Averager
from ergoq.interfaces.basis import MAX_MODES, ObservableBasis
from ergoq.interfaces.clusterer import Clusterer
from ergoq.interfaces.component import Component, DataPath
from ergoq.interfaces.context import Context, Pilot
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.diagnostic import NAME_PATTERN, Diagnostic
from ergoq.interfaces.embedding import Embedding
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.sampler import Sampler
from ergoq.interfaces.system import System
from ergoq.registry import Registry
from ergoq.space import Options
from ergoq.spec.messages import explain, option_names, unknown_key
from ergoq.spec.overrides import Overrides, apply_overrides, displaced, parse_overrides
from ergoq.spec.sources import Source, SpecLike
from ergoq.spec.sweep import SweepTable

DEFAULT_KINDS = {
    "initial_conditions": "uniform",
    "basis": "fourier",
    "averager": "ergodic",
    "metric": "sobolev",
    "embedding": "diffusion",
    "clustering": "auto",
}
TABLES = ("system", *DEFAULT_KINDS)
# Memory sets a far lower limit, which depends on the machine.
MAX_TRAJECTORIES = 10**15
MAX_DIAGNOSTICS = 64
_MOST_UNKNOWN = 8


class Settings(Options):
    """The keys outside the tables."""

    random_seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Seeds every random choice, so that a spec gives the same result each time."""
    plugins: list[DataPath] = []
    """Python files to load as plugins. They are code: list only files that you trust."""


@dataclass(frozen=True)
class Spec:
    system: System
    initial_conditions: Sampler | None
    """None for a system with trajectories of its own."""
    basis: ObservableBasis
    averager: Averager
    metric: Metric
    embedding: Embedding
    clustering: Clusterer
    settings: Settings
    registry: Registry
    name: str = "spec"
    notices: list[str] = field(default_factory=list)
    sweep: SweepTable | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    defaulted: frozenset[str] = frozenset()
    """The tables whose kind the user left to ergoq."""

    @classmethod
    def load(cls, given: SpecLike | Source | Spec, overrides: Overrides = ()) -> Spec:
        """Validate a spec file, a data file or a dict. Raises `InputError` with every fault found."""
        if isinstance(given, Spec):
            return given
        source = given if isinstance(given, Source) else Source.read(given)
        with blaming(source.name):
            spec = _Loader(source, parse_overrides(overrides)).spec()
            spec.check()
        return spec

    def components(self) -> dict[str, Component]:
        """By table, in the order of the pipeline. The diagnostics are not among them."""
        return {table: getattr(self, table) for table in TABLES if getattr(self, table) is not None}

    @property
    def count(self) -> int:
        """The number of trajectories."""
        if self.initial_conditions is not None:
            with calling(self.initial_conditions, "size"):
                return self.initial_conditions.size(self.system.space())
        seeds = self.system.seeds()
        return len(seeds.ids) if seeds else 0

    def context(self) -> Context:
        def no_pilot() -> Pilot:
            raise RuntimeError("context.pilot is for `resolve`; `check` must be quick")

        parts = {table: getattr(self, table) for table in ("system", "basis", "averager", "metric")}
        return Context(
            **parts,
            count=self.count,
            random_seed=self.settings.random_seed,
            pilot=no_pilot,
            defaulted=self.defaulted,
        )

    def check(self) -> None:
        """Refuse parts that disagree, before any work. What they only warn of is added to `notices`."""
        context, space = self.context(), self.system.space()
        if space.picture is not None and not 1 <= len(space.picture) <= 3:
            raise InputError(f"system.picture: expected one to three formulas, got {len(space.picture)}")
        for name, formula in (space.picture or {}).items():
            Expression.parse(formula, space.names, f"system.picture.{name}")
        if not 0 < context.count <= MAX_TRAJECTORIES:
            raise InputError(f"initial_conditions: expected from 1 to {MAX_TRAJECTORIES:.0e} trajectories")
        with calling(self.basis, "box"):
            box = self.basis.box(context.space)
        for component in [*self.components().values(), *self.diagnostics]:
            with calling(component, "check"):
                component.check(context)
        self.notices.extend(warning for warning in context.warnings if warning not in self.notices)
        with calling(self.basis, "size"):
            # An extended box has one more axis, whose modes multiply the others.
            check_mode_count(self.basis.size(box) * (2 * self.basis.time_wavenumber + 1))

    def tables(self) -> dict[str, Any]:
        """Tables that load as this spec again. They hold any arrays and functions that it was given."""
        dumped = {table: each.model_dump(exclude_none=True) for table, each in self.components().items()}
        listed = [each.model_dump(exclude_none=True) for each in self.diagnostics]
        return self.settings.model_dump() | dumped | ({"diagnostics": listed} if listed else {})


def to_json(value: Any) -> str:
    """JSON text, in which what JSON cannot hold, such as a function or a large array, is described."""

    def describe(other: Any) -> Any:
        if isinstance(other, np.ndarray | np.generic) and other.size <= 1000:
            return other.tolist()
        if hasattr(other, "isoformat"):
            return other.isoformat()
        return f"<{getattr(other, '__qualname__', type(other).__name__)}>"

    return json.dumps(value, default=describe)


def check_mode_count(count: int) -> None:
    if not 0 < count <= MAX_MODES:
        raise InputError(
            f"basis: {count if count < 10**15 else 'over 1e15'} modes; the limit is {MAX_MODES:,}. Lower "
            'basis.max_wavenumber, or in many dimensions use the basis "sampled" or the system "output".'
        )


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Start each line of an `InputError` with the spec's name."""
    try:
        yield
    except InputError as error:
        lines = str(error).splitlines()
        named = (line if name in line or line.startswith(" ") else f"{name}: {line}" for line in lines)
        raise InputError("\n".join(named)) from error.__cause__


class _Loader:
    """Validates table by table, and collects the faults."""

    def __init__(self, source: Source, overrides: dict[str, Any]) -> None:
        self.source, self.overrides = source, overrides
        self.tables = apply_overrides(source.tables, overrides)
        self.faults: list[str] = []
        self.notices: list[str] = []
        self.context: dict[str, Any] = {"folder": source.folder}

    def spec(self) -> Spec:
        known = [*TABLES, "diagnostics", "sweep", *Settings.model_fields]
        given = {key: value for key, value in self.tables.items() if key in Settings.model_fields}
        settings = self._validate(Settings, given, "") or Settings()
        registry = Registry.load(settings.plugins) if settings.plugins else Registry.installed()
        self.context["registry"] = registry
        for key in [key for key in self.tables if key not in known][:_MOST_UNKNOWN]:
            self.faults.append(f"{key!s:.60}: unknown key. {unknown_key(key, known, '', registry)}")
        if "system" not in self.tables:
            raise InputError("\n".join([*self.faults, "system: this table is required"]))
        faults, system = len(self.faults), self._component("system", {})
        # A system with a misspelt option would read the wrong thing, and complain of that instead.
        system = system if len(self.faults) == faults else None
        defaults = _defaults(system) if system else {}
        parts = {
            table: self._component(table, {"kind": kind} | defaults.get(table, {}))
            for table, kind in DEFAULT_KINDS.items()
        }
        if system and system.seeds() is not None:
            parts["initial_conditions"] = None
            if self.tables.get("initial_conditions"):
                self.faults.append(
                    f"initial_conditions: the system {system.kind!r} has trajectories of its own. "
                    "Remove this table."
                )
        parts["defaulted"] = frozenset(
            table for table in DEFAULT_KINDS if _lacks_kind(self.tables.get(table))
        )
        parts["diagnostics"] = self._diagnostics()
        if (sweep := self.tables.get("sweep")) is not None:
            parts["sweep"] = self._validate(SweepTable, sweep, "sweep")
            self.notices.append(
                "sweep: this is one run of the spec as written. `ergoq sweep` runs every value."
            )
        if self.faults:
            raise InputError("\n".join(self.faults))
        notices = [*self.notices, *registry.problems]
        return Spec(
            system, **parts, settings=settings, registry=registry, name=self.source.name, notices=notices
        )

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
