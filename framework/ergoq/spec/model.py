"""A spec: the components of an experiment, checked alone and together."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ergoq.errors import InputError
from ergoq.expressions import Expression
from ergoq.interfaces.averager import Averager
from ergoq.interfaces.basis import MAX_MODES, ObservableBasis
from ergoq.interfaces.clusterer import Clusterer
from ergoq.interfaces.component import Component
from ergoq.interfaces.context import Context, Pilot
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.diagnostic import Diagnostic
from ergoq.interfaces.embedding import Embedding
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.sampler import Sampler
from ergoq.interfaces.system import System
from ergoq.registry import Registry
from ergoq.spec.keys import DEFAULT_KINDS as DEFAULT_KINDS
from ergoq.spec.keys import TABLES as TABLES
from ergoq.spec.keys import Settings as Settings
from ergoq.spec.loader import Loader
from ergoq.spec.overrides import Overrides, parse_overrides
from ergoq.spec.sources import Source, SpecLike
from ergoq.spec.sweep import SweepTable

# Memory sets a far lower limit, which depends on the machine.
MAX_TRAJECTORIES = 10**15


@dataclass(frozen=True)
class Spec:
    """The validated components of an experiment.

    Attributes
    ----------
    system, initial_conditions, basis, averager, metric, embedding, clustering
        The component of each table. `initial_conditions` is None for a system with trajectories of its own.
    settings
        The keys outside the tables.
    registry
        The plugins that the kinds were looked up in.
    name
        What messages call the spec, such as its path.
    notices
        Warnings from validation.
    sweep
        The `[sweep]` table, if there is one.
    diagnostics
        In the order in which they were listed.
    defaulted
        The tables whose kind the user left to ergoq.
    """

    system: System
    initial_conditions: Sampler | None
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

    @classmethod
    def load(cls, given: SpecLike | Source | Spec, overrides: Overrides = ()) -> Spec:
        """Validate a spec file, a data file or a dict. Raises `InputError` with every fault found."""
        if isinstance(given, Spec):
            return given
        changes = parse_overrides(overrides)
        source = given if isinstance(given, Source) else Source.read(given, changes)
        with blaming(source.name):
            spec = cls(**Loader(source, changes).parts())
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
