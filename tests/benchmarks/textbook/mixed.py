"""Systems in which tori and chaos are mixed, so that there is structure at every scale."""

from functools import partial

import numpy as np

from .truths import (
    CHAOTIC,
    REGULAR,
    UNSURE,
    Case,
    chains_and_bands,
    follow,
    renumbered,
    rotation_numbers,
    typed,
    uniform,
)

TAU = 2 * np.pi


def henon_heiles(count, random_seed, energy, *, section=False):
    """From x = 0 on one energy surface: the sea, loops of either sense, and librations about three lines."""
    y, v = uniform(20 * count, random_seed, [-0.5, -0.6], [1, 0.6]).T
    square = 2 * energy - v**2 - y**2 + 2 * y**3 / 3
    seeds = np.c_[0 * y, y, np.sqrt(abs(square)), v][square > 0][:count]
    axes = {"x": (-1, 1), "y": (-0.6, 1.1), "u": (-0.6, 0.6), "v": (-0.6, 0.6)}
    spec = typed("ode", axes, ["u", "v", "-x - 2*x*y", "-y - x*x + y*y"], seeds)
    states, regularity = follow(spec, 40_000, step=0.1, every=20)
    x, y, u, v = states.transpose(1, 0, 2)
    spin = rotation_numbers(x * v - y * u) / energy
    line = np.round(np.angle(-((u + 1j * v) ** 2).mean(axis=0)) * 3 / TAU) % 3
    family = np.select([spin > 0.03, spin < -0.03, abs(spin) < 0.005], [1, 2, 3 + line], -1)
    if section:
        spec["system"] = {"kind": "poincare", "surface": "x", "system": spec["system"]}
    labels = np.select([regularity == CHAOTIC, regularity == REGULAR], [0, family], -1)
    return Case(spec, renumbered(labels, least_share=0.01))


def chirikov(count, random_seed, kick):
    """Chains by rotation number, the circles between them, and the chaos round the main island."""
    axes, seeds = (
        {"x": (0, 1, True), "p": (-0.5, 0.5, True)},
        uniform(count, random_seed, [0, -0.5], [1, 0.5]),
    )
    spec = typed("map", axes, ["x + q", "q"], seeds, definitions={"q": f"p + {kick}/(2*pi)*sin(2*pi*x)"})
    states, regularity = follow(spec, 10_000)
    p = states[:, 1]
    labels = chains_and_bands((rotation_numbers(p) + 1e-5) % 1 - 1e-5, regularity)
    in_sea = (regularity == CHAOTIC) & ((kick > 1) | (p.min(axis=0) * p.max(axis=0) < 0))
    return Case(spec, renumbered(np.where(in_sea, 0, labels)))


def henon_map(count, random_seed, cosine=0.24, reach=0.7):
    """Circles, a chain of five islands and more circles. The rest escape."""
    sine, seeds = np.sqrt(1 - cosine**2), uniform(count, random_seed, [-reach] * 2, [reach] * 2)
    equations = [f"{cosine}*x - {sine}*(y - x*x)", f"{sine}*x + {cosine}*(y - x*x)"]
    spec = typed("map", {"x": (-1, 1), "y": (-1, 1)}, equations, seeds)
    states, regularity = follow(spec, 10_000)
    states = np.nan_to_num(states).clip(-9, 9)
    turns = np.diff(np.arctan2(states[:, 1], states[:, 0]), axis=0) / TAU % 1
    stays = abs(states).max(axis=(0, 1)) < 1
    return Case(
        spec, renumbered(chains_and_bands(rotation_numbers(turns), np.where(stays, regularity, UNSURE)))
    )


def nontwist(count, random_seed):
    """Twin chains of period 2 on either side of the shearless circle, and three bands."""
    axes, seeds = {"x": (0, 1, True), "y": (-1, 1)}, uniform(count, random_seed, [0, -0.55], [1, 0.55])
    spec = typed("map", axes, ["x + 0.615*(1 - q*q)", "q"], seeds, definitions={"q": "y - 0.2*sin(2*pi*x)"})
    states, regularity = follow(spec, 10_000)
    rotations = rotation_numbers(np.diff(states[:, 0], axis=0))
    labels = chains_and_bands(rotations, np.where(abs(states[:, 1]).max(axis=0) < 1, regularity, UNSURE))
    upper_twin = (labels >= 0) & (rotations < 0.5001) & (states[:, 1].mean(axis=0) > 0)
    return Case(spec, renumbered(labels + 10_000 * upper_twin))


def sine_flow(count, random_seed):
    """The period map of the alternating sine flow: a sea, and two eddies with a core, a chain and a rim each."""
    axes, seeds = dict.fromkeys("xy", (0, 1, True)), uniform(count, random_seed, [0, 0], [1, 1])
    spec = typed("map", axes, ["q", "y + 0.25*sin(2*pi*q)"], seeds, definitions={"q": "x + 0.25*sin(2*pi*y)"})
    states, regularity = follow(spec, 5000)
    centres = np.round(2 * states.mean(axis=0)) / 2
    x, y = (states - centres).transpose(1, 0, 2)
    rotations = rotation_numbers(np.diff(np.arctan2(y, x), axis=0) / TAU % 1)
    in_eddy = np.hypot(x, y).max(axis=0) < 0.7
    rings = chains_and_bands(np.minimum(rotations, 1 - rotations), np.where(in_eddy, regularity, UNSURE))
    in_sea = (regularity == CHAOTIC) & (np.ptp(states, axis=0).max(axis=0) > 1)
    return Case(spec, renumbered(np.select([in_sea, rings >= 0], [0, rings + 20_000 * (centres[0] % 1)], -1)))


def two_waves(count, random_seed):
    """A particle in two waves, a forced flow: trapped by either, in the resonance between them, or passing."""
    axes, seeds = {"x": (0, TAU, True), "v": (-1.5, 2.5)}, uniform(count, random_seed, [0, -0.5], [TAU, 1.5])
    spec = typed("ode", axes, ["v", "-0.02*sin(x) - 0.02*sin(x - t)"], seeds, period=TAU)
    states, regularity = follow(spec, 64_000, step=TAU / 16, every=16)
    rotations = rotation_numbers(np.diff(states[:, 0], axis=0) / TAU)
    return Case(spec, renumbered(chains_and_bands(rotations, regularity)))


MIXED = {
    **{f"henon_heiles_{n}": partial(henon_heiles, energy=1 / n) for n in (12, 8, 6)},
    "henon_heiles_section": partial(henon_heiles, energy=1 / 8, section=True),
    **{f"chirikov_{kick}": partial(chirikov, kick=kick) for kick in (0.6, 0.97, 1.5, 5)},
    "henon_map": henon_map,
    "nontwist": nontwist,
    "sine_flow": sine_flow,
}
FURTHER_MIXED = {"two_waves": two_waves, "henon_map_open": partial(henon_map, cosine=0.4, reach=1)}
