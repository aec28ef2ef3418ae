"""Checks for every component: how it and its options are declared."""

import json
from typing import Any

from pydantic import ValidationError

from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.registry import Registry
from ergoq.spec.messages import explain
from ergoq.spec.model import to_json
from ergoq.spec.reference import options, summary
from ergoq.testing.trial import ContractError, Trial, require


def named(trial: Trial) -> None:
    kind = type(trial.given).model_fields["kind"]
    inherited = [
        base.__name__
        for base in type(trial.given).__mro__[1:]
        if issubclass(base, Component) and base.model_fields["kind"].default == kind.default
    ]
    require(
        getattr(kind.annotation, "__args__", None) == (kind.default,) and not inherited,
        'a spec cannot select it. Give the class a name of its own: kind: Literal["name"] = "name"',
    )


def documented(trial: Trial) -> None:
    model = type(trial.given)
    require(summary(model), "`ergoq plugins` has nothing to say of it. Give the class a docstring.")
    bare = ", ".join(option.name for option in options(model) if not option.description)
    require(not bare, f"`ergoq plugins` cannot explain {bare}. Put a docstring under each option.")


def prepares(trial: Trial) -> None:
    """The later checks need this one to pass."""
    try:
        resolved = trial.component
    except InputError as error:
        raise ContractError(
            f"the trial is refused: {error}\n  Pass tables that suit it, as spec={{...}}."
        ) from None
    require(isinstance(resolved, Component), "`resolve` must return self, or self.replace(option=value).")


def round_trip(trial: Trial) -> None:
    """A stored result and a Dask worker know a component only by its table."""
    for component in (trial.given, trial.component):
        table = component.model_dump(exclude_none=True)
        # Functions and arrays from Python travel as they are.
        written = {key: _through_json(value) for key, value in table.items()}
        try:
            context = {"registry": _registry(trial)}
            copy = type(component).model_validate(written, context=context)
        except ValidationError as error:
            faults = "; ".join(explain(error, written))
            raise ContractError(
                f"its own table is refused ({faults}). Let validators accept what they return."
            ) from None
        changed = [key for key, value in copy.model_dump().items() if _differs(value, table.get(key))]
        require(
            not changed,
            f"{', '.join(changed)} changed on the way through a spec. "
            "A validator must leave its own output as it "
            "is, and an option that may be None must have None as its default.",
        )


def _registry(trial: Trial) -> Registry:
    return Registry.installed() if trial.given.section == "reader" else trial.spec.registry


def _through_json(value: Any) -> Any:
    try:
        return json.loads(json.dumps(value))
    except TypeError:
        return value


def _differs(first: Any, second: Any) -> bool:
    def given(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: given(each) for key, each in value.items() if each is not None}

    return json.loads(to_json(given(first))) != json.loads(to_json(given(second)))


CHECKS = (named, documented, prepares, round_trip)
