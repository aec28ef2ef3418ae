"""These tests run the specs in examples/, and print the figures of docs/reproduction.md (shown by -rP)."""

import numpy as np
import pytest

import ergoq


@pytest.fixture(scope="session")
def example(root):
    """Run examples/NAME.toml. A keyword such as ``basis__max_wavenumber`` overrides a key."""

    def run(name, **changes):
        overrides = {key.replace("__", "."): value for key, value in changes.items()}
        return ergoq.run(root / "examples" / f"{name}.toml", overrides=overrides, workers=1)

    return run


@pytest.fixture(scope="session")
def points():
    """The table of initial conditions that lists some states."""
    return lambda states: {"kind": "points", "values": np.asarray(states).tolist()}


@pytest.fixture(scope="session")
def reference(root):
    """A table of tests/reference, by column name."""
    return lambda name: np.genfromtxt(root / "tests/reference" / f"{name}.csv", delimiter=",", names=True)


@pytest.fixture(scope="session")
def distances():
    """The Sobolev distances between all of a result's trajectories."""
    from ergoq_plugins.metrics.sobolev import Sobolev

    return lambda result, order=None: Sobolev(order=order).distances(
        result.averages, result.averages, result.modes
    )


@pytest.fixture(scope="session")
def abc_orbits():
    """SciPy's unwrapped ABC orbits, as x, y and z of shape (N, len(times))."""
    from scipy.integrate import solve_ivp

    def velocity(_, state):
        x, y, z = 2 * np.pi * state.reshape(3, -1)
        a, b = np.sqrt(3), np.sqrt(2)
        rates = [a * np.sin(z) + np.cos(y), b * np.sin(x) + a * np.cos(z), np.sin(y) + b * np.cos(x)]
        return np.concatenate(rates) / (2 * np.pi)

    def orbits(states, times):
        solved = solve_ivp(
            velocity, (0, times[-1]), states.T.ravel(), "DOP853", times, rtol=1e-12, atol=1e-10
        )
        return solved.y.reshape(3, len(states), len(times))

    return orbits
