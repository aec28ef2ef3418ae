"""What flows and maps share: a rule of motion, which becomes a kernel."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.equations import Equations
from ergoq.dynamics.kernel import Kernel, probe
from ergoq.dynamics.noise import StochasticSystem
from ergoq.errors import InputError
from ergoq.interfaces.context import Context
from ergoq.interfaces.system import Samples, Status, System


class RuleSystem(System):
    """A system that is given by a right-hand side."""

    @abstractmethod
    def dynamics(self) -> Equations | Kernel | Callable[[Any, Any], Any]:
        """The right-hand side: `Equations`, which are compiled, a `Kernel`, or ``function(t, state)``."""

    def check(self, context: Context) -> None:
        rule = self.dynamics()
        if isinstance(rule, Equations):
            rule.parse(self.cached_space)
            if rule.noise and not (isinstance(self, StochasticSystem) and self.cached_space.stochastic):
                raise InputError(
                    f"system: the equations of {self.kind!r} have noise, so it must be a StochasticFlow or a "
                    "StochasticMap, and its space must have stochastic=True."
                )

    def fingerprint(self) -> str:
        rule = self.dynamics()
        if isinstance(rule, Equations):
            return repr((rule.formulas, rule.parameters, rule.definitions)) + (
                repr(rule.noise) if rule.noise else ""
            )
        # A function has no text that says what it does, but its values do.
        return " ".join(f"{value:.9e}" for value in probe(rule, self.cached_space)[2].ravel())

    @functools.cached_property
    def _kernel(self) -> Kernel:
        rule = self.dynamics()
        if isinstance(rule, Equations):
            return rule.compile(self.cached_space)
        return rule if isinstance(rule, Kernel) else Kernel.from_function(rule, self.cached_space)

    def _samples(self, kernel: Kernel, points: Floats, counts: Array) -> Samples:
        """A trajectory that stopped has the state at which it did so after its last sample."""
        kernel.raise_failure()
        status = np.where(counts < points.shape[1], Status.FAILED, Status.RUNNING)
        rows = np.flatnonzero(status)
        if len(rows):
            space = self.cached_space
            unbounded = np.array([axis.unbounded for axis in space.axes.values()])
            last = points[rows[:, None], counts[rows, None] - [0, 1]]
            with np.errstate(all="ignore"):
                # More than the width of the box beyond it, a trajectory that fails has gone to infinity.
                far = unbounded & (abs(space.to_unit(last) - 0.5) > 1.5)
            status[rows[far.any(axis=(1, 2))]] = Status.ESCAPED
        return Samples(points, counts, status)
