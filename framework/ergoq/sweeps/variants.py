"""The specs of a sweep, one for each value, all checked before any is run."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ergoq.errors import InputError, suggest
from ergoq.expressions import Expression
from ergoq.interfaces.component import Component
from ergoq.spec.messages import explain
from ergoq.spec.model import TABLES, Spec, blaming
from ergoq.spec.overrides import Overrides, parse_overrides
from ergoq.spec.sources import Source, SpecLike


@dataclass(frozen=True)
class Variant:
    settings: dict[str, float]
    """The swept parameter's value, then those of the tied ones, by the names that the user gave."""
    spec: Spec

    @property
    def name(self) -> str:
        """Such as "c=0.34": the name of its folder."""
        parameter, value = next(iter(self.settings.items()))
        return f"{parameter}={value!r}".removesuffix(".0")


def variants(given: SpecLike, overrides: Overrides = ()) -> list[Variant]:
    overrides = parse_overrides(overrides)
    source = Source.read(given, overrides)
    base = Spec.load(source, overrides)
    if base.sweep is None:
        raise InputError(
            f"{source.name}: has no [sweep] table. Add one, or give --parameter NAME --values START:STOP:COUNT."
        )
    table, name = base.sweep, base.sweep.parameter.rpartition(".")[2]
    with blaming(source.name):
        keys = {table.parameter: _key(base, table.parameter, "sweep.parameter")}
        keys |= {each: _key(base, each, "sweep.tied") for each in table.tied}
        if len(set(keys.values())) <= len(table.tied):
            raise InputError("sweep.tied: names a parameter twice, or the swept one. Take it out.")
        ties = {
            each: Expression.parse(text, [name], f"sweep.tied.{each}") for each, text in table.tied.items()
        }

    found = []
    for value in table.points():
        settings = {table.parameter: value} | {
            each: float(tie.evaluate({name: value})) for each, tie in ties.items()
        }
        place = f"{source.name} at {table.parameter} = {value:g}"
        changes = overrides | {"sweep": None}
        for each, number in settings.items():
            if not math.isfinite(number):
                raise InputError(f"{place}: sweep.tied.{each}: {table.tied[each]!r} is {number} there")
            section, *path = keys[each].split(".")
            whole = changes.get(section, source.tables.get(section))
            number = int(number) if number.is_integer() and abs(number) < 2**53 else number
            if isinstance(whole, Component):
                with blaming(place):
                    changes[section] = _replaced(whole, path, number)
            else:
                changes[keys[each]] = number
        found.append(Variant(settings, Spec.load(dataclasses.replace(source, name=place), changes)))
    reseeded = any(key.startswith("initial_conditions.") for key in keys.values())
    return found if reseeded else [_with_seeds_of(found[0], each) for each in found]


def _key(spec: Spec, name: str, place: str) -> str:
    """The dotted key that a name stands for. That of a wrapping system comes before the inner system's."""
    known: dict[str, str] = {}
    options, prefix = spec.system.model_dump(), "system"
    while options:
        own = {key: f"{prefix}.parameters.{key}" for key in options.get("parameters") or {}}
        numbers = [key for key, value in options.items() if value is None or type(value) in (int, float)]
        known = {key: f"{prefix}.{key}" for key in numbers} | own | known
        options, prefix = options.get("system") or {}, f"{prefix}.system"
    if name in known:
        return known[name]
    table, _, option = name.rpartition(".")
    # A misspelt option is caught when its table is loaded, but any name would pass for a parameter.
    if table.endswith(".parameters") and name not in known.values():
        raise InputError(f"{place}: {table} has no {option!r}. {suggest(option, known)}")
    if name == "random_seed" or table.split(".")[0] in TABLES:
        return name
    raise InputError(
        f"{place}: the system {spec.system.kind!r} has no number called {name!r}. {suggest(name, known)} "
        "Other keys go by their whole name, such as averager.frequency."
    )


def _replaced(given: Any, path: list[str], value: float) -> Any:
    """A component or a table with one nested option changed."""
    if not path:
        return value
    if isinstance(given, Mapping):
        return {**given, path[0]: _replaced(given.get(path[0]), path[1:], value)}
    change = {path[0]: _replaced(getattr(given, path[0], None), path[1:], value)}
    try:
        return given.replace(**change)
    except ValidationError as error:
        raise InputError("\n".join(explain(error, change, given.section))) from None


def _with_seeds_of(first: Variant, variant: Variant) -> Variant:
    """A system may choose its default seeds by its parameters, which would pass for a change of the quotient."""
    sampler = first.spec.initial_conditions
    if sampler is None or repr(sampler) == repr(variant.spec.initial_conditions):
        return variant
    notice = (
        f"initial_conditions: the system's default region depends on the parameter, and that of {first.name} "
        "is used throughout. Give lower and upper for another."
    )
    spec = dataclasses.replace(
        variant.spec, initial_conditions=sampler, notices=[*variant.spec.notices, notice]
    )
    return Variant(variant.settings, spec)
