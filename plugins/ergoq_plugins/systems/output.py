"""A system seen through a few functions of its state."""

import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ergoq import Array, Axis, Context, Expression, Floats, InputError, Samples, Seeds, StateSpace, suggest
from ergoq_plugins.systems.open_axes import found_by_trial, provisional
from ergoq_plugins.systems.typed import Formula
from ergoq_plugins.systems.wrapping import Wrapper


class Output(Wrapper):
    """Puts the basis on a few functions of another system's state, which may have many dimensions.

    The initial conditions are still given in the inner system's axes.
    """

    kind: Literal["output"] = "output"
    axes: Annotated[dict[str, Axis], Field(min_length=1)]
    """The outputs by name, each with `lower` and `upper`, and `periodic = true` for an angle. A bound that is
    left out is found by a trial."""
    outputs: dict[str, Formula]
    """A formula for each of `axes`, in the inner system's axes and definitions, and the time `t`."""

    @functools.cached_property
    def _formulas(self) -> list[Expression]:
        for name in self.outputs.keys() - self.axes.keys():
            raise InputError(f"system.outputs.{name}: is not among system.axes. {suggest(name, self.axes)}")
        for name in self.axes.keys() - self.outputs.keys():
            raise InputError(f"system.outputs: the axis {name!r} needs a formula")
        return [self.cached_space.formula(self.outputs[name], f"system.outputs.{name}") for name in self.axes]

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(context)
        axes = found_by_trial(self.axes, lambda trial: resolved.replace(axes=trial), context)
        return resolved if axes is self.axes else resolved.replace(axes=axes)

    def space(self) -> StateSpace:
        return self.system.space()

    def observed_space(self) -> StateSpace:
        space = self.cached_space.with_axes(provisional(self.axes))
        timed = any("t" in formula.names for formula in self._formulas)
        return space.model_copy(update={"autonomous": space.autonomous and not timed})

    def seeds(self) -> Seeds | None:
        return self.system.seeds()

    def defaults(self) -> dict[str, dict]:
        return {table: keys for table, keys in self.system.defaults().items() if table != "basis"}

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self.system.advance(states, times, indices)

    def observe(self, points: Floats, times: Floats) -> Floats:
        values = {"t": times} | dict(zip(self.cached_space.names, np.moveaxis(points, -1, 0), strict=True))
        outputs = [np.broadcast_to(formula.evaluate(values), points.shape[:-1]) for formula in self._formulas]
        return self.cached_observed_space.wrap(np.stack(outputs, axis=-1))
