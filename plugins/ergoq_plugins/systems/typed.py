"""What the systems that are typed in a spec share: a state space and a rule, both given by the user."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, model_serializer
from pydantic.json_schema import SkipJsonSchema

from ergoq import Axis, Context, Equations, Floats, InputError, Map, StateSpace, System
from ergoq_plugins.systems.open_axes import found_by_trial, provisional

Formula = Annotated[
    str, BeforeValidator(lambda given: repr(given) if type(given) in (int, float) else given, str | float)
]
_STORED_ORDER = ("kind", "solver", "accuracy", "axes", "equations", "parameters", "definitions", "function")


class TypedSystem(System):
    """The options of `ode`, `map` and `hamiltonian` that describe the space."""

    axes: Annotated[dict[str, Axis], Field(min_length=1, max_length=1000)]
    """The coordinates by name, each with `lower` and `upper`, and `periodic = true` for an angle. A bound that
    is left out, as in `x = {}`, is found by a trial."""
    parameters: dict[str, float] = {}
    """Numbers by name."""
    definitions: dict[str, Formula] = {}
    """Formulas by name, each of which may use those before it."""
    period: PositiveFloat | None = None
    """The period of the forcing, if it has one."""
    start: float = 0.0
    """The time of the initial conditions, which sets the phase of the forcing."""
    picture: dict[str, Formula] | None = None
    """Up to three Cartesian coordinates for drawing, as formulas in the axes."""

    def resolve(self, context: Context) -> Self:
        axes = self._axes()
        found = found_by_trial(axes, lambda trial: self.replace(axes=trial), context)
        return super(TypedSystem, self if found is axes else self.replace(axes=found)).resolve(context)

    def _axes(self) -> dict[str, Axis]:
        return self.axes

    def _space(self, rule: Equations | Callable[[Any, Any], Any]) -> StateSpace:
        space = StateSpace(
            axes=provisional(self._axes()),
            discrete=isinstance(self, Map),
            period=self.period,
            start=self.start,
            picture=self.picture,
        )
        if not isinstance(rule, Equations):
            return space.model_copy(
                update={"autonomous": not _uses_time(rule, space) and self.period is None}
            )
        definitions = {name: repr(value) for name, value in rule.parameters.items()} | rule.definitions
        facts = {"autonomous": not rule.uses_time(space), "stochastic": bool(rule.noise)}
        return space.model_copy(update={"definitions": definitions, **facts})


class TypedRule(TypedSystem):
    """The options that `ode` and `map` share."""

    equations: dict[str, Formula] = {}
    """A formula for each axis, in the axes, the time `t`, the parameters and the definitions."""
    noise: dict[str, Formula] | None = None
    """For some axes, a formula g. An `ode` is then dx = f dt + g dW in Itô's sense, with a Wiener process W for
    each key. A `map` adds g times a standard normal number to the next value."""
    function: SkipJsonSchema[Callable[[Any, Any], Any] | None] = None
    """From Python, `function(t, state)` in place of the equations."""

    @model_serializer(mode="wrap")
    def _in_stored_order(self, dump: Any) -> dict[str, Any]:
        """A stored run is known by a hash of its options, in the order that they had when it was made."""
        table = dump(self)
        return {name: table[name] for name in _STORED_ORDER if name in table} | table

    def space(self) -> StateSpace:
        return self._space(self.dynamics())

    def dynamics(self) -> Equations | Callable[[Any, Any], Any]:
        if self.function is None:
            return Equations(self.equations, self.parameters, self.definitions, noise=self.noise)
        if self.equations or self.parameters or self.definitions:
            raise InputError("system.function: give either it, or equations with parameters and definitions")
        if self.noise:
            raise InputError("system.noise: needs `equations`, and cannot go with a Python function")
        return self.function


def _uses_time(function: Callable[[Any, Any], Any], space: StateSpace) -> bool:
    """Whether the function's values at a few states change from one time to another."""

    def value(time: float, state: Floats) -> Floats:
        try:
            values = np.asarray(function(time, state.copy()), dtype=float).ravel()
        except ArithmeticError:
            return np.full(len(state), np.nan)
        except Exception as error:
            raise InputError(
                f"system.function: function(t, state) failed at t = {time:g}, state = {state}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if len(values) != len(state):
            raise InputError(
                f"system.function: returned {len(values)} numbers; expected one for each of "
                f"{', '.join(space.names)}"
            )
        return values

    states = np.random.default_rng(0).uniform(space.lower, space.upper, (4, space.dimension))
    times = space.start + np.array([0, 1 if space.discrete else 0.37, 2, 3, 7, 61, 997])
    with np.errstate(all="ignore"):
        values = np.array([[value(time, state) for state in states] for time in times])
    return not np.allclose(values, values[0], rtol=0, atol=0, equal_nan=True)
