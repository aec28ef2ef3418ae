"""The ABC flow from a rectangle on x = 0."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline


def rotation_number(x, y, z):
    """Turns round the vortex's axis for each passage along x, from the orbit's crossings of x = 0."""
    if np.ptp(y) > 1 or np.ptp(z) > 1:
        return np.nan
    crossings = CubicSpline(-x, y + 1j * z)(np.arange(-x[-1]))
    offsets = crossings - crossings.mean()
    turns = np.angle(offsets[:-1] / offsets[1:]) / (2 * np.pi) % 1
    progress = (np.arange(len(turns)) + 0.5) / len(turns)
    return np.average(turns, weights=np.exp(-1 / (progress * (1 - progress))))


@pytest.mark.slow
def test_one_cluster_is_the_lobes_and_others_are_the_primary_vortex(example, abc_orbits):
    result = example("abc_lobes")
    orbits = abc_orbits(result.initial_states, np.arange(0, 1000, 0.2))
    rotation = np.array([rotation_number(*orbit) for orbit in orbits.transpose(1, 0, 2)])
    locked, sea = abs(rotation - 0.5) < 5e-4, np.isnan(rotation)
    clusters = [result.labels == label for label in range(5)]
    for members in clusters:
        span = np.sort(rotation[members & ~sea])
        counts = f"{locked[members].sum()} locked, {sea[members].sum()} in the sea"
        print(f"{members.sum()} orbits: {counts}, rotation {span[:1].round(4)} to {span[-1:].round(4)}")

    lobes = max(clusters, key=lambda members: locked[members].sum())
    assert locked.sum() > 50
    assert lobes[locked].mean() >= 0.95
    assert locked[lobes].mean() >= 0.8
    primary = np.any([members for members in clusters if (rotation[members] < 0.4995).all()], axis=0)
    assert primary[rotation < 0.4995].mean() >= 0.9
    assert max(members[sea].mean() for members in clusters) >= 0.95
