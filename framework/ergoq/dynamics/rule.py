"""What flows and maps share: a rule of motion, which becomes a kernel."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.equations import Equations
from ergoq.dynamics.kernel import Kernel, probe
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

    def fingerprint(self) -> str:
        rule = self.dynamics()
        if isinstance(rule, Equations):
            return repr((rule.formulas, rule.parameters, rule.definitions))
        # A function has no text that says what it does, but its values do.
        return " ".join(f"{value:.9e}" for value in probe(rule, self.cached_space)[2].ravel())

    @functools.cached_property
    def _kernel(self) -> Kernel:
        rule = self.dynamics()
        if isinstance(rule, Equations):
            return rule.compile(self.cached_space)
        return rule if isinstance(rule, Kernel) else Kernel.from_function(rule, self.cached_space)

    @staticmethod
    def _samples(kernel: Kernel, points: Floats, counts: Array) -> Samples:
        kernel.raise_failure()
        return Samples(points, counts, np.where(counts < points.shape[1], Status.FAILED, Status.RUNNING))
