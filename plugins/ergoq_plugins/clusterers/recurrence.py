"""Whether recorded tracks behave as those of a steady system do, so that their averages mean something."""

import numpy as np
from scipy.spatial import KDTree

from ergoq import Floats, Snapshots, Trajectories

_SNAPSHOTS = 128
_MOST_TRACKS = 500
_SCATTER = 0.1
"""The most that a track's mean place may vary between quarters of the record, as a share of its variance."""
_MOST = 0.8


def are_recurrent(trajectories: Trajectories) -> bool:
    """Whether most tracks circle in a region of their own or settle there, and range beyond their neighbours.

    The first quarter is left out of the comparison, as it may be a transient.
    """
    rows = np.random.default_rng(0).permutation(len(trajectories.indices))[:_MOST_TRACKS]
    snapshots = trajectories.snapshots(_SNAPSHOTS, rows)
    if len(rows) < 2 or len(snapshots.times) < 16:
        return False
    points = np.ma.masked_invalid(_on_circles(snapshots))
    variances = points.var(axis=1).sum(axis=1).filled(0)
    means = np.ma.stack([quarter.mean(axis=1) for quarter in np.array_split(points, 4, axis=1)[1:]])
    scatters = means.var(axis=0).sum(axis=1).filled(np.inf)
    # Tracks that only quiver would be grouped by where they were put.
    places = points.mean(axis=1).filled(0)
    spacings = KDTree(places).query(places, 2)[0][:, 1]
    return bool(np.mean((scatters < _SCATTER * variances) & (variances > spacings**2)) >= _MOST)


def _on_circles(snapshots: Snapshots) -> Floats:
    """(N, T, F) the points, with each periodic coordinate as the two of a circle of that length."""
    wraps = snapshots.periods > 0
    radii = snapshots.periods[wraps] / (2 * np.pi)
    angles = snapshots.points[..., wraps] / radii
    return np.concatenate(
        [snapshots.points[..., ~wraps], radii * np.cos(angles), radii * np.sin(angles)], axis=-1
    )
