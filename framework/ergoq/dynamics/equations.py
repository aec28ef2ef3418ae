"""A right-hand side given as text."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ergoq.arrays import Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.errors import InputError, suggest
from ergoq.expressions.derivatives import differentiate
from ergoq.expressions.expression import Expression, Scope
from ergoq.expressions.graph import Node, Program
from ergoq.expressions.operations import NUMPY
from ergoq.expressions.parser import Steps
from ergoq.space import StateSpace

MAX_OPERATIONS = 50_000

T = TypeVar("T")
_Texts = tuple[tuple[str, str], ...]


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
    noise
        For a `StochasticFlow` or `StochasticMap`: by axis name, the formula that multiplies that axis's noise.
    """

    def __init__(
        self,
        formulas: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
        *,
        noise: Mapping[str, str] | None = None,
    ) -> None:
        self.formulas = dict(formulas)
        self.parameters = dict(parameters or {})
        self.definitions = dict(definitions or {})
        self.noise = dict(noise or {})

    def parse(self, space: StateSpace) -> tuple[dict[str, Expression], list[Expression]]:
        """The definitions by name, and the formulas in the order of the axes."""
        parsed = self._parsed(space)

        def expression(steps: Steps, node: Node) -> Expression:
            # A derivative looks into the definitions that it uses, so its own steps are not enough.
            return Expression(steps, Program([node]) if ("diff", 2) in steps else None)

        nodes = parsed.scope.nodes
        definitions = {name: expression(steps, nodes[name]) for name, steps in parsed.definitions.items()}
        return definitions, list(map(expression, parsed.formulas, parsed.program.results))

    def uses_time(self, space: StateSpace) -> bool:
        parsed = self._parsed(space)
        return "t" in parsed.program.names | parsed.noise.names

    def evaluate(
        self, space: StateSpace, time: T, states: list[T], parameters: list[T], operations: Mapping[str, Any]
    ) -> list[T]:
        """The formulas' values, in whatever arithmetic `operations` stands for."""
        return self._parsed(space).program.evaluate(self._named(space, time, states, parameters), operations)

    def jacobian(self, space: StateSpace, times: Floats | float, states: Floats) -> Floats:
        """(..., D, D) the exact derivative of each formula (row) by each axis (column), at `states` (..., D)."""
        values = self._named(space, times, list(np.moveaxis(states, -1, 0)), list(self.parameters.values()))
        entries = _jacobian(*self._texts(space)).evaluate(values, NUMPY)
        flat = np.stack([np.broadcast_to(entry, states.shape[:-1]) for entry in entries], axis=-1)
        return flat.reshape(*states.shape, space.dimension)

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
        numbers = np.array([*self.parameters.values()], dtype=float)
        return Kernel(compile_function(function.finish()), numbers, dimension=space.dimension)

    def _named(
        self, space: StateSpace, time: Any, states: list[Any], parameters: list[Any]
    ) -> dict[str, Any]:
        return dict(zip(["t", *space.names, *self.parameters], [time, *states, *parameters], strict=True))

    def _texts(self, space: StateSpace) -> tuple[Any, ...]:
        """All that the parser reads, in a form that can key a cache."""
        tables = (self.definitions, self.formulas, self.noise)
        return space.names, tuple(self.parameters), *(tuple(table.items()) for table in tables)

    def _parsed(self, space: StateSpace) -> "_Parsed":
        return _parse(*self._texts(space))


@dataclass(frozen=True)
class _Parsed:
    scope: Scope
    definitions: dict[str, Steps]
    formulas: list[Steps]
    program: Program
    noise: Program


@functools.lru_cache(maxsize=32)
def _parse(
    axes: tuple[str, ...], parameters: tuple[str, ...], definitions: _Texts, formulas: _Texts, noise: _Texts
) -> _Parsed:
    _check_axes(axes, dict(formulas), dict(noise))
    _check_names({"axes": axes, "parameters": parameters, "definitions": tuple(dict(definitions))})
    scope = Scope(["t", *axes, *parameters])
    defined = {name: scope.define(name, text, f"system.definitions.{name}") for name, text in definitions}
    texts = dict(formulas)
    keyed = {f"system.equations.{name}": texts[name] for name in axes}
    keyed |= {f"system.noise.{name}": text for name, text in noise}
    steps = {key: scope.read(text, key) for key, text in keyed.items()}
    _check_size(sum(map(len, [*defined.values(), *steps.values()])))
    results = [scope.build(each, key) for key, each in steps.items()]
    program = Program(results[: len(axes)])
    _check_size(len(program.nodes))
    return _Parsed(scope, defined, list(steps.values())[: len(axes)], program, Program(results[len(axes) :]))


@functools.lru_cache(maxsize=8)
def _jacobian(axes: tuple[str, ...], *texts: Any) -> Program:
    # A graph of its own, since the cached one may be in use on another thread.
    parsed = _parse.__wrapped__(axes, *texts)
    graph, nodes = parsed.scope.graph, parsed.scope.nodes
    return Program(
        [differentiate(graph, row, nodes[name]) for row in parsed.program.results for name in axes]
    )


def _check_axes(axes: tuple[str, ...], formulas: Mapping[str, str], noise: Mapping[str, str]) -> None:
    for table, given in (("equations", formulas), ("noise", noise)):
        for name in given:
            if name not in axes:
                raise InputError(f"system.{table}.{name}: there is no such axis. {suggest(name, axes)}")
    for name in axes:
        if name not in formulas:
            raise InputError(f"system.equations: the axis {name!r} needs an equation")


def _check_names(groups: dict[str, tuple[str, ...]]) -> None:
    known = {"t": "the time"}
    for group, names in groups.items():
        for name in names:
            if name in known or not name.isidentifier():
                cause = f"already stands for {known[name]}" if name in known else "cannot stand in a formula"
                raise InputError(
                    f"system.{group}.{name}: {name!r} {cause}. Choose another name, such as x_1."
                )
            known[name] = f"one of the {group}"


def _check_size(operations: int) -> None:
    if operations > MAX_OPERATIONS:
        raise InputError(
            f"system.equations: {operations:,} operations is over the limit of {MAX_OPERATIONS:,}"
        )
