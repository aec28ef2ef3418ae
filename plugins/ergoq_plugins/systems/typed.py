"""The options that `ode` and `map` share: a state space and a rule, both given by the user."""

import functools
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat
from pydantic.json_schema import SkipJsonSchema

from ergoq import Axis, Equations, Floats, InputError, Map, Options, StateSpace

Formula = Annotated[
    str, BeforeValidator(lambda given: repr(given) if type(given) in (int, float) else given, str | float)
]


class TypedRule(Options):
    axes: Annotated[dict[str, Axis], Field(min_length=1, max_length=1000)]
    """The coordinates by name, each with `lower` and `upper`, and `periodic = true` for an angle."""
    equations: dict[str, Formula] = {}
    """A formula for each axis, in the axes, the time `t`, the parameters and the definitions."""
    parameters: dict[str, float] = {}
    """Numbers by name."""
    definitions: dict[str, Formula] = {}
    """Formulas by name, each of which may use those before it."""
    function: SkipJsonSchema[Callable[[Any, Any], Any] | None] = None
    """From Python, `function(t, state)` in place of the equations."""
    period: PositiveFloat | None = None
    """The period of the forcing, if it has one."""
    start: float = 0.0
    """The time of the initial conditions, which sets the phase of the forcing."""
    picture: dict[str, Formula] | None = None
    """Up to three Cartesian coordinates for drawing, as formulas in the axes."""

    def dynamics(self) -> Equations | Callable[[Any, Any], Any]:
        if self.function is None:
            return Equations(self.equations, self.parameters, self.definitions)
        if self.equations or self.parameters or self.definitions:
            raise InputError("system.function: give either it, or equations with parameters and definitions")
        return self.function

    @functools.cached_property
    def _space(self) -> StateSpace:
        clock = {"period": self.period, "start": self.start, "discrete": isinstance(self, Map)}
        space = StateSpace(axes=self.axes, picture=self.picture).model_copy(update=clock)
        rule = self.dynamics()
        if isinstance(rule, Equations):
            forced = rule.uses_time(space)
        else:
            forced = _uses_time(rule, space) or self.period is not None
        return space.model_copy(update={"autonomous": not forced})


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
