"""Systems that iterate a map."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.dynamics.rule import RuleSystem
from ergoq.interfaces.system import Samples


class Map(RuleSystem):
    """A system x ↦ f(t, x), where t counts iterates. Write `space`, with ``discrete=True``, and `dynamics`."""

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        from ergoq.dynamics.iterator import iterate

        return self._samples(
            self._kernel, *iterate(self._kernel, self.cached_space, np.asarray(states), times)
        )
