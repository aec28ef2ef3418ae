"""Tells an aperiodic flow of a fluid, which is followed for a finite time, from other equations."""

import numpy as np

from ergoq import Floats, System

TURNOVERS = 10
"""The default duration of such a flow. Its vortices turn several times in it, and what is between them mixes."""
_TRIANGLES = 32
_SIDE = 1e-4
"""As a share of the seeds' extent: small beside the flow's features, and large beside integration errors."""


def is_aperiodic_fluid(system: System, states: Floats, time: float) -> bool:
    """Whether it is a plane flow with no period that keeps the areas about `states` (N, 2) for that `time`.

    A forced oscillator with friction has no period either, if none is declared, but it has attractors.
    """
    space = system.space()
    if space.autonomous or space.period or space.discrete or space.dimension != 2:
        return False
    rows = np.arange(len(states))[:: len(states) // _TRIANGLES + 1]
    extents = np.ptp(states, axis=0)
    sides = _SIDE * np.where(extents > 0, extents, 1)
    corners = states[rows, None] + np.array([[0, 0], [1, 0], [0, 1]]) * sides
    times = space.start + np.array([0, time])
    samples = system.advance(space.wrap(corners.reshape(-1, 2)), times, np.repeat(rows, 3))
    ends = samples.points[:, -1] if samples.counts is None else _ends(samples.points, samples.counts)
    ends = ends.reshape(-1, 3, 2)
    edges = ends[:, 1:] - ends[:, :1]
    periods = np.where(space.periodic, space.upper - space.lower, 1)
    edges -= space.periodic * periods * np.round(edges / periods)
    areas = np.linalg.det(edges[np.isfinite(edges).all(axis=(1, 2))] / sides)
    return len(areas) > 0 and bool(np.median(abs(areas - 1)) < 0.01)


def _ends(points: Floats, counts: Floats) -> Floats:
    return np.where((counts == points.shape[1])[:, None], points[:, -1], np.nan)
