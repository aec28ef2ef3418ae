"""Fields sampled from formulas, and ways to ask a system what it made of them."""

import numpy as np
import pytest
import xarray as xr


def _sampled(formula, **axes):
    """A Dataset with the components u, v (and w) of `formula(**axes)`, on dimensions in the order given."""
    meshes = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    zeros = np.zeros([len(nodes) for nodes in axes.values()])
    components = zip("uvw", formula(**meshes), strict=False)
    return xr.Dataset({name: (list(axes), values + zeros) for name, values in components}, coords=axes)


def _velocities(system, points, time=0.0):
    rule = system.dynamics()
    return np.array([rule(time, point) for point in np.asarray(points, dtype=float)])


def _follow(system, states, times):
    states = np.array(states, dtype=float)
    return system.advance(states, np.asarray(times, dtype=float), np.arange(len(states)))


@pytest.fixture(scope="session")
def sampled():
    return _sampled


@pytest.fixture(scope="session")
def velocities():
    return _velocities


@pytest.fixture(scope="session")
def follow():
    return _follow
