"""Flows with time running backward."""

import re
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ergoq import Equations, Flow, InputError, StateSpace, System
from ergoq_plugins.diagnostics.variational import GivenFlow, overrides, own_equations, unused_name
from ergoq_plugins.systems.velocity import Velocity


def reversed_system(system: System) -> System | None:
    """The system that follows the initial conditions into their past, in the time −t. None if that is unknown."""
    space = system.cached_space
    if isinstance(system, Velocity):
        backward = system.reversed()
        return None if backward.cached_space.end == -space.start else backward
    if not isinstance(system, Flow) or space.stochastic or space.end is not None:
        return None
    rule = own_equations(system)
    if rule is None and overrides(system, "advance"):
        return None
    options: dict[str, Any] = {
        "given_space": space.model_copy(update={"start": -space.start}),
        "solver": system.solver,
        "accuracy": system.accuracy,
    }
    backward_rule = rule and _reversed_equations(rule, space)
    return (
        GivenFlow(rule=backward_rule, **options) if backward_rule else _ReversedFlow(flow=system, **options)
    )


def _reversed_equations(rule: Equations, space: StateSpace) -> Equations | None:
    """None if a formula takes a derivative by the time, which cannot be renamed there."""
    past = unused_name("past", rule)

    def in_the_past(formula: str) -> str:
        return re.sub(r"\bt\b", past, formula)

    definitions = {name: in_the_past(formula) for name, formula in rule.definitions.items()}
    formulas = {name: f"-({in_the_past(formula)})" for name, formula in rule.formulas.items()}
    backward = Equations(formulas, rule.parameters, {past: "-t"} | definitions)
    try:
        backward.parse(space)
    except InputError:
        return None
    return backward


class _ReversedFlow(Flow):
    """For a flow that can only be evaluated."""

    kind: Literal["reversed_flow"] = "reversed_flow"
    given_space: StateSpace
    flow: Flow

    def space(self) -> StateSpace:
        return self.given_space

    def dynamics(self) -> Callable[[Any, Any], Any]:
        def velocity(time: Any, state: Any) -> Any:
            states = np.atleast_2d(np.transpose(state))
            return -self.flow.velocities(states, -np.atleast_1d(time)).T.reshape(np.shape(state))

        return velocity
