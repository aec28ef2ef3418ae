"""Dissipative and integrable systems, which have one right answer."""

from functools import partial

import numpy as np

from .truths import Case, follow, forced_cycles, renumbered, typed, uniform

PI, TAU = np.pi, 2 * np.pi


def one_set(kind, axes, equations, lower, upper, count, random_seed):
    return Case(typed(kind, axes, equations, uniform(count, random_seed, lower, upper)), np.zeros(count, int))


def lorenz(count, random_seed, rho):
    """One attractor at ρ = 28. At 24.4 there are two stable foci too."""
    axes = {"x": (-40, 40), "y": (-50, 50), "z": (-10, 80)}
    seeds = uniform(count, random_seed, [-15, -15, 10], [15, 15, 40])
    spec = typed("ode", axes, ["10*(y - x)", f"x*({rho} - z) - y", "x*y - 8/3*z"], seeds)
    x = follow(spec, 40_000, step=0.01, every=50)[0][-200:, 0]
    return Case(spec, np.select([x.min(axis=0) > 0, x.max(axis=0) < 0], [1, 2], 0))


def rossler(count, random_seed):
    axes, equations = (
        {"x": (-20, 20), "y": (-20, 20), "z": (-1, 60)},
        ["-y - z", "x + 0.2*y", "0.2 + z*(x - 5.7)"],
    )
    return one_set("ode", axes, equations, [-6, -6, 0], [6, 6, 1], count, random_seed)


def van_der_pol(count, random_seed, mu):
    axes = {"x": (-3, 3), "v": (-3 - 1.5 * mu, 3 + 1.5 * mu)}
    return one_set("ode", axes, ["v", f"{mu}*(1 - x*x)*v - x"], [-2, -2], [2, 2], count, random_seed)


def logistic(count, random_seed, rate):
    return one_set("map", {"x": (0, 1)}, [f"{rate}*x*(1 - x)"], [0], [1], count, random_seed)


def ueda(count, random_seed):
    """The forced Duffing oscillator with five periodic attractors (Thompson and Stewart)."""
    seeds = uniform(count, random_seed, [-1.2, -1], [1.2, 1])
    spec = typed(
        "ode", dict.fromkeys("xv", (-3, 3)), ["v", "-0.08*v - x*x*x + 0.2*cos(t)"], seeds, period=TAU
    )
    return Case(spec, forced_cycles(lambda t, x, v: -0.08 * v - x * x * x + 0.2 * np.cos(t), seeds, 150))


def forced_pendulum(count, random_seed):
    """Periodic attractors with Wada basins (Kennedy and Yorke)."""
    axes, seeds = {"x": (-PI, PI, True), "v": (-6, 6)}, uniform(count, random_seed, [-PI, -2], [PI, 4])
    spec = typed("ode", axes, ["v", "-0.2*v - sin(x) + 1.66*cos(t)"], seeds, period=TAU)
    return Case(spec, forced_cycles(lambda t, x, v: -0.2 * v - np.sin(x) + 1.66 * np.cos(t), seeds, 90))


def four_wells(count, random_seed):
    """V = cos x + x²/50: four wells, orbits round the middle two, and orbits round all."""
    seeds = uniform(count, random_seed, [-11, -1.5], [11, 1.5])
    spec = typed("ode", {"x": (-15, 15), "v": (-4, 4)}, ["v", "sin(x) - x/25"], seeds)
    (x, v), grid = seeds.T, np.linspace(5, 8, 300_001)
    heights, energy = np.cos(grid) + grid**2 / 50, v**2 / 2 + np.cos(x) + x**2 / 50
    cases = [energy > heights.max(), abs(x) > grid[heights.argmax()], energy > 1]
    return Case(spec, np.select(cases, [0, 1 + (x > 0), 3], 4 + (x > 0)))


def cells(count, random_seed, side):
    """The steady stream function sin x sin y, with side × side cells."""
    seeds = uniform(count, random_seed, [0, 0], [side * PI] * 2)
    spec = typed("ode", dict.fromkeys("xy", (0, side * PI, True)), ["sin(x)*cos(y)", "-cos(x)*sin(y)"], seeds)
    return Case(spec, (seeds // PI @ [side, 1]).astype(int))


def rigid_body(count, random_seed):
    """Euler's top with moments 1, 2 and 3 on the unit sphere: four families, by energy and sign."""
    seeds = np.random.default_rng(random_seed).normal(size=(count, 3))
    x, y, z = (seeds := seeds / np.linalg.norm(seeds, axis=1, keepdims=True)).T
    spec = typed("ode", dict.fromkeys("xyz", (-1.1, 1.1)), ["-y*z/6", "2*z*x/3", "-x*y/2"], seeds)
    return Case(spec, np.where(x**2 + y**2 / 2 + z**2 / 3 > 1 / 2, x > 0, 2 + (z > 0)))


def kuramoto(count, random_seed, omega):
    """Ten like oscillators on a ring: twisted states, by winding number."""
    equations = [f"{omega} + sin(a{(k + 1) % 10} - a{k}) + sin(a{(k - 1) % 10} - a{k})" for k in range(10)]
    axes = {f"a{k}": (0, TAU, True) for k in range(10)}
    spec = typed("ode", axes, equations, uniform(count, random_seed, [0] * 10, [TAU] * 10))
    end = follow(spec, 1000, step=0.1, every=10)[0][-1]
    windings = np.round(np.angle(np.exp(1j * (np.roll(end, 1, axis=0) - end))).sum(axis=0) / TAU)
    return Case(spec, renumbered(5 + windings, least_share=0))


def newton(count, random_seed):
    """Newton's map for z³ − 1. Orbits that pass near 0 go far out before they reach their root."""
    equations = ["2*x/3 + (x*x - y*y)/(3*r)", "2*y/3 - 2*x*y/(3*r)"]
    seeds = uniform(count, random_seed, [-2, -2], [2, 2])
    spec = typed("map", dict.fromkeys("xy", (-4, 4)), equations, seeds, definitions={"r": "(x*x + y*y)**2"})
    x, y = follow(spec, 200)[0][-1]
    return Case(spec, np.round(np.arctan2(y, x) * 3 / TAU).astype(int) % 3)


def competition(count, random_seed):
    """Lotka and Volterra's two rivals in their natural box: whichever starts ahead wins."""
    seeds = uniform(count, random_seed, [0, 0], [1, 1])
    spec = typed("ode", dict.fromkeys("xy", (0, 1)), ["x*(1 - x - 2*y)", "y*(1 - y - 2*x)"], seeds)
    return Case(spec, (seeds[:, 0] > seeds[:, 1]).astype(int))


def cubic_map(count, random_seed):
    """Two strange attractors, as the map keeps the sign of x."""
    seeds = uniform(count, random_seed, [-1.5], [1.5])
    return Case(typed("map", {"x": (-1.6, 1.6)}, ["2.5*x - x*x*x"], seeds), (seeds[:, 0] > 0).astype(int))


def nested_cycles(count, random_seed):
    """Limit cycles at r² = 1 and 1.7, with an unstable one at 1.3."""
    seeds, growth = uniform(count, random_seed, [-1.1, -1.1], [1.1, 1.1]), "(1 - s)*(1.3 - s)*(1.7 - s)"
    definitions = {"s": "x*x + y*y", "g": growth}
    spec = typed("ode", dict.fromkeys("xy", (-2, 2)), ["g*x - y", "g*y + x"], seeds, definitions=definitions)
    return Case(spec, ((seeds**2).sum(axis=1) > 1.3).astype(int))


def many_sinks(count, random_seed):
    """A gradient flow with 7 × 7 sinks."""
    seeds = uniform(count, random_seed, [0, 0], [7, 7])
    spec = typed("ode", dict.fromkeys("xy", (0, 7)), ["sin(2*pi*x)", "sin(2*pi*y)"], seeds)
    return Case(spec, (seeds // 1 @ [7, 1]).astype(int))


def predator_prey(count, random_seed):
    """Closed orbits round one centre, in coordinates that do not keep area."""
    axes = dict.fromkeys("xy", (0, 6))
    return one_set("ode", axes, ["x*(1 - y)", "y*(x - 1)"], [0.2, 0.2], [3, 3], count, random_seed)


def delayed_logistic(count, random_seed):
    """An attracting invariant circle."""
    axes = dict.fromkeys("xy", (0, 1))
    return one_set("map", axes, ["2.1*x*(1 - y)", "x"], [0.1, 0.1], [0.5, 0.5], count, random_seed)


def mcmillan(count, random_seed):
    """An integrable map with a figure of eight: two loops and the outside, by its invariant."""
    x, y = (seeds := uniform(count, random_seed, [-1.5, -1.5], [1.5, 1.5])).T
    spec = typed("map", dict.fromkeys("xy", (-4, 4)), ["y", "-x + 3.2*y/(1 + y*y)"], seeds)
    invariant = x * x * y * y + x * x + y * y - 3.2 * x * y
    return Case(spec, np.where(invariant > 0, 0, 1 + (x > 0)))


def cats_eyes(count, random_seed):
    """Stuart's thin vortices, and the streams on either side."""
    x, y = (seeds := uniform(count, random_seed, [0, -2], [TAU, 2])).T
    definitions = {"d": "cosh(y) + 0.05*cos(x)"}
    axes = {"x": (0, TAU, True), "y": (-3, 3)}
    spec = typed("ode", axes, ["sinh(y)/d", "0.05*sin(x)/d"], seeds, definitions=definitions)
    return Case(spec, np.where(np.cosh(y) + 0.05 * np.cos(x) < 1.05, 0, 1 + (y > 0)))


def slow_spirals(count, random_seed):
    """A double well with so little damping that orbits circle hundreds of times on their way in."""
    seeds = uniform(count, random_seed, [-1.5, -0.6], [1.5, 0.6])
    spec = typed("ode", dict.fromkeys("xv", (-2, 2)), ["v", "x - x*x*x - 0.003*v"], seeds)
    return Case(spec, (follow(spec, 50_000, step=0.02, every=50)[0][-1, 0] > 0).astype(int))


PLAIN = {
    **{f"lorenz_{rho}": partial(lorenz, rho=rho) for rho in (28, 24.4)},
    **{f"van_der_pol_{mu}": partial(van_der_pol, mu=mu) for mu in (1, 100)},
    **{f"logistic_{rate}": partial(logistic, rate=rate) for rate in (3.9, 3.83)},
    "kuramoto": partial(kuramoto, omega=1),
    "kuramoto_still": partial(kuramoto, omega=0),
    "cells": partial(cells, side=4),
    **{
        case.__name__: case
        for case in (rossler, ueda, forced_pendulum, four_wells, rigid_body, newton, competition)
    },
}
FURTHER_PLAIN = {
    "cells_64": partial(cells, side=8),
    **{
        case.__name__: case
        for case in (cubic_map, nested_cycles, many_sinks, predator_prey, delayed_logistic)
    },
    **{case.__name__: case for case in (mcmillan, cats_eyes, slow_spirals)},
}
