"""A basis typed in the spec."""

import functools
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from ergoq import TIME_AXIS, Array, Context, Expression, Floats, InputError, ObservableBasis, StateSpace
from ergoq_plugins.systems.typed import Formula

_PROBES = 1024
_NUDGE = 1e-3


class Expressions(ObservableBasis):
    """Your own observables, as formulas in the observed axes. They are averaged as written, with no scaling.

    With a `time_wavenumber` K, each comes multiplied by exp(2πimτ) for every m from −K to K.
    """

    kind: Literal["expressions"] = "expressions"
    functions: Annotated[list[Formula], Field(min_length=1, max_length=10_000)]
    """The formulas, such as ["x", "x**2 + v**2"]."""
    cycles: list[NonNegativeFloat] | None = None
    """For each function, the ‖k‖ by which the Sobolev metric discounts it. Default: 0, so that all count alike."""

    def check(self, context: Context) -> None:
        if self.cycles is not None and len(self.cycles) != len(self.functions):
            raise InputError(
                f"basis.cycles: expected a number for each of the {len(self.functions)} functions; "
                f"got {len(self.cycles)}"
            )
        box = self.box(context.space)
        points = _probes(box)
        values = self._finite(self._values(points, box), points, box)
        if not np.ptp(values, axis=0).any():
            raise InputError(
                "basis.functions: all are constant in the box, so they tell no trajectories apart. "
                f"Use the axes {', '.join(box.names)}."
            )

    def _values(self, points: Floats, box: StateSpace) -> Floats:
        """(P, F) the formulas alone."""
        names = tuple(name for name in box.names if name != TIME_AXIS)
        # An orbit along a wall strays across it by round-off, where a square root would have no value.
        columns = dict(zip(box.names, points.clip(box.lower, box.upper).T, strict=True))
        formulas = _parse(tuple(self.functions), names)
        return np.stack([np.broadcast_to(each.evaluate(columns), len(points)) for each in formulas]).T

    def _finite(self, values: Floats, points: Floats, box: StateSpace) -> Floats:
        for point, index in np.argwhere(~np.isfinite(values))[:1]:
            place = ", ".join(f"{name} = {x:.4g}" for name, x in zip(box.names, points[point], strict=True))
            raise InputError(
                f"basis.functions[{index}]: {self.functions[index]!r} is {values[point, index]} at {place}. "
                "Change it, or keep away from there with basis.lower and basis.upper."
            )
        return values

    def _harmonics(self, box: StateSpace) -> Array:
        highest = self.time_wavenumber if TIME_AXIS in box.axes else 0
        return np.arange(-highest, highest + 1)

    def size(self, box: StateSpace) -> int:
        return len(self.functions) * len(self._harmonics(box))

    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        values = self._values(points, box)
        if TIME_AXIS not in box.axes:
            return values
        waves = np.exp(2j * np.pi * np.outer(points[:, -1], self._harmonics(box)))
        return (values[:, :, None] * waves[:, None]).reshape(len(points), -1)

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        with np.errstate(invalid="ignore"):
            sums = super().weighted_sums(points, weights, counts, box)
        for row in np.flatnonzero(~np.isfinite(sums).all(axis=(1, 2))):
            visited = points[row, : counts[row]]
            self._finite(self._values(visited, box), visited, box)
        return sums

    def wavevectors(self, box: StateSpace) -> Array:
        """Measured as slope over spread, which is k for sin(2πku), so that the default step resolves them."""
        points, harmonics = _probes(box), self._harmonics(box)
        values = self._values(points, box)
        nudges = np.diag(_NUDGE * (box.upper - box.lower))
        slopes = [np.sqrt(np.mean((self._values(points + each, box) - values) ** 2, 0)) for each in nudges]
        spreads = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
        cycles = np.nan_to_num(np.array(slopes) / (2 * np.pi * _NUDGE * spreads)).T.round(1)
        wavevectors = np.repeat(cycles, len(harmonics), axis=0)
        wavevectors[:, -1] += np.tile(harmonics, len(cycles))
        return wavevectors

    def wavenumbers(self, box: StateSpace) -> Floats:
        cycles = np.array(self.cycles or [0.0] * len(self.functions))
        return 2 * np.pi * np.hypot(cycles[:, None], self._harmonics(box)).ravel()

    def conjugates(self, box: StateSpace) -> Array:
        return np.arange(self.size(box)).reshape(len(self.functions), -1)[:, ::-1].ravel()


@functools.lru_cache(maxsize=8)
def _parse(functions: tuple[str, ...], names: tuple[str, ...]) -> list[Expression]:
    return [
        Expression.parse(text, names, f"basis.functions[{index}]") for index, text in enumerate(functions)
    ]


def _probes(box: StateSpace) -> Floats:
    return np.random.default_rng(0).uniform(box.lower, box.upper, (_PROBES, box.dimension))
