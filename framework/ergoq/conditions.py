"""Keeps the initial conditions that meet a condition, and moves them onto a level set."""

from collections.abc import Mapping

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, suggest
from ergoq.expressions import Expression
from ergoq.space import StateSpace

# A change of sign is looked for in this many parts of the range. An even number puts a node at its centre,
# between the two roots ±u that an energy has however small u is.
_PARTS = 64
_HALVINGS = 60
_NEWTON_STEPS = 50
_STATES_AT_ONCE = 2048


class Conditions:
    """The `where` and `solve` of a sampler. `lower` and `upper` (D,) bound the solved axes, or are infinite."""

    def __init__(
        self, space: StateSpace, where: str | None, solve: Mapping[str, str], lower: Floats, upper: Floats
    ) -> None:
        self.space, self.lower, self.upper = space, lower, upper
        self.where = None if where is None else space.formula(where, "initial_conditions.where")
        self.texts = dict(solve)
        self.formulas = [self._level_set(name, text) for name, text in solve.items()]
        self.axes = [space.names.index(name) for name in solve]

    def apply(self, states: Floats) -> Floats:
        """`states` (N, D) with the solved axes filled in, and NaN in the rows that are not kept."""
        solved = np.array(states, dtype=float)
        for first in range(0, len(states), _STATES_AT_ONCE):
            part = solved[first : first + _STATES_AT_ONCE]
            with np.errstate(all="ignore"):
                if self.axes:
                    part[:] = self._nearest_root(part) if len(self.axes) == 1 else self._newton(part)
                part[~self._allowed(part)] = np.nan
        return solved

    def _level_set(self, name: str, text: str) -> Expression:
        key = f"initial_conditions.solve.{name}"
        if name not in self.space.axes:
            raise InputError(f"{key}: there is no such axis. {suggest(name, self.space.names)}")
        formula, axis = self.space.formula(text, key), self.space.names.index(name)
        if not formula.names & self.texts.keys():
            raise InputError(f"{key}: {text!r:.80} does not depend on {name}. Give a formula that must be 0.")
        if any(operation == "==" for operation, _ in formula.steps[-1:]):
            raise InputError(f"{key}: give a formula that must be 0. For a == b, write a - b.")
        if self.lower[axis] == self.upper[axis]:
            raise InputError(
                f"{key}: {name} is looked for between initial_conditions.lower and upper, which are both "
                f"{self.lower[axis]:g}. Give it a range."
            )
        return formula

    def _allowed(self, states: Floats) -> Array:
        finite = np.asarray(np.isfinite(states).all(axis=1))
        if self.where is None:
            return finite
        # A condition that is NaN, outside its domain, does not hold.
        return finite & (abs(self.space.evaluate(self.where, states)) > 0)

    def _nearest_root(self, states: Floats) -> Floats:
        """Of the roots at which `where` holds, the one nearest to the sampled value; of two, the higher."""
        (axis,), nodes = self.axes, self._nodes()
        values = self._residual(states[:, None], nodes)
        signs = np.sign(values)
        rows, parts = np.nonzero(signs[:, :-1] * signs[:, 1:] <= 0)
        roots, low, high = states[rows], nodes[parts], nodes[parts + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            beyond = self._residual(roots, middle) * signs[rows, parts] > 0
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
        misses = abs(self._residual(roots, low)), abs(self._residual(roots, high))
        roots[:, axis] = np.where(misses[0] <= misses[1], low, high)
        # The sign also changes at a pole or a jump.
        sizes = np.minimum(abs(values[rows, parts]) + abs(values[rows, parts + 1]), np.finfo(float).max)
        good = (np.minimum(*misses) <= 1e-8 * sizes) & self._allowed(roots)
        rows, roots = rows[good], roots[good]
        distances = np.round(abs(roots[:, axis] - states[rows, axis]) / np.diff(nodes).min(), 9)
        order = np.lexsort([-roots[:, axis], distances, rows])
        found, best = np.unique(rows[order], return_index=True)
        solved = np.full_like(states, np.nan)
        solved[found] = roots[order[best]]
        return solved

    def _nodes(self) -> Floats:
        lower, upper = self.lower[self.axes[0]], self.upper[self.axes[0]]
        if np.isfinite(upper - lower):
            return np.linspace(lower, upper, _PARTS + 1)
        return np.sinh(np.linspace(-24, 24, 8 * _PARTS + 1)) / 100

    def _residual(self, states: Floats, solved: Floats) -> Floats:
        """The one formula at `states` (..., D), with the values `solved` for its axis."""
        values = {"t": self.space.start} | dict(
            zip(self.space.names, np.moveaxis(states, -1, 0), strict=True)
        )
        result = self.formulas[0].evaluate(values | {self.space.names[self.axes[0]]: solved})
        return np.broadcast_to(result, np.broadcast_shapes(states.shape[:-1], solved.shape))

    def _newton(self, states: Floats) -> Floats:
        """For several unknowns: Newton's method from the sampled values, kept within the bounds."""
        key = "initial_conditions.solve"
        slopes = [
            self.space.formula(f"diff({text}, {name})", key)
            for text in self.texts.values()
            for name in self.texts
        ]
        states, size = states.copy(), len(self.axes)
        for _ in range(_NEWTON_STEPS):
            residuals = np.stack([self.space.evaluate(each, states) for each in self.formulas], axis=-1)
            matrices = np.stack([self.space.evaluate(each, states) for each in slopes], axis=-1)
            matrices = matrices.reshape(-1, size, size)
            matrices[~(abs(np.linalg.det(matrices)) > 0)] = np.nan
            steps = np.linalg.solve(matrices, residuals[..., None])[..., 0]
            moved = states[:, self.axes] - steps
            states[:, self.axes] = moved.clip(self.lower[self.axes], self.upper[self.axes])
        scales = np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, 1.0)[self.axes]
        settled = (abs(steps) <= 1e-10 * (scales + abs(moved))).all(axis=1)
        return np.where(settled[:, None], states, np.nan)
