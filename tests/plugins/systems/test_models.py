"""The built-in systems, against their equations written out again for SciPy, and their conserved quantities."""

import numpy as np
import pytest
from numpy import cos, pi, sin, sqrt, tanh
from scipy.integrate import solve_ivp

from ergoq.registry import Registry


def system(kind, **options):
    return Registry.installed().find("system", kind)(**options)


def hill(t, R, z, theta, c=0.3495):
    push = c * sin(2 * pi * t)
    return (
        2 * R * z + sqrt(2 * R) * sin(theta) * push,
        1 - 4 * R - z**2 + z / sqrt(2 * R) * sin(theta) * push,
        c / (2 * R) + 2 * cos(theta) * push,
    )


def from_stream(stream, step=1e-20j):
    """The derivatives are by a complex step."""
    return lambda t, x, y: (-stream(t, x, y + step).imag / step.imag, stream(t, x + step, y).imag / step.imag)


def gyre(t, x, y):
    a = 0.25 * sin(2 * pi * t / 10)
    return 0.1 * sin(pi * (a * x**2 + (1 - 2 * a) * x)) * sin(pi * y)


def jet(t, x, y, U=5.413824, L=1.77):
    waves = zip((1, 2, 3), (0.0075, 0.15, 0.3), (0.1446, 0.205, 0.461), strict=True)
    swell = sum(size * cos(2 * n / 6.371 * (x - speed * U * t)) for n, size, speed in waves)
    return U * L * (swell / np.cosh(y / L) ** 2 - tanh(y / L))


def three_body(t, x, y, u, v, mu=0.01215):
    earth, moon = (1 - mu) / np.hypot(x + mu, y) ** 3, mu / np.hypot(x - 1 + mu, y) ** 3
    return u, v, 2 * v + x - earth * (x + mu) - moon * (x - 1 + mu), -2 * u + y - (earth + moon) * y


def field_line(phi, theta, psi):
    phases = np.array([2 * theta - phi, 3 * theta - 2 * phi])
    turning = 1 / (1.1 + 2.4 * psi) + 0.004 * (1 - 2 * psi) * cos(phases).sum()
    return turning, 0.004 * psi * (1 - psi) * (sin(phases) @ [2, 3])


@pytest.mark.parametrize(
    ("kind", "options", "rates", "start"),
    [
        ("hill_vortex", {}, hill, [0.22, 0.05, 1]),
        ("harmonic_oscillator", {"omega": 2}, lambda t, x, v: (v, -4 * x), [1, 0.5]),
        ("pendulum", {}, lambda t, theta, v: (v, -sin(theta)), [1, 2.2]),
        (
            "duffing",
            {"damping": 0.1, "forcing": 0.3},
            lambda t, x, v: (v, x - x**3 - 0.1 * v + 0.3 * cos(t)),
            [1, 0],
        ),
        (
            "henon_heiles",
            {},
            lambda t, x, y, u, v: (u, v, -x - 2 * x * y, y * y - y - x * x),
            [0, 0.1, 0.4, 0.2],
        ),
        (
            "lorenz",
            {"rho": 20},
            lambda t, x, y, z: (10 * (y - x), x * (20 - z) - y, x * y - 8 * z / 3),
            [5, 6, 20],
        ),
        ("three_body", {"accuracy": 1e-11}, three_body, [-0.5, 0, 0.1, -0.9]),
        ("tokamak", {}, field_line, [1, 0.4]),
        ("double_gyre", {}, from_stream(gyre), [0.8, 0.3]),
        ("bickley_jet", {"comoving": False}, from_stream(jet), [3, 1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flows_follow_their_equations(kind, options, rates, start):
    flow, times = system(kind, **options), np.linspace(0, 8, 41)
    truth = solve_ivp(
        lambda t, state: rates(t, *state), (0, 8), start, "DOP853", times, rtol=1e-12, atol=1e-12
    ).y.T
    assert flow.advance(np.array([start], float), times, np.arange(1)).points[0] == pytest.approx(
        flow.space().wrap(truth), abs=1e-6
    )


@pytest.mark.parametrize("kind", ["standard_map", "cat_map", "froeschle_map"])
def test_maps_keep_volume(kind):
    rule = system(kind)
    dimension = rule.space().dimension
    states = np.full(dimension, 0.21) + 1e-7 * np.r_[np.zeros((1, dimension)), np.eye(dimension)]
    images = rule.advance(states, np.arange(2.0), np.arange(len(states))).points[:, 1]
    assert np.linalg.det((images[1:] - images[0]) / 1e-7) == pytest.approx(1, abs=1e-5)
