"""True lengths and offsets in a state space: across periodic axes, between units, and on the sphere."""

import numpy as np

from ergoq import Floats, StateSpace


def spatial_dimension(space: StateSpace) -> int:
    """How many of the leading axes count in a distance. On the sphere, depth or height does not."""
    return 2 if space.geographic else space.dimension


def unit_lengths(space: StateSpace) -> Floats:
    """(D,) the length of one unit of each axis: in metres if all are lengths, such as km and m; else 1."""
    from ergoq_plugins.data.conventions.units import parse_unit

    units = [parse_unit(axis.unit) for axis in space.axes.values()]
    lengths = [unit.size for unit in units if unit is not None and unit.kind == "length"]
    return np.array(lengths) if len(lengths) == space.dimension else np.ones(space.dimension)


def local_lengths(space: StateSpace, states: Floats) -> Floats:
    """(B, D) the length of a small change of each coordinate at `states` (B, D), up to a common factor."""
    lengths = np.tile(unit_lengths(space), (len(states), 1))
    if space.geographic:
        lengths[:, 0] = np.cos(np.radians(states[:, 1]))
    return lengths


def shortest(space: StateSpace, differences: Floats) -> Floats:
    """Differences of states (..., D), taken the short way round periodic axes."""
    if not space.periodic.any():
        return differences
    extents = space.upper - space.lower
    return differences - np.where(space.periodic, extents, 0.0) * np.round(differences / extents)


def offsets(space: StateSpace, origins: Floats, states: Floats) -> Floats:
    """(..., `spatial_dimension`) the vectors from `origins` to `states`, up to a common factor.

    On the sphere they are eastward and northward at the origin, and as long as the great circle's arc.
    """
    if not space.geographic:
        return shortest(space, states - origins) * unit_lengths(space)
    turn = np.radians(states[..., 0] - origins[..., 0])
    first, second = np.radians(origins[..., 1]), np.radians(states[..., 1])
    east = np.cos(second) * np.sin(turn)
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(turn)
    up = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(turn)
    arc = np.arctan2(np.hypot(east, north), up)
    return np.stack([east, north], axis=-1) / np.sinc(arc / np.pi)[..., None]


def is_curvilinear(space: StateSpace) -> bool:
    """Whether the system's `picture` shows that its axes are not Cartesian, as with a radius and an angle."""
    formulas = (space.picture or {}).values()
    return not space.geographic and any(formula.strip() not in space.names for formula in formulas)
