"""How trajectories escaped."""

import numpy as np

from ergoq.arrays import Array
from ergoq.interfaces.system import Status
from ergoq.result import Result

EXITS = ("escaped", "reached land", "left the domain", "left the basis's box")


def exits(result: Result) -> Array:
    """(N,) an index into `EXITS`; −1 for a trajectory that did not escape."""
    return np.where(result._stored["status"].to_numpy() == Status.ESCAPED, 0, -1)
