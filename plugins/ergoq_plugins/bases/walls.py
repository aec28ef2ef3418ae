"""Keeps opposite walls apart for the Fourier modes, which take them for one place."""

from typing import Any

import numpy as np

from ergoq import Context, ObservableBasis

# As shares of an axis: how near a wall counts as at it, and the room that is then left between the walls.
_AT_A_WALL, _ROOM = 0.02, 0.25


def widened_box(basis: ObservableBasis, context: Context) -> dict[str, Any]:
    """Options for a box with room beyond the walls that the trial's trajectories reach; none if they keep clear.

    A box or a kind of basis that the user chose is kept, with a warning if the walls then matter.
    """
    space = context.space
    if space.periodic.all() or space.step or space.end is not None or basis.lower or basis.upper:
        return {}
    if (reach := context.pilot().reach) is None:
        return {}
    lowest, highest = space.to_unit(reach)
    at_walls = np.array([lowest < _AT_A_WALL, highest > 1 - _AT_A_WALL]) & ~space.periodic
    if "basis" not in context.defaulted:
        if at_walls.all(axis=0).any():
            context.warn(
                f"Trajectories reach both walls of {space.names[at_walls.all(axis=0).argmax()]}, which the basis "
                f'{basis.kind!r} takes for one place. Leave basis.kind out, or use "cosine".'
            )
        return {}
    # The trial is small, so where it finds one wall others may be at the opposite one.
    widened = at_walls.any(axis=0)
    if not widened.any():
        return {}
    # In eighths, so that the box does not follow the trial's last digits. Rare flights get one box's width at most.
    below, above = np.floor(8 * np.clip([-lowest, highest - 1], 0, 1) + 0.99) / 8 + _ROOM / 2
    extent = (space.upper - space.lower) * widened
    reason = "leaves room beyond the walls that trajectories reach, so that opposite ones are not taken for one place"
    return {
        "lower": context.choose("basis.lower", (space.lower - below * extent).tolist(), reason),
        "upper": context.choose("basis.upper", (space.upper + above * extent).tolist(), reason),
        "outside": basis.outside or "clamp",
    }
