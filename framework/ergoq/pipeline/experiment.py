"""A spec made definite: its initial conditions drawn, and every open option chosen."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.interfaces.context import Journal
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.diagnostic import Diagnostic
from ergoq.interfaces.system import Seeds
from ergoq.orbits.pilot import run_pilot
from ergoq.pipeline.identity import Identity, digest
from ergoq.pipeline.plan import Plan
from ergoq.pipeline.resources import check_memory
from ergoq.spec.model import Spec, blaming


@dataclass(frozen=True)
class Experiment:
    spec: Spec
    seeds: Seeds
    plan: Plan
    journal: Journal

    @classmethod
    def prepare(cls, spec: Spec) -> "Experiment":
        with blaming(spec.name):
            check_memory(spec)
            context = spec.context()
            seeds = _seeds(spec, context)
            context.count = len(seeds.ids)
            context.initial_states = seeds.states
            context.pilot = functools.cache(
                lambda: run_pilot(context.system, context.basis.box(context.space), seeds.states)
            )
            for notice in [*spec.notices, *spec.system.notes()]:
                context.warn(notice)
            resolved: dict[str, Any] = {}
            for table, component in spec.components().items():
                with calling(component, "resolve"):
                    resolved[table] = component.resolve(context)
                if hasattr(context, table):
                    setattr(context, table, resolved[table])
            diagnostics = []
            for diagnostic in spec.diagnostics:
                with calling(diagnostic, "resolve"):
                    diagnostics.append(diagnostic.resolve(context))
            spec = dataclasses.replace(spec, **resolved, diagnostics=tuple(diagnostics))
            plan = Plan.make(spec.system, spec.basis, spec.averager, len(seeds.ids))
        return cls(spec, seeds, plan, Journal(context.choices, context.warnings))

    @functools.cached_property
    def fingerprint(self) -> str:
        """What the system says of its data or its equations."""
        with calling(self.spec.system, "fingerprint"):
            return self.spec.system.fingerprint()

    @functools.cached_property
    def identity(self) -> Identity:
        return Identity.of(self.spec, self.seeds, self.fingerprint)

    def diagnostic_identity(self, diagnostic: Diagnostic) -> str:
        """The same for two diagnostics whose values are."""
        return digest(self.identity.whole, diagnostic.model_dump(), self.spec.registry.origin(diagnostic))

    def versions(self) -> dict[str, str]:
        """Where each table's component came from."""
        diagnostics = {f"diagnostics.{each.label}": each for each in self.spec.diagnostics}
        components = self.spec.components() | diagnostics
        return {table: self.spec.registry.origin(each) for table, each in components.items()}


def _seeds(spec: Spec, journal: Journal) -> Seeds:
    system, sampler = spec.system, spec.initial_conditions
    if sampler is not None:
        return sampler.draw(system, np.random.default_rng(spec.settings.random_seed), journal)
    with calling(system, "seeds"):
        seeds = system.seeds()
        assert seeds is not None
        states = expect(system, "initial states", seeds.states, (spec.count, system.space().dimension))
        ids = expect(system, "ids", seeds.ids, (len(states),))
        return Seeds(ids, np.ascontiguousarray(states, dtype=float))
