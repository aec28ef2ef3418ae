"""A user's own Hamiltonian."""

import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ergoq import Axis, Context, Equations, Expression, Floats, Flow, InputError, StateSpace, suggest
from ergoq_plugins.systems.typed import Formula, TypedSystem


class Hamiltonian(TypedSystem, Flow):
    """Hamilton's equations q′ = ∂H/∂p, p′ = −∂H/∂q of a formula typed in the spec.

    Other formulas, such as those of `initial_conditions.solve`, know it as `H`, unless that name is taken.
    """

    kind: Literal["hamiltonian"] = "hamiltonian"
    hamiltonian: Formula
    """The formula for H, in the axes, the time `t`, the parameters and the definitions."""
    pairs: Annotated[list[tuple[str, str]], Field(min_length=1, max_length=500)]
    """Each position with its momentum, such as [["x", "u"], ["y", "v"]]."""
    axes: dict[str, Axis] = {}
    """The coordinates in order, each with `lower` and `upper`, and `periodic = true` for an angle. Those left out
    have no bounds, and follow in the order of `pairs`, the positions first."""
    surface: str | None = None
    """The Poincaré section that pictures open on: where this formula rises through 0. Default, for two degrees
    of freedom and seeds of one energy: the plane of the seeds, or else where the first position is 0."""

    def dynamics(self) -> Equations:
        formulas = {}
        for position, momentum in self.pairs:
            formulas[position] = f"diff({self._name}, {momentum})"
            formulas[momentum] = f"-diff({self._name}, {position})"
        return Equations(formulas, self.parameters, self.definitions | {self._name: self.hamiltonian})

    def space(self) -> StateSpace:
        known = ["t", *self._axes(), *self.parameters, *self.definitions]
        Expression.parse(self.hamiltonian, known, "system.hamiltonian")
        space = self._space(self.dynamics())
        conserved = {"energy": self._name} if space.autonomous else {}
        space = space.model_copy(update={"conserved": conserved})
        if self.surface is None:
            return space
        cut = space.formula(self.surface, "system.surface").names
        others = [list(pair) for pair in self.pairs if cut.isdisjoint(pair)]
        return space.model_copy(update={"surface": self.surface, "surface_axes": next(iter(others), None)})

    def resolve(self, context: Context) -> Self:
        resolved, states = super().resolve(context), context.initial_states
        if self.surface is not None or states is None or not resolved._has_classic_section(states):
            return resolved
        surface = resolved._plane_through(states)
        reason = "the seeds have one energy, so this section shows the whole motion in a plane"
        return resolved.replace(surface=context.choose("system.surface", surface, reason))

    @functools.cached_property
    def _name(self) -> str:
        """What formulas call the Hamiltonian."""
        name, taken = "H", {*self._axes(), *self.parameters, *self.definitions}
        while name in taken:
            name += "_"
        return name

    def _axes(self) -> dict[str, Axis]:
        names = [name for names in zip(*self.pairs, strict=True) for name in names]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"system.pairs: {name!r} stands twice. Each axis belongs to one pair.")
        for name in self.axes:
            if name not in names:
                raise InputError(f"system.axes.{name}: is in none of system.pairs. {suggest(name, names)}")
        return self.axes | {name: Axis() for name in names if name not in self.axes}

    def _has_classic_section(self, states: Floats) -> bool:
        space = self.cached_space
        if len(self.pairs) != 2 or not space.autonomous:
            return False
        energy = space.formula(self._name, "system.hamiltonian")
        # The energies between the seeds give the scale, since the seeds' own may be 0.
        nearby = space.evaluate(energy, (states + states[::-1]) / 2)
        return bool(np.ptp(space.evaluate(energy, states)) <= 1e-6 * np.nanmax(abs(nearby), initial=0))

    def _plane_through(self, states: Floats) -> str:
        columns = dict(zip(self.cached_space.names, states.T, strict=True))
        positions = [position for position, _ in self.pairs]
        name = next((each for each in positions if np.ptp(columns[each]) == 0), positions[0])
        values = columns[name]
        level = 0.0 if values.min() <= 0 <= values.max() else float(np.median(values))
        return f"{name} {'-' if level > 0 else '+'} {abs(level)!r}" if level else name
