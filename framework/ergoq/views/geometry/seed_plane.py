"""Initial conditions on a flat panel."""

import numpy as np

from ergoq.arrays import Floats
from ergoq.space import StateSpace
from ergoq.views.geometry.captions import with_unit


def seed_plane(states: Floats, space: StateSpace) -> tuple[Floats, list[str]]:
    """(N, 2) places along the first two axes in which `states` vary, and their titles."""
    still = ~(np.nanmax(states, axis=0) > np.nanmin(states, axis=0))
    chosen = np.sort(np.argsort(still, kind="stable")[:2])
    titles = [with_unit(space.names[each], space.axes[space.names[each]].unit) for each in chosen]
    return np.pad(states[:, chosen], [(0, 0), (0, 2 - len(chosen))]), titles
