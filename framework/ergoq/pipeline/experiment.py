"""A spec made definite: its initial conditions drawn, and every open option chosen."""

import dataclasses
import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.interfaces.component import Component
from ergoq.interfaces.context import Journal
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.system import Seeds
from ergoq.orbits.pilot import run_pilot
from ergoq.pipeline.plan import Plan
from ergoq.pipeline.resources import check_memory
from ergoq.spec.model import Spec, blaming, to_json

_AVERAGING_TABLES = ("system", "basis", "averager")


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
            seeds = _seeds(spec)
            context = spec.context()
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
            spec = dataclasses.replace(spec, **resolved)
            plan = Plan.make(spec.system, spec.basis, spec.averager, len(seeds.ids))
        return cls(spec, seeds, plan, Journal(context.choices, context.warnings))

    @functools.cached_property
    def identity(self) -> str:
        """The same for two experiments whose averages are, up to how long they may run."""
        tables = {table: getattr(self.spec, table) for table in _AVERAGING_TABLES}
        options = {table: _changed_options(each) for table, each in tables.items()}
        options["averager"].pop("max_time", None)
        # A local plugin's module is named after its text, so editing it makes another experiment.
        local = [
            name for each in tables.values() if (name := type(each).__module__).startswith("_ergoq_local_")
        ]
        text = to_json([options, local, self.spec.system.fingerprint(), self.seeds.ids.tolist()])
        return hashlib.sha256(text.encode() + self.seeds.states.tobytes()).hexdigest()

    def versions(self) -> dict[str, str]:
        """Where each table's component came from."""
        return {table: self.spec.registry.origin(each) for table, each in self.spec.components().items()}


def _changed_options(component: Component) -> dict[str, Any]:
    """Those at their defaults are left out, so that a release which adds one changes no identity."""
    options: dict[str, Any] = {"kind": component.kind}
    for name, value in component.model_dump().items():
        if isinstance(inner := getattr(component, name), Component):
            options[name] = _changed_options(inner)
        elif json.loads(to_json(value)) != json.loads(to_json(type(component).model_fields[name].default)):
            options[name] = value
    return options


def _seeds(spec: Spec) -> Seeds:
    space, sampler = spec.system.space(), spec.initial_conditions
    source = sampler or spec.system
    with calling(source, "sample" if sampler else "seeds"):
        seeds = (
            sampler.sample(space, np.random.default_rng(spec.settings.random_seed))
            if sampler
            else spec.system.seeds()
        )
        assert seeds is not None
        states = expect(
            source, "initial states", seeds.states, (spec.count, space.dimension), finite=bool(sampler)
        )
        return Seeds(
            expect(source, "ids", seeds.ids, (len(states),)), np.ascontiguousarray(states, dtype=float)
        )
