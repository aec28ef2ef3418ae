"""How trajectories escaped: each is put down to the boundary that is nearest to its last state."""

import weakref

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import Status
from ergoq.result import Result

EXITS = ("escaped", "ran aground", "left the domain", "left the basis's box")
ESCAPED, AGROUND, LEFT_DOMAIN, LEFT_BOX = range(4)
LAND, OUTSIDE = 1, 2
"""In `Result.land`."""

_FOUND: weakref.WeakKeyDictionary[Result, Array] = weakref.WeakKeyDictionary()


def exits(result: Result) -> Array:
    """(N,) an index into `EXITS`; −1 for a trajectory that did not escape."""
    if result not in _FOUND:
        escaped = result._stored["status"].to_numpy() == Status.ESCAPED
        ways = _FOUND[result] = np.where(escaped, ESCAPED, -1).astype(np.int8)
        if escaped.any() and result.final_states is not None:
            ways[escaped] = _distances(result, result.space.to_unit(result.final_states[escaped])).argmin(
                axis=0
            )
    return _FOUND[result]


def _distances(result: Result, unit: Floats) -> Floats:
    """(4, P) from states in the unit box to each kind of boundary; infinite where there is none."""
    space, raster = result.space, result.land
    distances = np.full((len(EXITS), len(unit)), np.inf)
    if raster is not None or result.spec["system"]["kind"] == "velocity":
        walls = np.minimum(abs(unit), abs(1 - unit))[:, ~space.periodic]
        distances[LEFT_DOMAIN] = walls.min(axis=1, initial=np.inf)
    if raster is not None:
        distances[AGROUND] = _to_cells(raster == LAND, unit)
        distances[LEFT_DOMAIN] = np.minimum(distances[LEFT_DOMAIN], _to_cells(raster == OUTSIDE, unit))
    basis = result.spec["basis"]
    bounded = (basis.get("lower"), basis.get("upper")) != (None, None) and basis.get("outside") != "clamp"
    if bounded and result.box.names[: space.dimension] == space.names:
        faces = space.to_unit(np.array([result.box.lower, result.box.upper])[:, : space.dimension])
        closed = ~result.box.periodic[: space.dimension]
        distances[LEFT_BOX] = abs(unit[:, None] - faces)[..., closed].min(axis=(1, 2), initial=np.inf)
    return distances


def _to_cells(marked: Array, unit: Floats) -> Floats:
    from scipy.ndimage import distance_transform_edt

    if not marked.any():
        return np.full(len(unit), np.inf)
    cells = (np.nan_to_num(unit[:, :2]) * marked.shape).astype(int).clip(0, np.subtract(marked.shape, 1))
    return distance_transform_edt(~marked, sampling=1 / np.array(marked.shape))[tuple(cells.T)]
