"""Follows again, with the integrator at its most accurate, the orbits whose basin may be its error's doing.

Near a fractal basin boundary an error of 1e-9 can send an orbit to another attractor.
"""

import dataclasses

import numpy as np

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.nodes import Node
from ergoq.arrays import Floats
from ergoq.orbits import stretching
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower

_BEST_ACCURACY = 1e-14


def correct_basins(top: list[Node], orbits: Orbits) -> int:
    """Move orbits from one regular attractor's node to another's where need be, and return how many."""
    follower, sensitivity = orbits.follower, orbits.stability.sensitivity
    nodes = [node for node in top if node.evidence.get("attractor") in ("fixed point", "cycle", "torus")]
    if len(nodes) < 2 or getattr(follower.system, "accuracy", 0) <= 100 * _BEST_ACCURACY:
        return 0
    rows = np.concatenate([node.rows for node in nodes])
    owners = np.repeat(np.arange(len(nodes)), [len(node.rows) for node in nodes])
    doubtful = np.flatnonzero(sensitivity[rows] > stretching.SHEAR)
    if not len(doubtful):
        return 0
    ends = orbits.map(
        _follow_accurately, orbits.initial_states[rows[doubtful]], orbits.durations[rows[doubtful]]
    )
    ends = np.nan_to_num(follower.places(ends[:, None])[:, 0], nan=1e9)
    samples = shapes.sample(follower, orbits.final_states[[node.rows[0] for node in nodes]])
    corrected = owners.copy()
    for number, shape in enumerate(shapes.shapes_of(follower, samples, np.ones(len(nodes), int))):
        corrected[doubtful[shapes.nearest(ends, shape.places)[1] < 3 * shape.spacing + 1e-4]] = number
    for number, node in enumerate(nodes):
        node.rows = rows[corrected == number]
    return int(np.sum(corrected != owners))


def _follow_accurately(follower: Follower, states: Floats, durations: Floats) -> Floats:
    accurate = dataclasses.replace(follower, system=follower.system.replace(accuracy=_BEST_ACCURACY))
    return accurate.carry(states, float(durations.max()))
