"""Carries small offsets along trajectories exactly, with the derivatives of the equations."""

from typing import Literal

import numpy as np

from ergoq import Array, Axis, Equations, Floats, Flow, InputError, Map, StateSpace, System

MAX_DIMENSION = 12
"""The equations grow as the cube of the dimension, and beyond this take long to compile."""
_JUMPS = {"sign", "floor", "ceil", "mod", "where", "<", "<=", ">", ">=", "==", "!="}
_STEPS_PER_SAMPLE = 8


def obstacle(system: System) -> str | None:
    """Why `system` has no variational equations, if it has none."""
    space = system.cached_space
    if space.stochastic:
        return "it has noise"
    rule = own_equations(system)
    if rule is None:
        return "its motion is not given by formulas"
    if space.dimension > MAX_DIMENSION:
        return f"it has over {MAX_DIMENSION} axes"
    definitions, formulas = rule.parse(space)
    operations = {step[0] for each in [*definitions.values(), *formulas] for step in each.steps}
    if operations & _JUMPS and not space.discrete:
        return "its velocity may jump, and no derivative shows the shear at a jump"
    try:
        larger_space, larger_rule = _augmented(space, rule, space.dimension)
        larger_rule.parse(larger_space)
    except InputError:
        return "its derivatives are too long"
    return None


def own_equations(system: System) -> Equations | None:
    """The equations of a flow or map, if they are all that moves it."""
    if not isinstance(system, Flow | Map) or overrides(system, "advance"):
        return None
    rule = system.dynamics()
    return rule if isinstance(rule, Equations) else None


def overrides(system: System, method: str) -> bool:
    """Whether a system has this method of its own, in place of that of ergoq's flows and maps."""
    return not getattr(system, method).__module__.startswith("ergoq.")


def unused_name(wanted: str, rule: Equations) -> str:
    """`wanted`, lengthened until no name in `rule` starts with it."""
    names = [*rule.formulas, *rule.parameters, *rule.definitions]
    while any(name.startswith(wanted) for name in names):
        wanted += "_"
    return wanted


class _GivenRule(System):
    given_space: StateSpace
    rule: Equations

    def space(self) -> StateSpace:
        return self.given_space

    def dynamics(self) -> Equations:
        return self.rule


class GivenFlow(_GivenRule, Flow):
    """A flow made from another's equations."""

    kind: Literal["given_flow"] = "given_flow"


class _GivenMap(_GivenRule, Map):
    kind: Literal["given_map"] = "given_map"


class Variational:
    """The `Linearisation` that solves for a state and `width` offsets from it together."""

    steps = 64
    most_growth = 1e100
    most_condition = 1e5

    def __init__(self, system: System, width: int) -> None:
        rule, self.space = own_equations(system), system.cached_space
        assert rule is not None
        space, rule = _augmented(self.space, rule, width)
        self._augmented: System
        if isinstance(system, Flow):
            self._augmented = GivenFlow(
                given_space=space, rule=rule, solver=system.solver, accuracy=system.accuracy
            )
        else:
            self._augmented = _GivenMap(given_space=space, rule=rule)
        # An integrator's error is absolute, so it would swamp an offset that has shrunk much.
        self.least_growth = 1e-100 if self.space.discrete else 1e-3

    def carry(self, states: Floats, vectors: Floats, times: Floats, indices: Array) -> tuple[Floats, Floats]:
        dimension, extents = self.space.dimension, (self.space.upper - self.space.lower)[:, None]
        if not self.space.discrete:
            times = np.append(times[:-1:_STEPS_PER_SAMPLE], times[-1])
        start = np.concatenate([states, (vectors * extents).reshape(len(states), -1)], axis=1)
        samples = self._augmented.advance(start, times, indices)
        arrived = np.asarray(samples.counts) == len(times)
        end = np.where(arrived[:, None], samples.points[:, -1], np.nan)
        return end[:, :dimension], end[:, dimension:].reshape(vectors.shape) / extents


def _augmented(space: StateSpace, rule: Equations, width: int) -> tuple[StateSpace, Equations]:
    """With a further axis for each entry of the (D, `width`) matrix of offsets V, and V′ = (∂f/∂x) V."""
    prefix = unused_name("tangent_", rule)
    axes, formulas, definitions = dict(space.axes), {}, dict(rule.definitions)
    for row, (name, axis) in enumerate(space.axes.items()):
        rate = f"{prefix}rate_{row}"
        definitions[rate], formulas[name] = rule.formulas[name], rate
        for column in range(width):
            terms = [
                f"diff({rate}, {other})*{prefix}{inner}_{column}" for inner, other in enumerate(space.names)
            ]
            formulas[f"{prefix}{row}_{column}"] = " + ".join(terms)
            extent = axis.upper - axis.lower
            axes[f"{prefix}{row}_{column}"] = Axis(lower=-extent, upper=extent)
    return space.with_axes(axes), Equations(formulas, rule.parameters, definitions)
