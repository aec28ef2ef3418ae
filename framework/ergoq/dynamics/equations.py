"""A right-hand side given as text."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ergoq.dynamics.kernel import Kernel
from ergoq.errors import InputError, suggest
from ergoq.expressions import Expression
from ergoq.space import StateSpace

MAX_OPERATIONS = 50_000

T = TypeVar("T")


class Equations:
    """One formula per axis, in the axes, the time `t`, `parameters` and `definitions`.

    Parameters
    ----------
    formulas
        By axis name: the time derivative for a flow, the next value for a map.
    parameters
        Numbers by name. Changing them compiles nothing anew.
    definitions
        Formulas by name, each of which may use those before it.
    """

    def __init__(
        self,
        formulas: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
    ) -> None:
        self.formulas = dict(formulas)
        self.parameters = dict(parameters or {})
        self.definitions = dict(definitions or {})

    def parse(self, space: StateSpace) -> tuple[dict[str, Expression], list[Expression]]:
        """The definitions by name, and the formulas in the order of the axes."""
        for name in self.formulas.keys() - space.axes.keys():
            raise InputError(f"system.equations.{name}: there is no such axis. {suggest(name, space.names)}")
        for name in space.names:
            if name not in self.formulas:
                raise InputError(f"system.equations: the axis {name!r} needs an equation")
        known = {"t": "the time"}
        definitions = {}
        groups = {"axes": space.names, "parameters": (*self.parameters,), "definitions": (*self.definitions,)}
        for group, names in groups.items():
            for name in names:
                key = f"system.{group}.{name}"
                if name in known or not name.isidentifier():
                    cause = (
                        f"already stands for {known[name]}" if name in known else "cannot stand in a formula"
                    )
                    raise InputError(f"{key}: {name!r} {cause}. Choose another name, such as x_1.")
                if group == "definitions":
                    definitions[name] = Expression.parse(self.definitions[name], known, key)
                known[name] = f"one of the {group}"
        formulas = [
            Expression.parse(self.formulas[name], known, f"system.equations.{name}") for name in space.names
        ]
        operations = sum(len(each.steps) for each in [*definitions.values(), *formulas])
        if operations > MAX_OPERATIONS:
            raise InputError(
                f"system.equations: {operations:,} operations is over the limit of {MAX_OPERATIONS:,}"
            )
        return definitions, formulas

    def uses_time(self, space: StateSpace) -> bool:
        definitions, formulas = self.parse(space)
        return any("t" in each.names for each in [*definitions.values(), *formulas])

    def evaluate(
        self, space: StateSpace, time: T, states: list[T], parameters: list[T], operations: Mapping[str, Any]
    ) -> list[T]:
        """The formulas' values, in whatever arithmetic `operations` stands for."""
        definitions, formulas = self.parse(space)
        values = dict(zip(["t", *space.names, *self.parameters], [time, *states, *parameters], strict=True))
        for name, definition in definitions.items():
            values[name] = definition.evaluate(values, operations)
        return [formula.evaluate(values, operations) for formula in formulas]

    def compile(self, space: StateSpace) -> Kernel:
        """Machine code that works on eight trajectories at a time."""
        from ergoq.simd.builder import Function
        from ergoq.simd.compiler import compile_function
        from ergoq.simd.elementary import operations

        function, width = Function("ipppp"), 8
        count, times, states, out, data = function.arguments
        with function.loop(count, width) as lane:
            entries = [lane + axis * Kernel.LANES for axis in range(space.dimension)]
            time, state = (times + lane).load(width), [(states + entry).load(width) for entry in entries]
            parameters = [(data + index).load().broadcast(width) for index in range(len(self.parameters))]
            values = self.evaluate(space, time, state, parameters, operations(function, width))
            for entry, value in zip(entries, values, strict=True):
                (out + entry).store(value)
        return Kernel(compile_function(function.finish()), np.array([*self.parameters.values()], dtype=float))
